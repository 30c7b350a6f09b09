"""Reads long recordings lazily: samples stay in their file until a stretch of them is asked for.

A `Signal` is a length and a way to fetch any stretch as floats. Readers make signals from a file's own
integers, and the functions here shift, join, mix and resample them without touching a sample. `LazyRows`
shows several as the (leads, samples) of a long recording.
"""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ecglocate.arrays import Floats
from ecglocate.ecg import limits

# A cache for the stretch being read, so that bytes which the leads share are decoded only once.
Memo = dict[tuple[object, int, int], NDArray[Any]]

# A signal is judged by this many stretches of this many samples, or whole if it is no longer than that.
_PROBE_COUNT, _PROBE_SAMPLES = 16, 4096


@dataclass(frozen=True, eq=False)
class Signal:
    """A signal is one channel, whose samples are read on demand.

    `fetch(first, stop, memo)` returns those samples, with NaN for a gap. The array may be shared, so callers
    must not change it.
    """

    length: int
    fetch: Callable[[int, int, Memo], Floats]

    def __len__(self) -> int:
        return self.length

    def read(self, first: int, stop: int, memo: Memo) -> Floats:
        """Return the samples from `first` up to `stop`, fetching them only if `memo` lacks them."""
        return remembered(memo, self, first, stop, lambda: self.fetch(first, stop, memo))


def remembered(
    memo: Memo, owner: object, first: int, stop: int, make: Callable[[], NDArray[Any]]
) -> NDArray[Any]:
    """Return `owner`'s stretch from the memo, calling `make` for it the first time."""
    if (owner, first, stop) not in memo:
        memo[owner, first, stop] = make()
    return memo[owner, first, stop]


def as_signal(values: NDArray[Any] | Signal) -> Signal:
    """Wrap an array as a `Signal`. A `Signal` is returned as it is."""
    if isinstance(values, Signal):
        return values
    return Signal(len(values), lambda first, stop, _: np.asarray(values[first:stop], dtype=np.float64))


def channel_signal(
    frames: Callable[[int, int], NDArray[Any]],
    length: int,
    index: int,
    *,
    step: float = 1.0,
    zero: float = 0.0,
    invalid: int | None = None,
) -> Signal:
    """Make a signal from one column of the (samples, channels) counts that `frames(first, stop)` reads.

    The counts are converted as in `scaled`.
    """

    def fetch(first: int, stop: int, memo: Memo) -> Floats:
        counts = remembered(memo, frames, first, stop, lambda: frames(first, stop))[:, index]
        return scaled(counts, step, zero, invalid)

    return Signal(length, fetch)


def scaled(counts: NDArray[Any], step: float, zero: float = 0.0, invalid: int | None = None) -> Floats:
    """Convert ADC counts to (count − zero) × step, with NaN where the count is `invalid`."""
    values = counts.astype(np.float64)
    if invalid is not None:
        values[values == invalid] = np.nan
    if zero:
        values -= zero
    values *= step
    return values


def mixed(*terms: tuple[float, Signal]) -> Signal:
    """Return the weighted sum of signals of one length."""

    def fetch(first: int, stop: int, memo: Memo) -> Floats:
        total = terms[0][0] * terms[0][1].read(first, stop, memo)
        for weight, signal in terms[1:]:
            total += weight * signal.read(first, stop, memo)
        return total

    return terms[0][1] if len(terms) == 1 and terms[0][0] == 1 else Signal(terms[0][1].length, fetch)


def placed(parts: Sequence[tuple[int, Signal]], length: int) -> Signal:
    """Join signals that start at the given samples, with gaps between them.

    They must be in order, and must not overlap.
    """
    if len(parts) == 1 and parts[0][0] == 0 and parts[0][1].length == length:
        return parts[0][1]
    starts = [start for start, _ in parts]

    def fetch(first: int, stop: int, memo: Memo) -> Floats:
        values = np.full(stop - first, np.nan)
        for start, signal in parts[max(bisect_right(starts, first) - 1, 0) : bisect_right(starts, stop)]:
            low, high = max(first, start), min(stop, start + signal.length)
            if low < high:
                values[low - first : high - first] = signal.read(low - start, high - start, memo)
        return values

    return Signal(length, fetch)


