"""Whole bodies made from numbers: two ventricles in a torso, and their ECGs. Lengths here are in mm."""
