"""Scores a recording against the model's ECGs on a whole grid of sites at once, to start the fit.

The cost has many minima, so a descent must start in the right valley. The "screen" is a grid of sites whose
ECGs are computed once, and averaged over bins of a few ms into templates. With the best positive gain, a
template t explains max(s · t, 0)² / (t · t) of a window s of the recording. For all windows and all sites,
that is one product of two matrices.
"""

import copy
import functools
import importlib
import weakref
from dataclasses import dataclass

import numpy as np

from ecglocate.arrays import Booleans, Floats, Floats32
from ecglocate.inversion.background import Background, Projector, orthonormal
from ecglocate.inversion.channels import Observation
from ecglocate.stored.surrogate import Surrogate

# Fine enough to show a QRS's lobes. Descents then find the onset within a bin.
_BIN_MS = 4.0
# Slopes are differences over this many bins, 16 ms: the length of a QRS's flank.
_SLOPE_BINS = 4
# Sites along each axis, by the number of parameters: 1.3 mm by 0.5 to 1 mm apart on the paper's sheet.
_BOX_GRIDS = {2: (40, 20), 3: (40, 10, 3)}
_EVEN_SITES = 1600
# Along the long axis, through the wall and around it: about 7 mm apart in the paper's ventricle.
_WALL_GRID = (12, 3, 32)


def _integral(signals: Floats, interval: float) -> Floats:
    return interval * (signals.cumsum(axis=-1) - (signals + signals[..., :1]) / 2)


class Screen:
    """The screen holds a model's binned ECGs on a regular grid of sites.

    `sites` are search coordinates, in C order over `shape`. `templates` is (leads, bins, sites), and
    `edges_ms` are the bins' edges.
    """

    def __init__(self, surrogate: Surrogate) -> None:
        card, chart = surrogate.card, surrogate.chart
        self.periodic = chart.periodic
        dimension = len(chart.periodic)
        # An imported model has no sheet, and none of its axes is known to need fewer sites.
        even = (min(round(_EVEN_SITES ** (1 / dimension)), 64),) * dimension
        box = _BOX_GRIDS.get(dimension, even) if card.geometry.sheet_size_cm else even
        self.shape = _WALL_GRID if any(chart.periodic) else box
        axes = [(np.arange(count) + 0.5) / count for count in self.shape]
        self.sites: Floats = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, dimension)
        bins = min(max(round(card.duration_ms / _BIN_MS), 16), 100)
        self.edges_ms = np.linspace(0, card.duration_ms, bins + 1, dtype=np.float64)
        times_ms = np.linspace(0, card.duration_ms, card.sample_count)
        integrals = _integral(np.eye(card.sample_count), times_ms[1])
        binning = np.diff([np.interp(self.edges_ms, times_ms, row) for row in integrals]) / self.edges_ms[1]
        self.templates = np.empty((len(card.leads), bins, len(self.sites)), dtype=np.float32)
        for first in range(0, len(self.sites), 64):
            ecgs = surrogate.forward(chart.parameters(self.sites[first : first + 64]))
            binned = (ecgs.reshape(-1, card.sample_count) @ binning).reshape(len(ecgs), -1, bins)
            self.templates[:, :, first : first + 64] = binned.transpose(1, 2, 0)

    @functools.cached_property
    def thinned(self) -> Screen:
        """Return a coarser screen, with bins twice as wide and every other site along each fine axis."""
        thinned, grid = copy.copy(self), np.arange(len(self.sites)).reshape(self.shape)
        kept = grid[tuple(slice(None, None, 2 if count > 3 else 1) for count in self.shape)]
        thinned.shape, thinned.sites = kept.shape, self.sites[kept.ravel()]
        thinned.edges_ms = self.edges_ms[::2]
        thinned.templates = (self.templates[:, :-1:2] + self.templates[:, 1::2]).take(kept.ravel(), 2) / 2
        return thinned

    def mixed(self, mixing: Floats) -> Floats32:
        """Map the templates from the model's leads to a recording's channels, as (channels, bins, sites)."""
        return np.tensordot(mixing.astype(np.float32), self.templates, 1)


_SCREENS: weakref.WeakKeyDictionary[Surrogate, Screen] = weakref.WeakKeyDictionary()


def cached_screen(surrogate: Surrogate) -> Screen:
    """Return a model's screen, which is computed at the first call and then cached."""
    if surrogate not in _SCREENS:
        _SCREENS[surrogate] = Screen(surrogate)
    return _SCREENS[surrogate]


def warm_up(surrogate: Surrogate) -> None:
    """Load and precompute what the first inversion would otherwise have to."""
    # SciPy loads its optimisers lazily, which saves the API process memory: only workers fit.
    importlib.import_module("scipy.optimize")
    cached_screen(surrogate)
    surrogate.linearise(surrogate.chart.parameters(np.full(len(surrogate.chart.periodic), 0.5)))


