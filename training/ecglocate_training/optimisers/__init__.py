"""Trains any network by a recipe: a TOML file that lists stages of Adam, SOAP or BFGS.

One `loop` serves the LDNet and the posterior. It is seeded, keeps the weights that do best on the validation
split, and saves a `checkpoint` as it goes, from which an interrupted training resumes.
"""
