"""Turns a dataset into a model bundle that the service can load, and measures it.

`ldnet` learns the forward map from parameters to an ECG. For a population of bodies, `posterior` also learns
the inverse. `evaluation` calibrates the error bars with the service's own inversion, and `bundle` writes
everything out as ONNX and JSON, so that the service needs no torch.
"""
