"""From a recording to a place: plain functions on arrays, which know nothing of HTTP or Redis."""

from ecglocate.inversion.fit.assessment.triage import could_be_good
from ecglocate.inversion.fit.procedure import invert
from ecglocate.inversion.fit.screen import warm_up
from ecglocate.inversion.usable_leads import check_recording

__all__ = ["check_recording", "could_be_good", "invert", "warm_up"]
