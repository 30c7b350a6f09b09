"""Validation scores a model's findings on a user's recordings against that user's own labels.

`table` reads the rows, `labels` pairs each with its recording and with one of the `areas`, `scores` judges
each answer, and `report` sums them up.
"""
