"""An ECG with what may come along: beats paced at known places, and an earlier ECG of the same person.

The caller's fields are about the ECG itself. In the other files they only fill in what those do not say.
"""

from ecglocate.ecg.study.companions import Companions, companions_at
from ecglocate.ecg.study.study import Study, read_study

__all__ = ["Companions", "Study", "companions_at", "read_study"]
