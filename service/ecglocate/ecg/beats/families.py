"""Complexes that share a shape, and their alignment."""

from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecglocate.arrays import Floats
from ecglocate.ecg.beats.bounds import Bounds
from ecglocate.ecg.beats.traces import TICK_MS, Traces, ticks

_HALF = ticks(100)
_MAX_LAG = ticks(40)
_SAME_SHAPE = 0.95
_SAME_SHAPE_IN_PART = 0.85
_SAME_SIZE = 1.6
# Only so many shapes are compared with, or a long and noisy recording would take quadratic time.
_MAX_OPEN = 16


@dataclass
class Family:
    """`centres` are the members' matching points, in ticks; `shape` is the mean around them."""

    shape: Floats
    members: list[Bounds] = field(default_factory=list)
    centres: list[float] = field(default_factory=list)

    def _median(self, values: list[float]) -> float:
        whole = [value for value, member in zip(values, self.members, strict=True) if member.whole]
        return float(np.median(whole or values))

    @property
    def whole(self) -> bool:
        return self.members[0].whole

    @property
    def onsets(self) -> list[float]:
        lead = self._median([at - one.onset for at, one in zip(self.centres, self.members, strict=True)])
        return [centre - lead for centre in self.centres]

    @property
    def width_ms(self) -> float:
        return TICK_MS * self._median([one.offset - one.onset for one in self.members])

    @property
    def rise_ms(self) -> float:
        return self._median([one.rise_ms for one in self.members])

    @property
    def interval_ms(self) -> float:
        known = [one.interval_ms for one in self.members if np.isfinite(one.interval_ms)]
        return float(np.median(known or [np.inf]))


def families_of(traces: Traces, complexes: list[Bounds]) -> list[Family]:
    weights = _lead_weights(traces, complexes)
    families: list[Family] = []
    recent: list[Family] = []
    for one in (one for one in complexes if one.whole):
        shapes = _shapes(traces, weights, one.centre, _MAX_LAG)
        family, lag = _match(shapes, recent)
        if family is None:
            family, lag = Family(shapes[_MAX_LAG]), _MAX_LAG
            families.append(family)
            if len(recent) == _MAX_OPEN:
                del recent[min(range(_MAX_OPEN), key=lambda index: len(recent[index].members))]
            recent.append(family)
        family.members.append(one)
        family.centres.append(one.centre + lag - _MAX_LAG)
        family.shape = family.shape + (shapes[round(lag)] - family.shape) / len(family.members)
    for one in (one for one in complexes if not one.whole):
        family, centre = _match_in_part(traces, weights, one, recent)
        if family is None:
            family = Family(_shapes(traces, weights, one.centre, 0)[0])
            families.append(family)
        family.members.append(one)
        family.centres.append(centre)
    return families


def likeness(first: Family, second: Family) -> float:
    """The correlation of two shapes at their best lag, in the better leads: an artefact spoils only some."""
    padded = np.pad(first.shape, ((0, 0), (_MAX_LAG, _MAX_LAG)), mode="edge")
    shapes = _levelled(sliding_window_view(padded, 2 * _HALF + 1, axis=1).swapaxes(0, 1))
    products = np.einsum("slt,lt->sl", shapes, second.shape)
    lag = int(products.sum(axis=1).argmax())
    squares = np.array([(shapes[lag] ** 2).sum(axis=1), (second.shape**2).sum(axis=1)])
    misfit = squares.sum(axis=0) - 2 * products[lag]
    kept = np.argsort(misfit)[: len(misfit) - len(misfit) // 6]
    return float(products[lag, kept].sum() / (np.sqrt(squares[:, kept].sum(axis=1).prod()) + 1e-24))


def _lead_weights(traces: Traces, complexes: list[Bounds]) -> Floats:
    """Tall leads are scaled down, so that the limb leads have a say beside the chest leads."""
    windows = (traces.position[:, max(one.centre - _HALF, 0) : one.centre + _HALF] for one in complexes)
    heights = np.median([np.ptp(window, axis=1) for window in windows], axis=0)
    return np.asarray(1 / np.maximum(heights, max(np.median(heights), 0.1 * heights.max(), 1e-12)))


def _levelled(shapes: Floats) -> Floats:
    return np.asarray(shapes - shapes.mean(axis=-1, keepdims=True))


def _shapes(traces: Traces, weights: Floats, centre: int, max_lag: int) -> Floats:
    """(lags, leads, ticks)."""
    reach = np.arange(centre - _HALF - max_lag, centre + _HALF + max_lag + 1)
    stretch = traces.position[:, reach.clip(0, len(traces.speed) - 1)] * weights[:, None]
    return _levelled(sliding_window_view(stretch, 2 * _HALF + 1, axis=1).swapaxes(0, 1))


def _match(shapes: Floats, families: list[Family]) -> tuple[Family | None, float]:
    """The family with this shape and size, and the index of the lag, to a fraction of a tick."""
    if not families:
        return None, 0.0
    own = shapes.reshape(len(shapes), -1)
    known = np.array([family.shape.ravel() for family in families])
    own_sizes, known_sizes = (np.linalg.norm(rows, axis=1) + 1e-12 for rows in (own, known))
    scores = known @ own.T / np.outer(known_sizes, own_sizes)
    scores[np.abs(np.log(known_sizes / own_sizes[_MAX_LAG])) > np.log(_SAME_SIZE)] = 0
    best, lag = divmod(int(scores.argmax()), len(own))
    if scores[best, lag] < _SAME_SHAPE or lag in (0, len(own) - 1):
        return None, 0.0
    before, at, after = scores[best, lag - 1 : lag + 2]
    return families[best], lag + 0.5 * (before - after) / min(before - 2 * at + after, -1e-12)


def _match_in_part(
    traces: Traces, weights: Floats, one: Bounds, families: list[Family]
) -> tuple[Family | None, float]:
    """For a complex of which only a part shows: the family, and the centre, that explain that part."""
    best: tuple[float, Family | None, float] = (_SAME_SHAPE_IN_PART, None, one.centre)
    for centre in range(one.centre - _HALF, one.centre + _HALF + 1):
        reach = np.arange(centre - _HALF, centre + _HALF + 1)
        # The first and last ticks are only the smoothing's padding.
        shown = (reach >= 5) & (reach < len(traces.speed) - 5)
        shown[shown] = ~traces.missing[reach[shown]]
        if shown.sum() < ticks(30):
            continue
        part = _levelled(traces.position[:, reach[shown]] * weights[:, None])
        for family in families:
            known = _levelled(family.shape[:, shown])
            score = 2 * np.vdot(part, known) / (np.vdot(part, part) + np.vdot(known, known) + 1e-24)
            if score > best[0]:
                best = (float(score), family, centre)
    return best[1:]
