"""Simulates the 12-lead ECGs of whole synthetic bodies, for the whole-heart models to learn from.

A `population` draws each body's traits at random, and places two ventricles in a `torso`. `lead_fields`
solves the torso's volume conductor once for each lead, by reciprocity, so that any beat's ECG is a weighted
sum over the muscle. Activation times come from the `eikonal` equation, which is far cheaper than the
monodomain one that `monodomain_beat` checks it against. Lengths here are in mm. See docs/bodies.md.
"""
