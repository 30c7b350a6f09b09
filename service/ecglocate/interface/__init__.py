"""The Python interface: `ecglocate.read`, `invert` and `forward`, and what they return."""
