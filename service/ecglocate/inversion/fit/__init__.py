"""Finds by nonlinear least squares the site whose predicted ECG best matches a recording.

The misfit (`objective`) has many local minima. So a grid of precomputed ECGs (`screen`) gives a few starting
points (`starts`), and Levenberg–Marquardt (`descent`) runs from each. `calibrated_fit` seeks only the site,
as the paper does; `default_fit` also estimates gain, timing and baseline. `assessment` then judges the fit
and gives its error bar. Start reading at `procedure`, and see docs/inversion.md.
"""
