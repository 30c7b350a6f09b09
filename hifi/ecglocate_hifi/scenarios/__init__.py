"""Defines what to simulate. A scenario is a TOML file; the built-in ones lie in this folder.

`settings` checks it. The other modules derive what follows from it without solving anything: the runs'
parameters, the leads, the symmetries, and the description that goes on the model's card.
"""
