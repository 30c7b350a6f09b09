"""Whether a normal beat's ST levels show ischemia, and where."""
