"""Config -> tasks -> executor -> run folder."""
