"""What is made of a finished fit: its agreement, wiring faults, model mismatch, error bar and report."""
