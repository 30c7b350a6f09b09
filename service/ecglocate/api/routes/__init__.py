"""One module for each group of routes. A function's name is its operation id."""