@dataclass(frozen=True)
class Windows:
    """Windows of a recording, averaged over the screen's bins.

    `values` is (windows, channels, bins). `inside` is (windows, bins), and true where a bin was recorded.
    """

    values: Floats
    inside: Booleans

    def trends(self, degree: int) -> tuple[Floats, Floats, list[int]]:
        """Build an orthonormal polynomial basis for each distinct mask of recorded bins.

        Return the masks, their bases as (masks, bins, terms), and the index of each window's mask.
        """
        keys = self.inside.argmax(axis=1) * 1000 + self.inside.sum(axis=1)
        _, firsts, which = np.unique(keys, return_index=True, return_inverse=True)
        masks = self.inside[firsts].astype(np.float64)
        columns = Background(degree).columns(np.arange(masks.shape[1], dtype=np.float64))
        return masks, orthonormal(masks[..., None] * columns), which.tolist()


class Cutter:
    """Cuts binned windows out of an observation, one for each pair of onset and stretch.

    Gaps are interpolated first and, unless `raw` is set, the mean and the hum are removed.
    """

    def __init__(self, observation: Observation, edges_ms: Floats, *, raw: bool) -> None:
        self._times_ms, self._edges_ms = observation.times_ms, edges_ms
        known = ~np.isnan(observation.channels)
        bridged = np.array(
            [
                np.interp(self._times_ms, self._times_ms[present], channel[present])
                if present.any()
                else 0 * self._times_ms
                for channel, present in zip(observation.channels, known, strict=True)
            ]
        )
        if not raw:
            bridged = Projector(Background.for_search(0, self._times_ms), self._times_ms, known | True)(
                bridged[:, None]
            )[:, 0]
        self._integrals = _integral(bridged, observation.interval_ms)

    def __call__(self, onsets_ms: Floats, stretches: Floats) -> Windows:
        edges = onsets_ms[:, None] + stretches[:, None] * self._edges_ms
        within = (edges > self._times_ms[0] - 1e-6) & (edges < self._times_ms[-1] + 1e-6)
        inside = within[:, 1:] & within[:, :-1]
        sums = np.stack([np.diff(np.interp(edges, self._times_ms, row)) for row in self._integrals], axis=1)
        return Windows(sums * (inside / np.diff(edges))[:, None], inside)


def _explained(signals: Floats, templates: Floats32, energies: Floats32) -> Floats:
    """Return the sum of squares that each template explains with a positive gain, as (signals, sites)."""
    # Scale to about 1, so that the squares stay within float32's range.
    unit = float(np.abs(signals).max()) or 1.0
    products = (signals / unit).astype(np.float32).reshape(len(signals), -1) @ templates.reshape(
        -1, templates.shape[2]
    )
    return np.asarray(np.square(np.maximum(products, 0)) / (energies + 1e-20), dtype=np.float64) * unit**2


def _powers(templates: Floats32) -> Floats32:
    powers: Floats32 = np.einsum("cbs,cbs->bs", templates, templates)
    return powers


def explained_slopes(windows: Windows, templates: Floats32) -> Floats:
    """Return how much of each window's slopes each template explains, as (windows, sites).

    Slopes have no baseline, and the model has none outside its window. So every window is in effect scored on
    the whole recording, and none wins by its length or by lying on a flat stretch.
    """
    inside = windows.inside[:, _SLOPE_BINS:] & windows.inside[:, :-_SLOPE_BINS]
    slopes = (windows.values[..., _SLOPE_BINS:] - windows.values[..., :-_SLOPE_BINS]) * inside[:, None]
    modelled = templates[:, _SLOPE_BINS:] - templates[:, :-_SLOPE_BINS]
    return _explained(slopes, modelled, inside.astype(np.float32) @ _powers(modelled))


def explained_shares(windows: Windows, templates: Floats32, degree: int) -> Floats:
    """Return the squared correlation of each window with each template, as (windows, sites).

    A polynomial of `degree` is removed from both first. Only windows on the same beat can be compared so.
    """
    masks, bases, which = windows.trends(degree)
    detrended = windows.values - windows.values @ bases[which] @ bases[which].swapaxes(1, 2)
    whole = masks.astype(np.float32) @ _powers(templates)
    trends = bases.swapaxes(1, 2).reshape(-1, masks.shape[1]).astype(np.float32) @ templates
    energies = np.maximum(
        whole - _powers(trends).reshape(len(masks), -1, whole.shape[1]).sum(axis=1), 1e-5 * whole
    )
    shares: Floats = _explained(detrended, templates, energies[which]) / (
        np.square(detrended).sum(axis=(1, 2))[:, None] + 1e-300
    )
    return shares


def squared_distances(window: Windows, templates: Floats32) -> Floats:
    """Return the squared distance from the first window to each template, with no gain or trend."""
    errors = (templates - window.values[0, :, :, None].astype(np.float32))[:, : window.inside[0].sum()]
    distances: Floats = np.einsum("cbs,cbs->s", errors, errors).astype(np.float64)
    return distances
