"""What a request must pass before its route runs: the method, the key, the rate and a readable body."""
