"""A request passes these checks before its route runs: the method, the key, the rate and a readable body."""
