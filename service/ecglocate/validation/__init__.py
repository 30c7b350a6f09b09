"""Scoring a whole-heart model against a user's own labels: the labels, what they mean, and the scores."""
