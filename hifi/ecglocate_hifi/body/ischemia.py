"""The change that an ischemic region makes to a normal beat's ECG.

The region's cells rest higher, peak lower and recover sooner than healthy ones. Each voxel adds its weight
times that difference, from the time it fires. An ECG is measured from its PR segment, so the difference at
rest is taken away, and shows as a shift of the ST segment. The region does not slow the wave.
"""

import functools

import numpy as np
import scipy.ndimage

from ecglocate.arrays import Floats, Floats32
from ecglocate_hifi.body.body import BLUR_MS, Body, weights_by_time
from ecglocate_hifi.monodomain import cells

# Cells are simulated at these degrees of ischemia, and interpolated between them.
_DEGREES = np.linspace(0, 1, 5)
_BORDER_MM = 2.5
_STEP_MS = 0.05
# About twice the threshold, for 1 ms.
_STIMULUS_MV_PER_MS = 52.0


@functools.cache
def action_potentials_mv(duration_ms: int) -> Floats:
    """(degrees, ms), above each cell's own rest."""
    cell, voltages = cells.initial_state(_DEGREES), []
    for step in range(round(duration_ms / _STEP_MS)):
        voltages.append(cell.v)
        cell = cells.react(cell, _DEGREES, _STIMULUS_MV_PER_MS * (step * _STEP_MS < 1), _STEP_MS)
    means = (np.array(voltages) - voltages[0]).reshape(duration_ms, -1, len(_DEGREES)).mean(axis=1)
    return np.asarray(means.T)


@functools.cache
def _differences_mv(duration_ms: float, sample_count: int) -> Floats32:
    """(degrees above 0, firing times by the ms, samples)."""
    lead_in = round(4 * BLUR_MS)
    potentials = np.pad(action_potentials_mv(int(duration_ms) + 1), ((0, 0), (lead_in, 0)))
    differences = scipy.ndimage.gaussian_filter1d(potentials[1:] - potentials[0], BLUR_MS)
    lags_ms = np.linspace(0, duration_ms, sample_count) - np.arange(int(duration_ms))[:, None] - BLUR_MS
    clock_ms = np.arange(differences.shape[1]) - lead_in
    return np.array([np.interp(lags_ms, clock_ms, row) for row in differences], dtype=np.float32)


def change_mv(
    body: Body, times_ms: Floats32, centre: Floats, *, radius_mm: float, severity: float, wall_share: float
) -> Floats32:
    """(8, samples). The region is a ball, cut to the inner `wall_share` of the wall."""
    muscle, time = body.anatomy.muscle, body.anatomy.population.time
    offsets = muscle.places - centre
    beyond_mm = np.sqrt(np.einsum("ni,ni->n", offsets, offsets)) - radius_mm
    near = np.flatnonzero(beyond_mm < 3 * _BORDER_MM)
    degrees = severity * (1 - np.tanh(beyond_mm[near] / _BORDER_MM)) / 2
    if wall_share < 1:
        degrees *= np.clip((wall_share - muscle.tissue.depth[near]) / 0.2 + 0.5, 0, 1)
    weights, times_ms, change = (
        body.weights[near],
        times_ms[near],
        np.zeros((8, time.sample_count), np.float32),
    )
    for degree, difference in zip(
        _DEGREES[1:], _differences_mv(time.duration_ms, time.sample_count), strict=True
    ):
        shares = np.maximum(1 - np.abs(degrees - degree) / _DEGREES[1], 0).astype(np.float32)
        change += weights_by_time(weights * shares[:, None], times_ms, len(difference)).T @ difference
    return change
