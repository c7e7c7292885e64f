"""Which model a variable gets, and how well it does."""
