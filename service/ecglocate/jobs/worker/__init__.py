"""A worker's `loop` takes jobs, its `runner` runs one, and its `keeper` holds the lease in the `ledger`."""
