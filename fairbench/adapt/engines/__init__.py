"""Models of one variable given its parents, all behind the interface in `base`."""
