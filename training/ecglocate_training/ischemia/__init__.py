"""Teaching a network what ischemia is not from real ECGs, and what it is from simulated changes on them."""
