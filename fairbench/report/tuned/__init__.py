"""The report of a run whose methods were tuned: frontiers on each dataset, and ranks across them."""
