"""Computes the change that injured muscle makes to a normal beat's ECG.

Ischemic cells rest higher, peak lower and recover at another time than healthy ones. Each voxel adds its
lead weights times its injury times that difference, from the time it fires. An ECG is measured from its PR
segment, so the difference at rest is taken away, and shows as a shift of the ST segment. The injury does not
slow the wave, so the change is linear in it, and one body serves many regions.
"""

import functools

import numpy as np
import scipy.ndimage

from ecglocate.arrays import Floats, Floats32
from ecglocate_hifi.body.body import BLUR_MS, Body, weights_by_time
from ecglocate_hifi.monodomain import cells

# Cells are simulated at these severities, and interpolated between them.
_SEVERITIES = np.linspace(0, 1, 5)
_STEP_MS = 0.05
# About twice the threshold, for 1 ms.
_STIMULUS_MV_PER_MS = 52.0
# Recovery is stretched from here on, which leaves the ST segment's level as it is.
_PLATEAU_MS = 90.0
# Cells differ in when they recover, which smooths a T wave by about this much.
_RECOVERY_BLUR_MS = 18.0
# Voxels with less injury than this add nothing that a recorder could see.
_LEAST_INJURY = 1e-3


@functools.cache
def action_potentials_mv(duration_ms: int) -> Floats:
    """Simulates one cell at each severity: (severities, ms), above each cell's own rest."""
    cell, voltages = cells.initial_state(_SEVERITIES), []
    for step in range(round(duration_ms / _STEP_MS)):
        voltages.append(cell.v)
        cell = cells.react(cell, _SEVERITIES, _STIMULUS_MV_PER_MS * (step * _STEP_MS < 1), _STEP_MS)
    means = (np.array(voltages) - voltages[0]).reshape(duration_ms, -1, len(_SEVERITIES)).mean(axis=1)
    return np.asarray(means.T)


def _difference_mv(duration_ms: int, severity: float, recovery_scale: float) -> Floats:
    """Returns an ischemic cell's potential less a healthy one's, by the ms from its upstroke."""
    potentials, clock_ms = action_potentials_mv(duration_ms), np.arange(duration_ms)
    shares = np.maximum(1 - np.abs(_SEVERITIES - severity) / _SEVERITIES[1], 0)
    # The rest of each potential, as the time for which a plateau would hold the same area.
    remaining_ms = potentials[:, int(_PLATEAU_MS) :].sum(axis=1) / potentials[:, int(_PLATEAU_MS)]
    natural_ms = shares @ remaining_ms
    stretch = (natural_ms + (recovery_scale - 1) * (remaining_ms[0] - natural_ms)) / natural_ms
    own_ms = np.minimum(clock_ms, _PLATEAU_MS) + np.maximum(clock_ms - _PLATEAU_MS, 0) / stretch
    sharp = np.interp(own_ms, clock_ms, shares @ potentials) - potentials[0]
    smooth = scipy.ndimage.gaussian_filter1d(sharp, _RECOVERY_BLUR_MS)
    difference: Floats = sharp + np.clip(clock_ms / _PLATEAU_MS - 0.5, 0, 1) * (smooth - sharp)
    return difference


def ecg_change_mv(
    body: Body, times_ms: Floats32, injury: Floats32, *, severity: float, recovery_scale: float = 1.0
) -> Floats32:
    """Returns the change in I, II and V1–V6, (8, samples), for each voxel's `injury` from 0 to 1.

    A `recovery_scale` of 1 leaves the ischemic cells' early recovery, which gives the tall T waves of the
    first minutes. At 2 they recover with their neighbours, and beyond that later, which inverts the T wave.
    """
    time, injured = body.anatomy.population.time, np.flatnonzero(injury > _LEAST_INJURY)
    count = int(time.duration_ms) + 1
    firing = weights_by_time(body.weights[injured] * injury[injured, None], times_ms[injured], count)
    difference = _difference_mv(count, severity, recovery_scale)
    by_ms = np.array([np.convolve(lead, difference)[:count] for lead in firing.T])
    by_ms = scipy.ndimage.gaussian_filter1d(by_ms, BLUR_MS, mode="nearest")
    sample_times_ms = np.linspace(0, time.duration_ms, time.sample_count) - BLUR_MS
    return np.array([np.interp(sample_times_ms, np.arange(count), lead, 0) for lead in by_ms], np.float32)
