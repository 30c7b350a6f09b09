"""Inversions as jobs: their records in Redis, the RQ workers, and the processes that `serve` keeps alive."""
