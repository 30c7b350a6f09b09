"""`ecglocate serve` starts its children here, restarts them, and never leaves them behind."""
