"""The monodomain equation: cells, meshes, operators, and two steppers."""
