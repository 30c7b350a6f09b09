"""The fast time stepper, in Numba."""
