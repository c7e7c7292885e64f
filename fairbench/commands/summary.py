"""The summary that ends a run."""

from pathlib import Path

from rich.console import Console

from fairbench.commands.console import print_table
from fairbench.paper.claims import judge_claims, tally
from fairbench.report.study_tables import headline_table
from fairbench.report.verdict import verdict
from fairbench.runs.stored import Run

_LEFT_TO_THE_PAGE = ("Noise gap", "AUC", "Same as")


def print_summary(console: Console, run: Run, folder: Path) -> None:
    for study in run.studies:
        console.print(f"\n{study.name}", style="bold")
        if study.entries:
            print_table(console, headline_table(study), _LEFT_TO_THE_PAGE)
        left_out = [f"{method} was left out: {reason}." for method, reason in study.record["skipped"].items()]
        for line in (*verdict(study), *left_out, *study.record["notes"]):
            console.print(line)
    if claims := judge_claims(run):
        console.print(f"\n{tally(claims)} See claims.md.")
    console.print(f"\nResults: {folder}\nReport:  {folder / 'report.html'}")
