"""The terminal."""

import sys

from rich import box
from rich.console import Console
from rich.table import Table as RichTable

from fairbench.errors import counted
from fairbench.report.tables import Table

_MOST_ROWS = 60


def plain_console() -> Console:
    """A console that prints users' text as it is, and wraps nothing when the output is a file."""
    width = None if sys.stdout.isatty() else 200
    return Console(markup=False, emoji=False, highlight=False, soft_wrap=True, width=width)


def print_table(console: Console, table: Table, leave_out: tuple[str, ...] = ()) -> None:
    kept = [i for i, heading in enumerate(table.header) if heading not in leave_out]
    shown = RichTable(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for i in kept:
        numeric = table.is_numeric(i)
        width = max(len(str(row[i])) for row in table.rows) if numeric else None
        shown.add_column(table.header[i], justify="right" if numeric else "left", overflow="fold", min_width=width)
    for row in table.rows[:_MOST_ROWS]:
        shown.add_row(*(str(row[i]) for i in kept))
    console.print(shown, soft_wrap=False)
    if len(table.rows) > _MOST_ROWS:
        console.print(f"... and {counted(len(table.rows) - _MOST_ROWS, 'more row')}")
