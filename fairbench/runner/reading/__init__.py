"""From the command line to checked configs, and from those to recipes, search spaces and resolver sets."""
