"""Each function returns a matplotlib Figure, and is called inside `style.styled()`."""
