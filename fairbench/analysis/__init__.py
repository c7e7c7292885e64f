"""Questions to a fitted model, answered as tables."""
