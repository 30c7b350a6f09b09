"""Finds the beats of a recording, and tells their kinds apart.

A recording is read in overlapping pieces (`scan`), so that memory does not follow its length. In each piece
the leads are cleaned (`traces`), the QRS complexes found (`candidates`, `detection`) and grouped by shape
(`families`), and each group is measured (`bounds`) and classified (`kinds`). The `catalogue` joins the
pieces' groups, `runs` completes ventricular runs, `doubt` marks a rhythm that may be a tachycardia or a
block, and `summary` gives the rate and the burden.
"""

from ecglocate.ecg.beats.rhythm import Beat, Complex, Rhythm
from ecglocate.ecg.beats.scan import find_beats, find_rhythm
from ecglocate.ecg.beats.summary import summarise_rhythm

__all__ = ["Beat", "Complex", "Rhythm", "find_beats", "find_rhythm", "summarise_rhythm"]
