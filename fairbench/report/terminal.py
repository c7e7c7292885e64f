"""The summary that ends a run."""

from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table as RichTable

from fairbench.errors import counted
from fairbench.report.claims import judge_claims, tally
from fairbench.report.stored import Run
from fairbench.report.study_tables import headline_table
from fairbench.report.tables import Table
from fairbench.report.verdict import verdict

_MOST_ROWS = 40
_LEFT_TO_THE_PAGE = ("Noise gap", "Pareto", "AUC", "Same as")


def print_table(console: Console, table: Table) -> None:
    kept = [i for i, heading in enumerate(table.header) if heading not in _LEFT_TO_THE_PAGE]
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


def print_summary(console: Console, run: Run, folder: Path) -> None:
    for study in run.studies:
        console.print(f"\n{study.name}", style="bold")
        if study.entries:
            print_table(console, headline_table(study))
        left_out = [f"{method} was left out: {reason}." for method, reason in study.record["skipped"].items()]
        for line in (*verdict(study), *left_out, *study.record["notes"]):
            console.print(line)
    if claims := judge_claims(run):
        console.print(f"\n{tally(claims)} See claims.md.")
    console.print(f"\nResults: {folder}\nReport:  {folder / 'report.html'}")
