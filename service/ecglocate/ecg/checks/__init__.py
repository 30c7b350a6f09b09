"""This package checks that a recording is what it is said to be, before any model sees it.

`plausibility` judges a file as it is read. `faults` judges a recording with its beats: whether it holds a
heartbeat (`heartbeat`), and whether its leads are those that their names say (`wiring`).
"""
