"""One page for a result: the recording, each lead against the fit, the place, and the references if any."""
