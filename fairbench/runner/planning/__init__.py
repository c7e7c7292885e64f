"""A study's tasks and their keys, and the gathering of their results."""
