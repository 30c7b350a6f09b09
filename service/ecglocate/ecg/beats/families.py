"""Groups the complexes that share a shape, aligns them, and takes their median.

A shape is each lead's change over 20 ms, within 100 ms of the complex's centre. Unlike the level, that change
is hardly touched by wander, or by the T wave on which an early beat rides. Two shapes are compared by their
correlation, at the best lag and over the leads and times that both show. Noise lowers a correlation, so
a noisy beat needs less to join a family.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecglocate.arrays import Booleans, Floats, Floats32, Integers
from ecglocate.ecg.beats.peaks import quick_median, windows_at
from ecglocate.ecg.beats.traces.gaps import find_runs
from ecglocate.ecg.beats.traces.preprocessing import Traces, ticks

HALF = ticks(100)
# The centres of two beats of one shape differ by less.
MAX_LAG = ticks(50)
# A median beat reaches this far each way: from before a P wave to past a wide complex.
REACH = ticks(400)
# Correlations. Beats from one site, or conducted ones, agree by over 0.95 unless noise is strong; pace
# mapping takes 0.9 for a match. A part of a beat is allowed more, as its shape cannot start a family.
SAME_SHAPE = 0.92
_SAME_SHAPE_IN_PART = 0.8
# Breathing and posture change a beat's size by less than this factor.
_SAME_SIZE = 1.6
# A shape's noise has about 8 times the power of the roughness, in real recordings with and without added
# noise. No more than a quarter is allowed for, lest a noisy ectopic beat join the normal ones.
_NOISE_OVER_ROUGHNESS, _MAX_NOISE_SHARE = 8.0, 0.25
# More add little to a median.
_MAX_MEDIAN_BEATS = 15
# So many waves in a row, none like any other, are moving electrodes or fibrillation: there is nothing to
# locate.
_CHAOS = 10
# Each way: a shape is the change over 20 ms.
SHAPE_STEP = ticks(10)

# A shape, and its members' places, lags and correlations.
_Group = tuple[Floats32, Integers, Floats, Floats]


@dataclass(frozen=True, eq=False)
class Family:
    """Complexes of one shape. `members` index all complexes, and `centres` are their aligned ticks."""

    members: Integers
    centres: Floats
    # Each member's correlation with the family's shape, lowered by the share of leads that it lacks.
    typicality: Floats
    # The members' median correlation with the family's shape: what noise leaves of a perfect match.
    coherence: float
    # The median, (leads, ticks) with the centre at `REACH`; 0 where no member shows.
    velocity: Floats32
    shown: Booleans


@dataclass(frozen=True)
class Shapes:
    """Several shapes, as arrays of (shapes, leads, ticks). `change` is 0 where they do not show."""

    change: Floats32
    shown: Booleans

    def __getitem__(self, index: Integers | slice) -> Shapes:
        return Shapes(self.change[index], self.shown[index])

    def match(self, shape: Floats32) -> tuple[Floats, Floats]:
        """Return each one's correlation with a shorter `shape`, and that shape's lag from its middle.

        One of another size, or with under a tenth of the shape's energy in view, gets 0.
        """
        count, _, length = self.change.shape
        spare = length - shape.shape[1]
        padded = np.zeros((len(shape), length + spare), np.float32)
        padded[:, spare:length] = shape
        lagged = sliding_window_view(padded, length, axis=1)[:, ::-1].swapaxes(0, 1).reshape(spare + 1, -1)
        products = self.change.reshape(count, -1) @ lagged.T
        sums = np.zeros((count, length + 1))
        np.cumsum(shape.any(axis=1).astype(np.float32) @ self.change**2, axis=1, out=sums[:, 1:])
        own = sums[:, shape.shape[1] :] - sums[:, : spare + 1] + 1e-30
        energies = (shape**2).sum(axis=1)
        other = np.full(own.shape, energies.sum() + 1e-30)
        in_part = np.flatnonzero(~self.shown.all(axis=(1, 2)))
        if len(in_part):
            shown = self.shown[in_part]
            other[in_part] = shown.reshape(len(shown), -1).astype(np.float32) @ lagged.T**2 + 1e-30
            own[in_part] = np.where(
                other[in_part] < 0.02 * (shown.any(axis=2) @ energies)[:, None], np.inf, own[in_part]
            )
        scores = products / np.sqrt(np.abs(own) * other)
        rows = np.arange(count)
        fits = (own < _SAME_SIZE**2 * other) & (other < _SAME_SIZE**2 * own)
        best = (scores * fits).argmax(axis=1)
        before, at, after = (scores[rows, (best + side).clip(0, spare)] for side in (-1, 0, 1))
        # The top of a parabola through three lags.
        fraction = 0.5 * (before - after) / np.minimum(before - 2 * at + after, -1e-12)
        return at * fits[rows, best], best - spare / 2 + fraction.clip(-0.5, 0.5)


def group_by_shape(traces: Traces, centres: Integers) -> list[Family]:
    """Group the complexes: the clearest without a family starts one, and gathers all that match it."""
    shapes = _shapes(traces, centres, HALF + MAX_LAG)
    weights = lead_weights(shapes.change)[:, None]
    shapes.change[:] *= weights
    core = shapes.shown[:, :, MAX_LAG + HALF // 4 : -MAX_LAG - HALF // 4]
    is_cut = 4 * (core.any(axis=2) != core.all(axis=2)).sum(axis=1) >= core.any(axis=2).sum(axis=1)
    groups: list[_Group] = []
    clarity = _clarity(traces, centres)
    free = np.flatnonzero(~is_cut)
    free = free[np.argsort(-clarity[free].round(2), kind="stable")]
    while len(free):
        shape, taken, lags, scores = _gather(shapes[free], clarity[free])
        groups.append((shape, free[taken], lags, scores))
        free = np.delete(free, taken)
    groups = _without_chaos(groups, len(centres))
    cut = np.flatnonzero(is_cut)
    owners, lags = np.full(len(cut), -1), np.zeros(len(cut))
    if len(cut):
        # What shows of a cut complex may lie anywhere in it.
        parts = _shapes(traces, centres[cut], 2 * HALF)
        parts.change[:] *= weights
        best = np.full(len(cut), _SAME_SHAPE_IN_PART)
        for number, (shape, *_) in enumerate(groups):
            scores, found = parts.match(shape)
            better = scores > best
            best[better], owners[better], lags[better] = scores[better], number, found[better]
    families = []
    for number, (_, members, own_lags, scores) in enumerate(groups):
        added = owners == number
        typicality = np.concatenate([scores * core[members].mean(axis=(1, 2)), np.zeros(added.sum())])
        members, own_lags = np.concatenate([members, cut[added]]), np.concatenate([own_lags, lags[added]])
        families.append(
            _family(traces, members, centres[members] + own_lags, typicality, quick_median(scores))
        )
    strays = cut[owners < 0, None]
    return families + [
        _family(traces, one, centres[one].astype(np.float64), np.zeros(1), 1.0) for one in strays
    ]


def median_shape(family: Family, centre: int = REACH, reach: int = HALF) -> Shapes:
    """Return the shape of a family's median."""
    position = np.cumsum(family.velocity, axis=1)
    near = np.arange(centre - reach, centre + reach + 1)
    before, after = ((near + side * SHAPE_STEP).clip(0, 2 * REACH) for side in (-1, 1))
    shown = family.shown[:, before] & family.shown[:, after]
    return Shapes(((position[:, after] - position[:, before]) * shown)[None], shown[None])


