"""Two ventricles made from numbers: their shape, muscle, sites and names."""
