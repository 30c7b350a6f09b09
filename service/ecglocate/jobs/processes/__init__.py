"""The children of `ecglocate serve`: starting them, restarting them, and never leaving them behind."""
