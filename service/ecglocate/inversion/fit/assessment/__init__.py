"""What is made of a fit: its verdict, wiring faults, model mismatch, error bar and report."""
