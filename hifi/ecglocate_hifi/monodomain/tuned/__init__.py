"""Advances the reference's scheme fast, in Numba and float32, on 16 cells at a time.

`lanes` is the SIMD type, and `cells` the cell model written on it. `stencils` stores the assembled matrices
so that a block of 16 nodes is contiguous, `solver` runs conjugate gradients on them, and `stepper` ties these
together.
"""
