"""Puts a printout's columns, rows and pages on one clock, and tells several ECGs in one document apart.

Columns usually follow each other in time, but some recorders print the same seconds in each. The leads
decide: those of one moment are nearly mixtures of each other.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.ecg.formats.printout.page import Page, Stretch
from ecglocate.ecg.leads import STANDARD_LEADS
from ecglocate.results import Notice

# Slopes are compared over this time, which passes QRS complexes and not the baseline's drift.
_SLOPE_S = 0.012
# Some mixture of simultaneous chest leads follows the limb leads at least this closely.
_SIMULTANEOUS_CORRELATION = 0.9
# A page may repeat up to this much of the one before it, outside its margin.
_MOST_OVERLAP_S = 2.0


def join_pages(pages: Sequence[Page]) -> list[Page]:
    """Return the document's ECGs, each as one long page."""
    ecgs: list[Page] = []
    for page in map(_with_own_times, pages):
        joined = _continued(ecgs[-1], page) if ecgs and ecgs[-1].rate_hz == page.rate_hz else None
        ecgs[len(ecgs) - bool(joined) :] = [joined or page]
    return ecgs


def _with_own_times(page: Page) -> Page:
    names = [one.name for one in page.stretches]
    if page.is_strip:
        # Rows that repeat the same leads are later and later stretches of them.
        period = len(set(names))
        if None in names or names != (names[:period] * len(names))[: len(names)] or len(names) % period:
            return page
        stretches = page.stretches[:period]
        for first in range(period, len(names), period):
            stretches = _appended(stretches, page.stretches[first : first + period], page.rate_hz)
        return replace(page, stretches=stretches)
    longest = max(len(one.values) for one in page.stretches)
    starts = sorted({one.start for one in page.stretches if one.start > 0.2 * page.rate_hz})
    first_column = [one for one in page.stretches if one.start not in starts]
    second = [one for one in page.stretches if starts and 0 <= one.start - starts[0] < 0.2 * page.rate_hz]
    strips = [one for one in first_column if len(one.values) == longest > 1.5 * min(starts, default=longest)]
    # Where a rhythm strip fits the second column at the column's own time, a regular rhythm has misled.
    at_own_time = [replace(one, values=one.values[starts[0] :]) for one in strips]
    correlation = _correlation(
        [one for one in first_column if all(one is not its for its in strips)], second, page.rate_hz
    )
    if correlation < _SIMULTANEOUS_CORRELATION or _correlation(strips, second, page.rate_hz) < _correlation(
        at_own_time, second, page.rate_hz
    ):
        return page
    message = "By their leads, this printout's columns show the same seconds. All were put at the start."
    return replace(
        page,
        stretches=[replace(one, start=0) for one in page.stretches],
        warnings=[*page.warnings, Notice(code="columns_placed", message=message)],
    )


def _continued(ecg: Page, page: Page) -> Page | None:
    """Add a page that goes on with fewer than twelve leads, or has the other leads. Else return None."""
    names, new_names = ({one.name for one in some.stretches} for some in (ecg, page))
    if not (ecg.is_strip and page.is_strip) or len(names) >= len(STANDARD_LEADS) or None in names:
        return None
    if names == new_names or (names > new_names and _last_names(ecg) == new_names):
        stretches = _appended(ecg.stretches, page.stretches, page.rate_hz)
    elif names & new_names:
        return None
    elif _correlation(ecg.stretches, page.stretches, page.rate_hz) >= _SIMULTANEOUS_CORRELATION:
        stretches = ecg.stretches + page.stretches
    else:
        stretches = _appended(ecg.stretches, page.stretches, page.rate_hz)
    return replace(ecg, stretches=stretches, warnings=ecg.warnings + page.warnings)


def _last_names(ecg: Page) -> set[str | None]:
    stop = max(one.stop for one in ecg.stretches)
    return {one.name for one in ecg.stretches if one.stop == stop}


def _appended(stretches: list[Stretch], later: list[Stretch], rate_hz: float) -> list[Stretch]:
    """Place `later` after `stretches`, without the samples that it repeats."""
    last = {one.name: one for one in stretches}
    pairs = [(last[one.name].values, one.values) for one in later if one.name in last]
    most = min([round(_MOST_OVERLAP_S * rate_hz), *(min(len(old), len(new)) - 1 for old, new in pairs)])
    counts = range(most if pairs else 0, 0, -1)
    overlap = next((count for count in counts if all(_repeats(*pair, count) for pair in pairs)), 0)
    start = max(one.stop for one in stretches)
    return stretches + [replace(one, start=start + one.start, values=one.values[overlap:]) for one in later]


def _repeats(old: Floats, new: Floats, count: int) -> bool:
    """Say whether `new` opens with the last `count` of `old`. A flat stretch proves nothing."""
    return bool(
        np.abs(old[-count:] - new[:count]).max() < 1e-4 and (count == 1 or np.ptp(new[:count]) > 0.02)
    )


def _correlation(stretches: Sequence[Stretch], others: Sequence[Stretch], rate_hz: float) -> float:
    """Return the first canonical correlation of two sets' slopes, each from its own start, or else 0."""
    lag = max(round(_SLOPE_S * rate_hz), 1)
    length = min((len(one.values) for one in (*stretches, *others)), default=0)
    if not (stretches and others) or length < rate_hz:
        return 0.0
    bases = []
    for some in (stretches, others):
        values = np.array([one.values[:length] for one in some])
        _, sizes, directions = np.linalg.svd(values[:, lag:] - values[:, :-lag], full_matrices=False)
        bases.append(directions[sizes > 0.02 * sizes[0]])
    return float(np.linalg.norm(bases[0] @ bases[1].T, 2)) if all(map(len, bases)) else 0.0
