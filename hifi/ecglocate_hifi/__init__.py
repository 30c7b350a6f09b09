"""The monodomain simulator that makes the datasets."""
