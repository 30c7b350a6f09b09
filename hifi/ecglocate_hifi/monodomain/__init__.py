"""Solves the monodomain equation of cardiac tissue, with finite elements and ten Tusscher–Panfilov cells.

`grids` makes the mesh, and `operators` assembles its matrices and lead fields. A `problem` is then advanced
by either of two time steppers with the same scheme: `reference` is plain and runs under MPI, and `tuned` is
fast and makes the datasets. Tests hold the second to the first. See docs/simulator.md.
"""
