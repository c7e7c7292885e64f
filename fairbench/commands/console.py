"""The terminal."""

import sys

from rich.console import Console


def plain_console() -> Console:
    """A console that prints users' text as it is, and wraps nothing when the output is a file."""
    width = None if sys.stdout.isatty() else 200
    return Console(markup=False, emoji=False, highlight=False, soft_wrap=True, width=width)