def lead_weights(change: Floats32) -> Floats32:
    """Return factors that scale tall leads down to the median lead, so that the limb leads count too."""
    heights = np.abs(change[:: 1 + len(change) // 32]).max(axis=2)
    typical = heights.sum(axis=0) / np.maximum((heights > 0).sum(axis=0), 1)
    middle = np.sort(typical)[-1 - np.count_nonzero(typical) // 2 % len(typical)]
    return np.asarray(1 / np.maximum(typical, max(middle, 0.1 * typical.max(), 1e-12)), np.float32)


def _shapes(traces: Traces, centres: Integers, reach: int) -> Shapes:
    position = windows_at(traces.position, centres, reach + SHAPE_STEP)
    # The first and last ticks are only the smoothing's padding.
    shown = _shown(traces, centres, reach + SHAPE_STEP, margin=3)
    shown = shown[..., 2 * SHAPE_STEP :] & shown[..., : -2 * SHAPE_STEP]
    change = (position[..., 2 * SHAPE_STEP :] - position[..., : -2 * SHAPE_STEP]) * shown
    return Shapes(np.ascontiguousarray(change.swapaxes(0, 1)), np.ascontiguousarray(shown.swapaxes(0, 1)))


def _shown(traces: Traces, centres: Integers, reach: int, margin: int = 0) -> Booleans:
    near = centres[:, None] + np.arange(-reach, reach + 1)
    return np.asarray(
        windows_at(traces.shown, centres, reach) & (near >= margin) & (near < len(traces.speed) - margin)
    )


def _without_chaos(groups: list[_Group], count: int) -> list[_Group]:
    is_single = np.zeros(count, bool)
    is_single[[members[0] for _, members, *_ in groups if len(members) == 1]] = True
    is_kept = np.ones(count, bool)
    for start, stop in zip(*find_runs(is_single, _CHAOS), strict=True):
        is_kept[start:stop] = False
    return [group for group in groups if is_kept[group[1][0]]]


def _clarity(traces: Traces, centres: Integers) -> Floats:
    """Return the correlation that noise leaves each complex with its own shape: √(1 − noise's share)."""
    reach = ticks(250)
    noise = np.sort(windows_at(traces.roughness, centres, reach)[:, ::3], axis=1)[:, reach // 3]
    share = (
        _NOISE_OVER_ROUGHNESS
        * noise**2
        / ((windows_at(traces.speed, centres, HALF) ** 2).mean(axis=1) + 1e-30)
    )
    return np.asarray(np.sqrt(1 - share.clip(max=_MAX_NOISE_SHARE)), np.float64)


def _gather(shapes: Shapes, clarity: Floats) -> _Group:
    """Gather the shapes that match the first, and then those that match their median."""
    shape = shapes.change[0, :, MAX_LAG:-MAX_LAG]
    alone = shape, np.zeros(1, np.int64), np.zeros(1), clarity[:1]
    if len(clarity) == 1:
        return alone
    # The first round is lenient, as one beat is a rough pattern.
    scores, lags = shapes.match(shape)
    taken = np.flatnonzero(scores >= (SAME_SHAPE - 0.03) * clarity * clarity[0])
    if len(taken) < 2:
        return alone
    some = taken[:: 1 + len(taken) // _MAX_MEDIAN_BEATS]
    starts = np.round(lags[some] + MAX_LAG).astype(np.int64).clip(0, 2 * MAX_LAG)
    change = sliding_window_view(shapes.change, 2 * HALF + 1, axis=2)[some, :, starts]
    shown = sliding_window_view(shapes.shown, 2 * HALF + 1, axis=2)[some, :, starts]
    median = _median(change, shown)
    scores, lags = shapes.match(median)
    taken = np.flatnonzero(scores >= SAME_SHAPE * clarity)
    return (median, taken, lags[taken], scores[taken]) if len(taken) > 1 else alone


def _family(
    traces: Traces, members: Integers, centres: Floats, typicality: Floats, coherence: float
) -> Family:
    order = np.argsort(members)
    # Cut members come last, and are used only where there are no others.
    best = np.argsort(-typicality, kind="stable")[
        : min(max(np.count_nonzero(typicality), 1), _MAX_MEDIAN_BEATS)
    ]
    some = np.round(centres[best]).astype(np.int64)
    shown = _shown(traces, some, REACH).swapaxes(0, 1)
    velocity = _median(windows_at(traces.velocity, some, REACH).swapaxes(0, 1), shown)
    return Family(members[order], centres[order], typicality[order], coherence, velocity, shown.any(axis=0))


def _median(values: Floats32, shown: Booleans) -> Floats32:
    """Return the median over the first axis of what shows, and 0 where nothing does."""
    if len(values) == 1:
        return np.asarray(values[0] * shown[0])
    if shown.all():
        ordered = np.sort(values, axis=0)
        return np.asarray((ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2)
    ordered, counts = np.sort(np.where(shown, values, np.inf), axis=0), shown.sum(axis=0)
    middles = np.take_along_axis(ordered, np.array([(counts - 1) // 2, counts // 2]), axis=0)
    return np.where(counts > 0, middles.mean(axis=0), np.float32(0))
