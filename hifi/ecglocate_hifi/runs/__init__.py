"""Making a dataset: one run, many at once, over RQ, and resuming."""
