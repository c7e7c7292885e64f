"""Run an experiment: plan its studies and compute what the folder lacks."""

import json
import platform
from contextlib import closing
from pathlib import Path

import pandas as pd
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

from fairbench.errors import counted
from fairbench.files import to_json
from fairbench.runner.computing.jobs import Result
from fairbench.runner.executors import Executor
from fairbench.runner.planning.collecting import Collected
from fairbench.runner.planning.study import Study
from fairbench.runner.reading.plugins import Recipe, versions
from fairbench.runner.reading.schema import Config, as_plain_data
from fairbench.runs.columns import metrics_frame
from fairbench.runs.folder import file_stem
from fairbench.runs.stored import Run
from fairbench.runs.tasks import load_results, save_result


def default_output(whole: Config, parts: list[Config]) -> Path:
    """The same command always gets the same folder, and so resumes."""
    dataset = parts[0].dataset
    name = Path(str(dataset["path"])).stem if "path" in dataset else str(dataset.get("name"))
    is_several = sum("_stress_" not in part.dataset for part in parts) > 1
    return Path("outputs", file_stem(whole.name if is_several or name == whole.name else f"{whole.name}-{name}"))


class Experiment:
    """Its studies are checked against their data on creation, before anything is fitted or written."""

    def __init__(self, whole: Config, parts: list[Config], with_details: bool) -> None:
        self.config = whole
        self.studies = [Study(part, whole.name, with_details) for part in parts]
        self.executor: Executor = Recipe("executor", whole.executor).build()
        self.identity = {"experiment": whole.name, "datasets": [study.name for study in self.studies]}

    def run(self, command: str, folder: Path | None, console: Console) -> Run:
        """Compute the tasks that the folder lacks, and store each there. With no folder, nothing is stored."""
        studies = self.studies
        results = _compute(studies, self.executor, self.config.n_jobs, folder, console)
        collected = [Collected(study, results) for study in studies]
        extras = {name: version for study in studies for name, version in study.extra_versions.items()}
        manifest = self.identity | {
            "commands": [command],
            "config": as_plain_data(self.config),
            "versions": versions() | extras | {"python": platform.python_version()},
            "seeds": {study.name: list(map(study.splits.seed_of, range(study.config.repeats))) for study in studies},
            "data_checksums": {study.name: study.splits.checksums for study in studies},
            "studies": [each.record() for each in collected],
            "failures": [failure for each in collected for failure in each.failures()],
        }
        details = {each.study.name: each.details() for each in collected}
        metrics = metrics_frame([row for each in collected for row in each.rows()], studies[0].metrics)
        tuned = [each.trials() for each in collected if each.study.config.trials]
        trials = pd.concat(tuned, ignore_index=True) if tuned else None
        # Through JSON, so that this run's report is drawn from just what a later `fairbench report` will read.
        return Run(json.loads(to_json(manifest)), metrics, json.loads(to_json(details)), trials)


def _compute(
    studies: list[Study], executor: Executor, n_jobs: int, folder: Path | None, console: Console
) -> dict[str, Result]:
    keys = {key for study in studies for key in study.keys}
    results = {} if folder is None else load_results(folder, keys)
    console.print(
        f"{counted(len(keys), 'task')}: {len(results):,} already stored, {len(keys) - len(results):,} to compute"
    )
    if len(results) == len(keys):
        return results
    if trials := max(study.config.trials or 0 for study in studies):
        fits = {task.key for study in studies for task in study.tasks} - results.keys()
        console.print(
            f"{counted(len(fits), 'fit')} to make, with up to {counted(trials, 'trial')} for each method and split"
        )
    sources = {path: text for study in studies for path, text in study.sources.items()}
    columns = ("{task.description}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    with Progress(*columns, console=console) as progress:
        twins: dict[str, Result] = {}
        if work := [(job, study.splits) for study in studies for job in study.twin_jobs(results)]:
            with closing(executor.run(work, n_jobs, sources)) as outputs:
                for output in progress.track(outputs, len(work), description="Estimating twins"):
                    twins |= output
        work = [(job, study.splits) for study in studies for job in study.jobs(results, twins)]
        bar = progress.add_task("Fitting", total=len(keys), completed=len(results))
        with closing(executor.run(work, n_jobs, sources)) as outputs:
            for output in outputs:
                for key, result in output.items():
                    if folder is not None:
                        save_result(folder, key, result)
                results |= output
                progress.update(bar, completed=len(results))
    return results
