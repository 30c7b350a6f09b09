"""Chooses the fit's starting points, by a grid search over onset, stretch and site.

The timing comes first. Every onset, a bin apart, and a few stretches are scored on the recording's slopes,
which have no baseline. Near the best timing, all sites are then scored by their correlation. The starts are
the lowest local minima on the grid of sites, each with its own best timing.
"""

import numpy as np

from ecglocate.arrays import Floats, Floats32
from ecglocate.errors import InputError
from ecglocate.inversion.background import Background
from ecglocate.inversion.channels import Observation
from ecglocate.inversion.fit.objective import unknowns_at
from ecglocate.inversion.fit.screen import (
    Cutter,
    Screen,
    explained_shares,
    explained_slopes,
    squared_distances,
)
from ecglocate.stored.card import Description

# Each costs a descent. A mirror image in each of two axes makes four.
_MOST_MINIMA = 4
# Of the model's window or the recording, whichever is shorter. A smaller part of a beat fits too many sites.
_LEAST_OVERLAP = 0.6
# Between stretches that are tried. The nearest is then within 9%, or 9 ms at each end of a 200 ms beat.
_STRETCH_RATIO = 1.18
# These two bound the memory and the time of the search along a long recording.
_WINDOWS_AT_ONCE, _TIMING_VALUES_A_CHANNEL = 512, 60_000
# In bins, about the best onset: close together where it matters most.
_NEARBY = np.sinh(np.linspace(-3, 3, 25)) / 2


def _promising_sites(screen: Screen, costs: Floats) -> list[int]:
    """Return the indices of the grid's lowest local minima.

    An axis of three levels or fewer is too coarse to show minima, so the best site on each level is added.
    """
    grid = lowest = costs.reshape(screen.shape)
    for axis, periodic in enumerate(screen.periodic):
        count = grid.shape[axis]
        neighbours = [
            lowest.take(np.arange(count) + step, axis, mode="wrap" if periodic else "clip")
            for step in (-1, 1)
        ]
        lowest = np.minimum(lowest, np.minimum(*neighbours))
    minima = np.flatnonzero(grid <= lowest)
    sites: list[int] = minima[np.argsort(costs[minima], kind="stable")][:_MOST_MINIMA].tolist()
    for levels, count in zip(np.indices(screen.shape), screen.shape, strict=True):
        if count <= 3:
            sites += [int(np.where(levels == level, grid, np.inf).argmin()) for level in range(count)]
    # A site worse than a quarter of all others lies in no valley worth following.
    limit = np.quantile(costs, 0.25)
    return [site for site in dict.fromkeys(sites) if costs[site] <= limit]


def calibrated_starts(screen: Screen, observation: Observation, onset_ms: float) -> list[Floats]:
    """Return starting points for the calibrated fit, whose onset and gain are known."""
    # Averaging has moved the first sample to just after the onset.
    window = Cutter(observation, screen.edges_ms, raw=True)(observation.times_ms[:1], np.ones(1))
    costs = squared_distances(window, screen.mixed(observation.mixing))
    return [unknowns_at(screen.sites[site], onset_ms) for site in _promising_sites(screen, costs)]


class Search:
    """Searches onsets and stretches: coarsely along the whole recording, and then finely about the best."""

    def __init__(
        self,
        card: Description,
        screen: Screen,
        observation: Observation,
        onset_range_ms: tuple[float, float],
        *,
        levelled: bool = False,
    ) -> None:
        """Set `levelled` if the observation's baseline has been removed, so that none is allowed for."""
        self._screen, self._duration_ms = screen, card.duration_ms
        low, high = card.unknowns.stretch or [1.0, 1.0]
        self._stretch_bounds = low, high
        self._span_ms = observation.times_ms[[0, -1]]
        self._onset_range_ms = onset_range_ms
        self.degree = -1 if levelled else max(Background.widest(card.duration_ms).degree // 2, 1)
        self.cut = Cutter(observation, screen.edges_ms, raw=levelled)

    def _allowed(self, onsets_ms: Floats, stretches: Floats) -> tuple[Floats, Floats]:
        first_ms, last_ms = self._span_ms
        lengths_ms = stretches * self._duration_ms
        onsets_ms = np.clip(onsets_ms, *self._onset_range_ms)
        overlaps_ms = np.minimum(onsets_ms + lengths_ms, last_ms) - np.maximum(onsets_ms, first_ms)
        kept = overlaps_ms >= _LEAST_OVERLAP * np.minimum(lengths_ms, last_ms - first_ms)
        pairs = np.unique([onsets_ms[kept], stretches[kept]], axis=1)
        return pairs[0], pairs[1]

    def best_timing(self, templates: Floats32) -> tuple[float, float]:
        """Return the onset in ms and the stretch at which some template best explains the slopes."""
        low, high = self._stretch_bounds
        levels = np.geomspace(low, high, 1 + int(np.ceil(np.log(high / low) / np.log(_STRETCH_RATIO))))
        first_ms, last_ms = self._span_ms
        bin_ms = self._screen.edges_ms[1]
        lags = [
            first_ms + np.arange(-level * self._duration_ms, last_ms - first_ms, level * bin_ms)
            for level in levels
        ]
        onsets_ms, stretches = self._allowed(np.concatenate(lags), np.repeat(levels, list(map(len, lags))))
        if not len(onsets_ms):
            raise InputError(
                "beat_outside_recording", "onset_ms: the recording holds too little of a beat there"
            )
        # The timing needs only some of the sites.
        some = np.ascontiguousarray(templates[:, :, :: -(-templates[0].size // _TIMING_VALUES_A_CHANNEL)])
        scores = np.empty(len(onsets_ms))
        for first in range(0, len(scores), _WINDOWS_AT_ONCE):
            chunk = slice(first, first + _WINDOWS_AT_ONCE)
            scores[chunk] = explained_slopes(self.cut(onsets_ms[chunk], stretches[chunk]), some).max(axis=1)
        # Per ms of the recording: bins are wider by the stretch, and slopes steeper by its square.
        best = (scores / stretches).argmax()
        return float(onsets_ms[best]), float(stretches[best])

    def nearby(self, onset_ms: float, stretch: float) -> tuple[Floats, Floats]:
        """Return onsets and stretches near the given ones, as two arrays of one length.

        A change of stretch keeps the beat's middle in place, which is the time that a fit knows best.
        """
        stretches = np.unique(
            np.clip(stretch * _STRETCH_RATIO ** np.linspace(-1, 1, 5), *self._stretch_bounds)
        )
        onsets_ms = onset_ms + 0.4 * self._duration_ms * (stretch - stretches[:, None])
        onsets_ms = onsets_ms + _NEARBY * self._screen.edges_ms[1] * stretch
        return self._allowed(
            np.append(onsets_ms, onset_ms), np.append(np.repeat(stretches, len(_NEARBY)), stretch)
        )

    def starts(self, templates: Floats32, onset_ms: float, stretch: float) -> list[Floats]:
        """Return the unknowns of the most promising sites, best first, each with its own best timing."""
        onsets_ms, stretches = self.nearby(onset_ms, stretch)
        if not len(onsets_ms):
            onsets_ms, stretches = np.array([onset_ms]), np.array([stretch])
        scores = explained_shares(self.cut(onsets_ms, stretches), templates, self.degree)
        timings = scores.argmax(axis=0)
        return [
            unknowns_at(self._screen.sites[site], onsets_ms[timings[site]], stretches[timings[site]])
            for site in _promising_sites(self._screen, -scores.max(axis=0))
        ]
