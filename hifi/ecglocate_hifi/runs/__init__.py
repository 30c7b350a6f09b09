"""Turns a scenario into a dataset, one run at a time.

A run is one simulation of a tissue, or one anatomy with its beats. Runs are independent and seeded, so they
may be made in local `processes` or on a `cluster`, in any order. Each is stored as it finishes, so an
interrupted dataset resumes.
"""
