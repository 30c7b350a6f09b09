"""Trains the Latent Dynamics Network (LDNet), a fast surrogate that maps parameters to an ECG.

One small network advances a latent state in time, driven by the parameters, and a second maps that state to
the leads (`network`). The service has no torch, so `export` writes the result as two ONNX graphs: the ECG,
and its derivatives by the parameters, which the inversion needs. See docs/training.md.
"""
