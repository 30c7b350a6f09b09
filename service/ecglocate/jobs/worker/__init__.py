"""A worker: the loop that takes jobs, the runner of one job, and the keeper of its lease."""
