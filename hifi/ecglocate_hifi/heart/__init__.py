"""Builds a pair of ventricles from a few numbers, with no mesh from a patient.

`shape` defines the cavities, walls and valves by distance functions, which vary at random from heart to
heart. `muscle` turns them into voxels. `sites` spreads the candidate origins over the muscle, and `regions`
gives each its anatomical name. Lengths here are in mm.
"""
