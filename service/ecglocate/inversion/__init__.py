"""Solves the inverse problem, from a recorded beat to a site, in two ways.

For one known geometry, `fit` moves the site until the model's ECG matches the recording in least squares. For
a patient, whose anatomy is unknown, `posterior` asks a network for the probability of each site. Both are
plain functions on arrays, which know nothing of HTTP or Redis.
"""

from ecglocate.inversion.fit.assessment.triage import could_be_good
from ecglocate.inversion.fit.procedure import invert
from ecglocate.inversion.fit.screen import warm_up
from ecglocate.inversion.usable_leads import check_recording

__all__ = ["check_recording", "could_be_good", "invert", "warm_up"]
