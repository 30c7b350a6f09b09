"""Calibrates a bundle's error bars on the validation split, and measures its accuracy on the test split.

Both invert simulated ECGs with the service's own code (`trials`), after adding a recorder's noise and faults
(`recorders`), so the figures are those that users get. The modules here serve the least-squares models, and
`population` the whole-heart ones.
"""
