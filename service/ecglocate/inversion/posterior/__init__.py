"""Locates with a model of a population: a network gives each site's probability, and a fit checks it."""
