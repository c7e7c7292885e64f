"""What one job does: split the rows, fit a method, and score it."""
