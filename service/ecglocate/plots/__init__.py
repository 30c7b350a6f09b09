"""Draws a result on one page: the recording, each lead against the fit, the place, and any references."""
