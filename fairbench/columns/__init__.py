"""A frame to numbers and back: kinds of column, groups, rows, and features for a learner."""
