"""Finds zeros that stand for no signal: the blanks of a digitised printout, and a recorder's dropouts.

A real lead carries noise, so it is never exactly zero for long. A simulated one is, but leaves zero smoothly;
and the zeros around a calibration pulse lie beside its flat top. So a stretch of zeros is a gap only where
noise borders it.
"""

from dataclasses import replace

import numpy as np

from ecglocate.arrays import Booleans, Floats
from ecglocate.ecg.files.source import listed
from ecglocate.ecg.leads import STANDARD_LEADS
from ecglocate.ecg.recording import Recording
from ecglocate.results import Notice

# Coarse rounding can hold one quiet lead at zero between two beats, but not three or more leads at once.
_ONE_LEAD_MS, _ALL_LEADS_MS, _LEAD_COUNT = 2000.0, 100.0, 3
# Noise turns a lead's slope this often in this many samples; a smooth wave turns it once or twice.
_BORDER_SAMPLES, _NOISY_TURNS = 24, 5


def with_blanks_as_gaps(recording: Recording) -> tuple[Recording, list[Notice]]:
    """Turn stretches of zeros that stand for no signal into gaps, with a warning.

    A long recording is left as it is, since the beat finder looks for flat stretches in each piece anyway.
    """
    rows = [row for row, name in enumerate(recording.leads) if name in STANDARD_LEADS]
    if not isinstance(recording.samples_mv, np.ndarray) or not rows:
        return recording, []
    samples_mv, per_ms = recording.samples_mv, recording.sample_rate_hz / 1000
    blank = np.zeros(samples_mv.shape, dtype=bool)
    for row in rows:
        for start, stop in _runs(samples_mv[row] == 0, _ONE_LEAD_MS * per_ms):
            blank[row, start:stop] = any(_noisy_borders(samples_mv[row : row + 1], start, stop))
    if len(rows) >= _LEAD_COUNT:
        leads_mv = samples_mv[rows]
        for start, stop in _runs((leads_mv == 0).all(axis=0), _ALL_LEADS_MS * per_ms):
            if all(_noisy_borders(leads_mv, start, stop)):
                blank[rows, start:stop] = True
    if not blank.any():
        return recording, []
    names = listed([name for name, row in zip(recording.leads, blank, strict=True) if row.any()])
    message = f"Stretches of exact zeros in {names} were read as gaps: a printout's blanks, or a dropout."
    notice = Notice(code="zeros_as_gaps", message=message)
    return replace(recording, samples_mv=np.where(blank, np.nan, samples_mv)), [notice]


def _runs(flags: Booleans, least: float) -> list[list[int]]:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
    return list(edges[edges[:, 1] - edges[:, 0] >= least].tolist())


def _noisy_borders(samples_mv: Floats, start: int, stop: int) -> list[bool]:
    """Return whether a third of the leads are noisy just before a stretch, and just after it."""
    found = []
    for border in (
        samples_mv[:, max(start - _BORDER_SAMPLES, 0) : start],
        samples_mv[:, stop:][:, :_BORDER_SAMPLES],
    ):
        slopes = [np.sign(steps[np.abs(steps) > 0]) for steps in np.diff(border, axis=1)]
        noisy_count = sum(np.count_nonzero(np.diff(signs)) >= _NOISY_TURNS for signs in slopes)
        found.append(bool(3 * noisy_count >= len(slopes)))
    return found
