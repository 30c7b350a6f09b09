"""What to simulate: the TOML files, their settings, and what follows from them."""
