"""From a recording to a place: plain functions on arrays, which know nothing of HTTP or Redis."""

from ecglocate.inversion.screen import warm_up
from ecglocate.inversion.selection import check_recording
from ecglocate.inversion.solving import invert
from ecglocate.inversion.triage import could_be_good

__all__ = ["check_recording", "could_be_good", "invert", "warm_up"]
