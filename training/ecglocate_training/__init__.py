"""Training, export and evaluation of the surrogates."""
