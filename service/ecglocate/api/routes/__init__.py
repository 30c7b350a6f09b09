"""Each module holds one group of routes. A function's name is its operation id."""
