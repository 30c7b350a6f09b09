"""Another simulator's runs become a dataset of ours, so that training and serving need not know their source.

A run is an ECG that starts at its stimulus, and a row of parameters. The model's domain is the box that the
rows span.
"""
