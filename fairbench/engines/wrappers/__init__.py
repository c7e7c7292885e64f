"""Ways to bring an awkward sample to a model: a point mass, many levels, many parents, or weights."""
