"""Repairs a digitised 3 x 4 printout whose columns were all saved as starting at time 0.

Its leads then seem simultaneous, and parts of different beats would pass for one beat of a new shape. A
rhythm strip of lead II proves it: aVF - aVR is 1.5 times II, so the second column shows when it was taken.
"""

from dataclasses import replace

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.ecg.leads import STANDARD_LEADS
from ecglocate.ecg.recording import Recording
from ecglocate.results import Notice

_COLUMNS, _LEADS_A_COLUMN = 4, 3
# The second column must fit the strip's second quarter this much better than its first, and leave no more
# than this share of the strip unexplained.
_BETTER, _WORST_MISFIT = 0.5, 0.5


def with_columns_in_place(recording: Recording) -> tuple[Recording, list[Notice]]:
    """Move each column's leads to their true time, with a warning, if the rhythm strip proves it."""
    samples_mv = recording.samples_mv
    if not isinstance(samples_mv, np.ndarray) or recording.leads[:12] != STANDARD_LEADS:
        return recording, []
    length = samples_mv.shape[1] // _COLUMNS
    # Columns may differ by a sample.
    is_short = dict(zip(STANDARD_LEADS, np.isnan(samples_mv[:12, length + 1 :]).all(axis=1), strict=True))
    if is_short["II"] or not (is_short["aVR"] and is_short["aVF"]):
        return recording, []
    strip_mv, avr_mv, avf_mv = (samples_mv[STANDARD_LEADS.index(name)] for name in ("II", "aVR", "aVF"))
    implied_mv = (avf_mv - avr_mv)[:length] / 1.5
    now, later = (_misfit(implied_mv, strip_mv[start : start + length]) for start in (0, length))
    if not later < min(_BETTER * now, _WORST_MISFIT):
        return recording, []
    placed_mv = samples_mv.copy()
    for row, name in enumerate(STANDARD_LEADS):
        if is_short[name]:
            start = row // _LEADS_A_COLUMN * samples_mv.shape[1] // _COLUMNS
            placed_mv[row] = np.nan
            placed_mv[row, start : start + length] = samples_mv[row, :length]
    message = "By its rhythm strip, this printout's columns follow each other. Each was put at its time."
    return replace(recording, samples_mv=placed_mv), [Notice(code="columns_placed", message=message)]


def _misfit(one_mv: Floats, other_mv: Floats) -> float:
    known = np.isfinite(one_mv - other_mv)
    if np.count_nonzero(known) < 2:
        return np.inf
    return float(np.std((one_mv - other_mv)[known]) / (np.std(other_mv[known]) + 1e-12))
