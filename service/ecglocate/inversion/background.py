"""Removes what a recording holds beside the beat, its "background": baseline, wander and mains hum.

Baseline and wander are a Legendre polynomial in time, and hum is a sine and a cosine at the mains frequency.
Each lead has its own coefficients, and all enter linearly, so none has to be searched for. With Q an
orthonormal basis of those terms, s − Q Qᵀ s is the part of a signal s that they cannot explain. Recording and
model are both projected so, and are compared after that.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ecglocate.arrays import Booleans, Floats

MAINS_HZ = (50.0, 60.0)
# Hum is only fitted to this many samples or more: its four terms and a polynomial would use up fewer.
LEAST_HUM_SAMPLES = 16
# Four cycles at 50 Hz. Over fewer, a lobe of the beat itself looks like hum.
_LEAST_HUM_MS = 80.0
# Wander is slower than 1 Hz. One degree for each 100 ms follows that, and cannot follow a QRS.
_MS_PER_DEGREE, _MOST_DEGREE = 100.0, 6
# Columns have entries of about 1, so a direction with a smaller sum of squares is rounding error.
_LEAST_SQUARES = 1e-6


@dataclass(frozen=True)
class Background:
    """A background is the baseline, wander and hum that are fitted beside the model's ECG.

    They are a polynomial of `degree` (−1 for none), and hum at each of `mains_hz`, which may `drift` in phase
    and have `overtones`.
    """

    degree: int = -1
    mains_hz: tuple[float, ...] = ()
    drift: bool = False
    overtones: bool = False

    @classmethod
    def widest(cls, duration_ms: float) -> Self:
        """Return the highest degree that a beat of this length allows, with both mains frequencies."""
        return cls(degree=min(max(round(duration_ms / _MS_PER_DEGREE), 1), _MOST_DEGREE), mains_hz=MAINS_HZ)

    @classmethod
    def for_search(cls, degree: int, times_ms: Floats) -> Self:
        """Return a polynomial, with hum only if enough cycles and samples tell it from the beat."""
        shows_hum = len(times_ms) >= LEAST_HUM_SAMPLES and times_ms[-1] - times_ms[0] >= _LEAST_HUM_MS
        return cls(degree, MAINS_HZ if shows_hum else ())

    def columns(self, times_ms: Floats) -> Floats:
        """Evaluate the terms as a (samples, terms) design matrix, with the polynomial's first."""
        span = np.linspace(-1, 1, len(times_ms))
        columns = list(np.polynomial.legendre.legvander(span, max(self.degree, 0)).T[: self.degree + 1])
        for frequency_hz in self.mains_hz:
            for multiple in (1, 2, 3) if self.overtones else (1,):
                angle = 2e-3 * np.pi * frequency_hz * multiple * (times_ms - times_ms[0])
                waves = [np.cos(angle), np.sin(angle)]
                columns += waves + [span * wave for wave in waves if self.drift]
        return np.array(columns).reshape(-1, len(times_ms)).T

    def other_hums(self) -> Iterator[Self]:
        """Yield this polynomial with no hum, and with each kind of hum at one frequency."""
        yield replace(self, mains_hz=(), drift=False, overtones=False)
        for frequency_hz in MAINS_HZ:
            for drift, overtones in ((False, False), (True, False), (False, True), (True, True)):
                yield replace(self, mains_hz=(frequency_hz,), drift=drift, overtones=overtones)


def orthonormal(columns: Floats) -> Floats:
    """Orthonormalise the columns of each (..., samples, terms) matrix.

    A term that the others span, as aliased hum may be, gives a column of zeros.
    """
    if not columns.size:
        return columns
    sizes, directions = np.linalg.eigh(columns.swapaxes(-1, -2) @ columns)
    scales = (sizes > _LEAST_SQUARES) / np.sqrt(np.maximum(sizes, _LEAST_SQUARES))
    basis: Floats = columns @ (directions * scales[..., None, :])
    return basis


class Projector:
    """Removes the best-fitting background from (signals, rows, samples), and leaves zeros in the gaps.

    `terms` is the number of independent terms that it removes from a signal, on average.
    """

    def __init__(self, background: Background, times_ms: Floats, known: Booleans) -> None:
        self._known = None if known.all() else known[:, None]
        columns = background.columns(times_ms)
        self._basis = orthonormal(columns if self._known is None else columns * known[..., None])
        self.terms = float(np.square(self._basis).sum() / (1 if self._known is None else len(known)))

    def __call__(self, signals: Floats) -> Floats:
        if self._known is not None:
            signals = np.where(self._known, signals, 0.0)
        return signals - signals @ self._basis @ self._basis.swapaxes(-1, -2)
