"""From a config to a finished run folder: the runner, and then the report."""

from pathlib import Path

from rich.console import Console

from fairbench.report.build import Report, write_report
from fairbench.runner.run import Experiment
from fairbench.runs.folder import claim_folder
from fairbench.runs.stored import write_results


def run_and_report(experiment: Experiment, command: str, folder: Path, console: Console) -> Report:
    with claim_folder(folder, experiment.identity, command):
        run = experiment.run(command, folder, console)
        write_results(run, folder)
        with console.status("Drawing the report"):
            return write_report(run, folder)
