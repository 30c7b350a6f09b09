"""Calibrates and measures a model of a population, on simulated recordings sent through the service."""
