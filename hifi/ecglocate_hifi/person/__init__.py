"""One person is a population whose bodies all share a heart, a torso and electrodes.

This package reads that anatomy from meshes or a labelled volume, checks it, and hands it to the population's
own simulator as a `Geometry`. It uses three frames, all in mm: the meshes' own, in which answers are given;
the patient's, with x to the left, y to the back and z up, in which bodies are simulated; and the mean
heart's, which gives the regions their names.
"""
