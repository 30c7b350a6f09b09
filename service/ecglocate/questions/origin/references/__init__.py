"""Locates an origin in a mapping system's frame, from beats paced at known positions in the same heart.

The network makes nearly the same error for beats that start close together (`error_field`). At a reference
that error is known, so it can be interpolated to the ectopic beat and taken out (`frame`). `pace_map` adds
the usual correlation with each reference, and the warnings. See docs/references.md.
"""