def cut(signal: Signal, start: int, length: int) -> Signal:
    """Return `length` samples of a signal, from `start` on."""
    return Signal(length, lambda first, stop, memo: signal.read(start + first, start + stop, memo))


def patched(signal: Signal, spare: Signal) -> Signal:
    """Fill a signal's gaps from `spare`, another copy of the same lead."""

    def fetch(first: int, stop: int, memo: Memo) -> Floats:
        values = signal.read(first, stop, memo)
        return np.where(np.isnan(values), spare.read(first, stop, memo), values)

    return Signal(signal.length, fetch)


def resampled(signal: Signal, ratio: float, length: int) -> Signal:
    """Resample a signal to `ratio` times its rate, by linear interpolation."""

    def fetch(first: int, stop: int, memo: Memo) -> Floats:
        places = np.arange(first, stop) / ratio
        low, high = int(first / ratio), min(int(stop / ratio) + 2, signal.length)
        if low >= high:
            return np.full(stop - first, np.nan)
        values = np.interp(places, np.arange(low, high), signal.read(low, high, memo))
        return np.where(places < signal.length, values, np.nan)

    return Signal(length, fetch)


def probe_signals(signals: Sequence[Signal]) -> list[Floats]:
    """Read enough of each signal to judge it by: all of a short one, or stretches from all over a long one.

    Signals of one length are read at the same places.
    """
    pieces: list[list[Floats]] = [[] for _ in signals]
    is_short = sum(map(len, signals)) <= limits.LOADED_SAMPLES
    for number in range(1 if is_short else _PROBE_COUNT):
        memo: Memo = {}
        for found, signal in zip(pieces, signals, strict=True):
            first = signal.length * number // _PROBE_COUNT
            stop = min(first + _PROBE_SAMPLES, signal.length * (number + 1) // _PROBE_COUNT)
            with np.errstate(all="ignore"):
                found.append(signal.read(first, signal.length if is_short else stop, memo))
    return [found[0] if is_short else np.concatenate(found) for found in pieces]


class LazyRows:
    """Stands in for an array of (leads, samples) that is too long to load.

    `rows[:, a:b]` and `rows[3, a:b]` are arrays, `rows[[0, 3]]` is lazy again, and `np.asarray` loads it all
    if that is within the limit. `check` sees each lead's stretch as it is read, and may raise.
    """

    ndim = 2

    def __init__(self, signals: Sequence[Signal], check: Callable[[int, Floats], None]) -> None:
        self._signals, self._check = list(signals), check
        self.shape = (len(signals), signals[0].length)
        self.size = self.shape[0] * self.shape[1]

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, list):
            return LazyRows([self._signals[row] for row in key], self._check)
        rows, samples = key if isinstance(key, tuple) else (key, slice(None))
        chosen = np.arange(len(self))[rows]
        first, stop, stride = samples.indices(self.shape[1])
        count = max(stop - first, 0)
        limits.check_shape(chosen.size, count)
        values = np.empty((chosen.size, count))
        # Read in blocks, because the memo keeps every intermediate array from the file's bytes to a lead.
        block = max(limits.LOADED_SAMPLES // (4 * len(self)), 1)
        with np.errstate(all="ignore"):
            for start in range(0, count, block):
                memo: Memo = {}
                for target, row in zip(values[:, start : start + block], chosen.flat, strict=True):
                    target[:] = self._signals[row].read(first + start, first + start + len(target), memo)
                    self._check(int(row), target)
        return values.reshape(*chosen.shape, count)[..., ::stride]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self[:, :], dtype=dtype)
