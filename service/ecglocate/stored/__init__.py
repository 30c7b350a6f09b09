"""Defines the files through which the simulator, training and the service exchange data.

The simulator writes a `dataset`. Training reads it and writes a model bundle: a `card`, ONNX graphs and a
`calibration`, which `surrogate` loads. Each format has a version, and older files keep opening.
"""
