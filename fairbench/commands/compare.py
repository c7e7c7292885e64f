"""The benchmark from Python."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
from rich.console import Console

from fairbench.datasets import SEM, Dataset
from fairbench.errors import FairbenchError, FairbenchWarning, require_choice
from fairbench.graph import as_names
from fairbench.runner.reading.catalogue import user_folders
from fairbench.runner.reading.config import load_configs
from fairbench.runner.run import Experiment


def compare(
    methods: Mapping[str, Any],
    dataset: str | Dataset | SEM = "compas",
    *,
    against: Sequence[str] = (),
    metrics: Mapping[str, Callable[..., float]] | None = None,
    repeats: int = 10,
    seed: int = 0,
    n_jobs: int = 1,
    output: str | Path | None = None,
    overrides: Sequence[str] = (),
    search: Mapping[str, Mapping[str, Any]] | None = None,
    trials: int | None = None,
    criterion: str | None = None,
) -> pd.DataFrame:
    """Benchmark estimators on the splits of `fairbench run experiment=compare`, and return the rows of metrics.csv.

    Parameters
    ----------
    methods : names and unfitted estimators
    dataset : a name from `fairbench list`, a `Dataset` or a `SEM`
    against : built-in methods to run beside them, or "glob(*)" for all
    metrics : names and further metrics, functions of any of `labels`, `scores`, `probabilities`, `decisions`,
        `groups` and `sample_weight`
    output : a run folder to resume from and to write, with its report; by default nothing is written
    overrides : further config overrides, such as "classifier=forest"
    search : for some of `methods`, their settings' choices: lists, ranges such as ``{"low": 0.1, "high": 10.0,
        "log": True}``, or SciPy's distributions
    trials, criterion : as for `experiment=frontier`

    With any of the last three, the run is that of `experiment=frontier`, and the rows are those of frontier.csv.

    A method that raises gives a warning and no rows. Its tracebacks are in the frame's `attrs["failures"]`.
    """
    if not isinstance(methods, Mapping):
        raise FairbenchError("`methods` maps names to estimators, as in {'mine': MyClassifier()}.")
    for name in search or ():
        require_choice("method in `search`", name, methods)
    tuning = [f"{key}={value}" for key, value in (("trials", trials), ("criterion", criterion)) if value is not None]
    is_tuned = search is not None or bool(tuning)
    given = {
        name: (dict(method) if isinstance(method, Mapping) else {"_object_": method}) | {"_search_": search[name]}
        if search and name in search
        else method
        for name, method in methods.items()
    }
    settings = [
        f"experiment={'frontier' if is_tuned else 'compare'}",
        *tuning,
        f"repeats={repeats}",
        f"seed={seed}",
        f"n_jobs={n_jobs}",
        *overrides,
    ]
    settings.append(f"dataset={dataset if isinstance(dataset, str) else 'nonlinear'}")
    if against:
        names = as_names(against)
        settings.append(f"method={names[0]}" if len(names) == 1 else f"method=[{','.join(names)}]")
    config, _ = load_configs(settings, user_folders())
    live = replace(
        config,
        methods=(config.methods if against else {}) | given,
        metrics=config.metrics | dict(metrics or {}),
    )
    if not isinstance(dataset, str):
        live.dataset = {
            "name": type(dataset).__name__ if isinstance(dataset, SEM) else "table",
            "_object_": dataset,
        }
    options = f"{against=}, {repeats=}, {seed=}, {overrides=}"
    if is_tuned:
        options += f", {search=}, {trials=}, {criterion=}"
    call = f"fairbench.compare({dict(methods)!r}, {live.dataset['name']!r}, {options})"
    experiment, console = Experiment(live, [live], with_details=output is not None), Console(stderr=True, quiet=True)
    if output is None:
        run = experiment.run(call, None, console)
    else:
        from fairbench.commands.pipeline import run_and_report  # only here, as the figures' libraries load slowly

        run = run_and_report(experiment, call, Path(output), console).run
    failures = run.manifest["failures"]
    for method, error in {failure["method"]: failure["error"] for failure in failures}.items():
        warnings.warn(f"{method} failed: {error}", FairbenchWarning, stacklevel=2)
    for method, reason in run.manifest["studies"][0]["skipped"].items():
        warnings.warn(f"{method} was left out: {reason}.", FairbenchWarning, stacklevel=2)
    rows = run.studies[0].frontier if is_tuned and run.trials is not None else run.metrics
    rows.attrs["failures"] = failures
    return rows
