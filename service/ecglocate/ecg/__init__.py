"""Turns an ECG file into a checked recording with its beats marked, before any model sees it.

`reading` recognises the format and gives a `Recording` in mV, with standard lead names. `checks` looks for
faults of the signal and the wiring, `beats` finds the QRS complexes and groups them by shape, and `windows`
cuts out median beats. All are plain functions on bytes and arrays.
"""
