"""Recipes, the optimisers that they name, the training loop and its checkpoints."""
