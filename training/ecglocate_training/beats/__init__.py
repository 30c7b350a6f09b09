"""Trains the classifier that tells normal, ectopic and paced beats from each other and from artefacts.

Real recordings (`databases`) and strips simulated from their beats (`strips`, `artefacts`) pass through the
service's own beat finder. That gives a table of each shape's features with its true kind (`examples`), which
a small network learns (`network`). `scoring` counts its errors on records that it did not learn from.
"""
