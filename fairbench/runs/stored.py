"""A run's stored results: the manifest, the metrics and the details."""

import json
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fairbench.errors import FairbenchError
from fairbench.files import to_json, write_file
from fairbench.runs.columns import GAP_SIZE, KEYS
from fairbench.runs.folder import drawn_files, file_stem, read_manifest, write_manifest
from fairbench.runs.migrations import fill_in
from fairbench.runs.trials import Limits

_TRIALS = "trials.csv"
_FORMULA_START = r"'*[=+\-@\t\r]"
Entry = tuple[str, str]  # a method and a resolver set


@dataclass(frozen=True, eq=False)
class StudyResults:
    """The part of a run that is about one dataset. `record` is its entry in the manifest."""

    record: dict[str, Any]
    metrics: pd.DataFrame
    details: dict[str, Any]
    trials: pd.DataFrame | None = field(default=None, kw_only=True)  # if its methods were tuned

    @property
    def name(self) -> str:
        return self.record["dataset"]

    @property
    def quality(self) -> str:
        """The metric of predictive quality; higher is better."""
        return "r2" if self.record["is_regression"] else "accuracy"

    @property
    def is_sweep(self) -> bool:
        return self.metrics["resolvers"].nunique() > 1 and len(self.record["resolver_sets"]) > 1

    @property
    def limits(self) -> Limits:
        return Limits.of(self.record["config"])

    @cached_property
    def frontier(self) -> pd.DataFrame:
        """Its rows of frontier.csv."""
        return self.limits.frontier(self.trials)

    @cached_property
    def entries(self) -> dict[Entry, pd.DataFrame]:
        """Each method and resolver set's metrics, by repeat."""
        metrics = self.metrics.assign(**{GAP_SIZE: self.metrics["parity_gap"].abs()})
        groups = metrics.groupby(["method", "resolvers"], sort=False)
        return {entry: rows.set_index("repeat").drop(columns=KEYS[:3]) for entry, rows in groups}

    @property
    def reference(self) -> Entry:
        """The entry that others are compared with: the first of the chosen method, or else the very first."""
        return min(self.entries, key=lambda entry: entry[0] != self.record["reference"])

    @property
    def overlap(self) -> float:
        """The Nadeau-Bengio term for splits of one table, whose training sets overlap. Fresh draws need none."""
        return 0.0 if self.record["independent_draws"] else self.record["n_test"] / self.record["n_train"]

    def mean(self, entry: Entry, metric: str) -> float:
        return float(self.entries[entry][metric].mean())

    def has(self, metric: str) -> bool:
        return metric in self.metrics and bool(self.metrics[metric].notna().any())


@dataclass(frozen=True, eq=False)
class Run:
    """All that a report is drawn from."""

    manifest: dict[str, Any]
    metrics: pd.DataFrame
    details: dict[str, dict[str, Any]]
    trials: pd.DataFrame | None = None

    @cached_property
    def studies(self) -> list[StudyResults]:
        studies = []
        for record in self.manifest["studies"]:
            name, is_tuned = record["dataset"], record["config"]["trials"]
            trials = self.trials[self.trials["dataset"] == name] if self.trials is not None and is_tuned else None
            metrics = self.metrics[self.metrics["dataset"] == name]
            studies.append(StudyResults(record, metrics, self.details[name], trials=trials))
        return studies


def entry_name(entry: Entry) -> str:
    """'plain', or 'fairadapt [X1+X2]'."""
    return entry[0] if entry[1] == "none" else f"{entry[0]} [{entry[1]}]"


def details_file(dataset: str) -> str:
    return f"details/{file_stem(dataset)}.json"


def to_csv(table: pd.DataFrame) -> str:
    """CSV in which a name that a spreadsheet would run as a formula has an apostrophe before it."""
    guarded = {
        name: table[name].astype(str).str.replace(f"^({_FORMULA_START})", r"'\1", regex=True)
        for name in KEYS[:3]
        if name in table
    }
    return table.assign(**guarded).to_csv(index=False, lineterminator="\n")


def write_results(run: Run, folder: Path) -> None:
    """Store the results. The folder counts as unfinished until its report is drawn."""
    earlier = (read_manifest(folder) or {}).get("studies", [])
    write_manifest(folder, run.manifest | {"drawn": drawn_files(folder)}, complete=False)
    write_file(folder / "metrics.csv", to_csv(run.metrics))
    if run.trials is not None:
        write_file(folder / _TRIALS, to_csv(run.trials))
    elif any(record["config"].get("trials") for record in earlier):  # otherwise such a file is the user's
        (folder / _TRIALS).unlink(missing_ok=True)
    for dataset, details in run.details.items():
        write_file(folder / details_file(dataset), to_json(details) + "\n")


def read_run(folder: Path) -> Run:
    """Open a finished run."""
    manifest = read_manifest(folder)
    if manifest is None:
        raise FairbenchError(
            f"{folder} is not a run folder: it has no fairbench manifest.json. Give the run's output folder."
        )
    try:
        if not manifest["complete"]:
            raise FairbenchError(f"The run in {folder} has not finished. Resume it with: {manifest['commands'][-1]}")
        metrics = _read_csv(folder / "metrics.csv", "parity_gap")
        datasets = [record["dataset"] for record in manifest["studies"]]
        details = {name: json.loads((folder / details_file(name)).read_bytes()) for name in datasets}
        for record in manifest["studies"]:
            fill_in(record, details[record["dataset"]])
        is_tuned = any(record["config"]["trials"] for record in manifest["studies"])
        trials = _read_csv(folder / _TRIALS, "validation_accuracy") if is_tuned else None
    except FairbenchError:
        raise
    except (FileNotFoundError, KeyError, ValueError) as error:
        raise FairbenchError(
            f"The run in {folder} is damaged ({error}). Run its command again to rewrite it."
        ) from error
    return Run(manifest, metrics, details, trials)


def _read_csv(path: Path, needed: str) -> pd.DataFrame:
    table = pd.read_csv(path, dtype=str, keep_default_na=False)
    for name in {*table.columns, "dataset", "method", "repeat", needed}:
        if name in KEYS[:3]:
            table[name] = table[name].astype(str).str.replace(f"^'({_FORMULA_START})", r"\1", regex=True)
        elif name == "repeat" or (path.name, name) == (_TRIALS, "trial"):
            table[name] = table[name].astype(int)
        elif (path.name, name) != (_TRIALS, "settings"):
            # Python's own float() reads back exactly what was written.
            table[name] = np.array([float(cell or "nan") for cell in table[name]])
    return table
