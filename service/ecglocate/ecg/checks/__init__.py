"""Checks on a recording: blank stretches, and signs of a wrong unit, gain or lead order."""
