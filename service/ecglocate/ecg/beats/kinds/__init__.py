"""Telling whether a family of complexes is normal, ectopic, paced or no beat at all.

A conducted beat starts briskly, follows a P wave and keeps the rhythm. An ectopic one starts slowly, comes
early and differs from the conducted ones. An artefact shows at one electrode and leaves the rhythm alone.
`morphology`, `timing` and `pacing` measure each family by itself, and `comparison` beside the commonest
others. `features` gathers those measures in a table, from which a small trained `classifier` gives each
kind's probability.
"""
