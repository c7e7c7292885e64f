"""The summary that ends a run."""

from pathlib import Path

from rich.console import Console

from fairbench.commands.console import print_table
from fairbench.report.build import Report
from fairbench.report.flips.tables import standings_table
from fairbench.report.study_tables import headline_table
from fairbench.report.verdict import verdict

_LEFT_TO_THE_PAGE = ("Noise gap", "AUC", "Same as")


def print_summary(console: Console, report: Report, folder: Path) -> None:
    for study in report.studies:
        console.print(f"\n{study.title}", style="bold")
        if study.standings:
            print_table(console, standings_table(study.standings))
        if study.entries:
            print_table(console, headline_table(study), _LEFT_TO_THE_PAGE)
        left_out = [f"{method} was left out: {reason}." for method, reason in study.record["skipped"].items()]
        for line in (*verdict(study), *left_out, *study.record["notes"]):
            console.print(line)
    for table in report.chapter.summaries:
        console.print(f"\n{table.title}", style="bold")
        print_table(console, table)
    for line in (*report.headlines, *report.notes):
        console.print(f"\n{line}")
    console.print(f"\nResults: {folder}\nReport:  {folder / 'report.html'}")
