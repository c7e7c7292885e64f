"""The run folder: its format, its stored tasks, and merging."""
