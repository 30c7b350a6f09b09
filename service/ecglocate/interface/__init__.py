"""Implements the Python interface: `ecglocate.read`, `invert` and `forward`, and what they return.

It runs the same steps as the HTTP service, in the caller's own process and with no Redis. Its own job is to
accept what a notebook has at hand, such as paths and arrays, and to load each model only once.
"""
