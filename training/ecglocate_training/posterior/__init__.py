"""Trains the posterior network, which maps a recorded beat straight to the probability of each site.

It is simulation-based inference: a classifier over sites, trained on many simulated bodies, averages over all
that is unknown of a patient's anatomy. A network would learn the quirks of clean simulations, so
`augmentation` adds a real recorder's filters, noise and faults to every batch. See docs/training.md.
"""
