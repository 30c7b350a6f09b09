"""Finds the rows of sums, means and extremes that spreadsheets put under the samples.

Such a row is recognised by its label, by a time that does not follow on, or by equalling that statistic of
the rows above it. The last works in any language, and with no label at all.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.ecg.tables.cells import is_text, is_value
from ecglocate.ecg.tables.labels import is_summary_label

MAX_ROWS = 20
_MAX_UNMARKED = 8
# With fewer columns than this, a true sample may equal their means or extremes by chance.
_LEAST_COLUMNS = 4
_STATISTICS: list[Callable[[Floats], Any]] = [
    *(np.sum, np.mean, np.max, np.min, np.median, np.ptp, np.std, np.var, len),
    *(functools.partial(spread, ddof=1) for spread in (np.std, np.var)),
    lambda values: np.sqrt(np.mean(values**2)),
]


def is_labelled(cells: list[str], usual: list[str]) -> bool:
    """Return whether a row names a statistic, in a cell that the `usual` row of samples lacks."""
    return any(cell[:1].isalpha() and cell not in usual and is_summary_label(cell) for cell in cells)


def is_footer(cells: list[str], usual: list[str], filled: list[int]) -> bool:
    """Return whether a row is a note or a statistic under the samples.

    `usual` is a row of samples, and `filled` are its columns of numbers.
    """
    if is_labelled(cells, usual):
        return True
    at, first = next(((at, cell) for at, cell in enumerate(cells) if cell), (0, ""))
    # A spreadsheet's error, or a mistyped number, is a faulty sample.
    if not (is_text(first) and (first[0].isalpha() or first[0] in "[<*=`" or first.endswith("%"))):
        return False
    others = [cells[column] for column in filled if at < column < len(cells)]
    return at in filled or not any(map(is_value, others)) or 2 * len(cells) <= len(usual)


def first_named_row(rows: list[list[str]], first_filled: int) -> int | None:
    """Find the first of a table's last rows that opens with a word that no row of samples has."""
    openings = [row[:first_filled] for row in rows]
    if len(rows) <= MAX_ROWS or any(one != openings[0] for one in openings[:MAX_ROWS]):
        return None
    at = next((at for at, one in enumerate(openings) if one != openings[0]), len(rows))
    words = [cell for one in openings[at : at + 1] for cell in one if cell not in openings[0]]
    # Rows that share their word are samples: of another phase, say.
    is_own = at + 1 >= len(rows) or openings[at + 1] != openings[at]
    return at if is_own and any(is_text(word) and word[0].isalpha() for word in words) else None


def sample_count(signals: list[Floats], times: Floats | None) -> int:
    """Count the rows that are samples, leaving out any statistics at the end."""
    length = len(signals[0])
    if length <= 2 * MAX_ROWS:
        return length
    if times is not None and (last := _last_in_step(times)) is not None:
        if last < length - 2 or (last == length - 2 and _is_statistic(signals, last + 1)):
            return last + 1
        # One last sample after an empty time or a few lost rows still lies close to the one before it.
        return (
            last + 1
            if last == length - 2 and (times[-1] <= times[-2] or _jumps(signals, last + 1))
            else length
        )
    return next(
        (count for count in range(length - _MAX_UNMARKED, length) if _is_statistic(signals, count)), length
    )


def _last_in_step(times: Floats) -> int | None:
    """Return the last row whose time follows from the one before, or None if the times are uneven."""
    start = len(times) - 2 * MAX_ROWS
    with np.errstate(all="ignore"):
        steps = np.diff(times[start:])
    usual = np.sort(steps[:MAX_ROWS])[MAX_ROWS // 2]
    if not 0 < usual < np.inf:
        return None
    return start + int(np.flatnonzero((steps > 0) & (steps < 2.5 * usual))[-1]) + 1


def _jumps(signals: list[Floats], row: int) -> bool:
    """Return whether, in half the signals or more, the step to this row is far larger than those before."""
    with np.errstate(all="ignore"):
        steps = np.abs(np.diff([values[row - MAX_ROWS : row + 1] for values in signals], axis=1))
    far = steps[:, -1] > 3 * np.fmax.reduce(steps[:, :-1], axis=1)
    return bool(2 * far.sum() >= len(signals))


def _is_statistic(signals: list[Floats], count: int) -> bool:
    """Return whether row `count` is the same statistic of the rows above it in every column."""
    signals = [values[: count + 1] for values in signals if np.isfinite(values[count])]
    signals = [values for values in signals if np.count_nonzero(np.isfinite(values)) > 2]
    found = np.array([values[-1] for values in signals])
    if not signals or np.count_nonzero(found) < len(found) / 2:
        return False
    # A simulated signal rests at its median, and comes back to the very same values.
    if np.logical_and.reduce([values[:-1] == values[-1] for values in signals]).any():
        return False
    statistics = _STATISTICS if len(signals) >= _LEAST_COLUMNS else _STATISTICS[:1]
    signals = [values[np.isfinite(values)] for values in signals]
    with np.errstate(all="ignore"):
        # Half a unit of the last digit that the row shows.
        digits = next(
            (digits for digits in range(12) if np.allclose(found, found.round(digits), 0, 1e-12)), 12
        )
        slack = 0.51 / 10**digits + 1e-6 * np.abs(found)
        return any(
            all(
                abs(statistic(values[:-1]) - values[-1]) <= room
                for values, room in zip(signals, slack, strict=True)
            )
            for statistic in statistics
        )
