"""Models of a variable given its parents, and their compiled loops."""
