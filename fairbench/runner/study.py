"""One experiment on one dataset: its tasks, their keys, and the rows that their results become."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, is_classifier, is_regressor

from fairbench.datasets import SEM, Dataset
from fairbench.engines.selection import ENGINE_NAMES
from fairbench.errors import FairbenchError, require_choice
from fairbench.runner import details
from fairbench.runner.custom_metrics import metric_inputs
from fairbench.runner.jobs import DetailJob, Job, MethodJob, Result
from fairbench.runner.plugins import Recipe, digest, locate, versions
from fairbench.runner.schema import Config, as_plain_data
from fairbench.runner.splits import Splits
from fairbench.runner.subsets import Resolvers, label, plan_for, resolver_sets
from fairbench.runs.columns import BUILT_IN_COLUMNS
from fairbench.spec import spec_as_data, with_resolvers

_SETS_A_JOB = 32
_EXAMPLE_REPEATS = 10


@dataclass(frozen=True)
class Task:
    """A row of metrics.csv. Rows with equivalent resolvers share a key, and are computed once."""

    method: str
    resolvers: Resolvers
    computed_with: Resolvers
    repeat: int
    key: str


class Study:
    """Checks a config against its data before any fit, and turns it into jobs."""

    def __init__(self, config: Config, experiment: str, with_details: bool) -> None:
        self.config = config
        require_choice("engine", config.engine, ENGINE_NAMES)
        self.name = str(config.dataset["name"])
        dataset = Recipe(
            "dataset", config.dataset.get("_object_") or {k: v for k, v in config.dataset.items() if k != "name"}
        )
        data, self._descriptions = _load(dataset), dataset.descriptions
        self.splits = Splits(data, config, dataset.fingerprint)
        self.notes = [*getattr(data, "notes", ()), *self.splits.notes]
        self.sets = resolver_sets(config, data.spec)
        self.methods = _named_recipes("methods", config.methods)
        self.metrics = _named_recipes("metrics", config.metrics)
        for name, recipe in self.metrics.items():
            if name in BUILT_IN_COLUMNS:
                raise FairbenchError(f"{name!r} is a built-in column. Give your metric another name.")
            metric_inputs(recipe.build(_partial_=True), name)
        recipes = [dataset, *self.methods.values(), *self.metrics.values()]
        self.sources = {path: text for recipe in recipes for path, text in recipe.sources.items()}
        # A method that ignores resolvers runs once. Its counterfactuals hold the run's set, if there is just one.
        self._held = plan_for(data.spec, self.sets[0]).effective_resolvers if len(self.sets) == 1 else ()
        self._shared_key = digest([versions(), self.splits.identity, spec_as_data(data.spec)])
        self.skipped: dict[str, str] = {}
        self.tasks = list(self._plan_tasks())
        if not self.tasks:
            reasons = "; ".join(f"{name}: {reason}" for name, reason in self.skipped.items())
            raise FairbenchError(f"No method is left to run on {self.name}. {reasons}")
        if config.reference is not None:
            require_choice("reference method", config.reference, self.methods)
        self.detail_jobs = self._plan_details(experiment) if with_details else {}

    def _plan_tasks(self) -> Iterator[Task]:
        spec, y = self.splits.spec, self.splits.get(0)[0].y
        effective = {resolvers: plan_for(spec, resolvers).effective_resolvers for resolvers in self.sets}
        metrics = {name: recipe.fingerprint for name, recipe in self.metrics.items()}
        for name, recipe in self.methods.items():
            try:
                estimator = recipe.build()
            except Exception:
                estimator = None  # its tasks raise again, and are recorded with the traceback
            sets = effective if getattr(estimator, "uses_resolvers", False) else {(): self._held}
            for resolvers, computed_with in sets.items():
                if reason := _why_not(estimator, with_resolvers(spec, computed_with), y, self.splits.is_regression):
                    self.skipped[name] = reason
                    continue
                for repeat in range(self.config.repeats):
                    key = digest([self._shared_key, recipe.fingerprint, metrics, computed_with, repeat])
                    yield Task(name, resolvers, computed_with, repeat, key)

    def _plan_details(self, experiment: str) -> dict[str, DetailJob]:
        config, wanted = self.config, {}
        if config.details:
            wanted[details.describe_adaptation] = {"engine": config.engine, "resolvers": self.sets[0]}
        if config.paper:
            wanted |= locate(f"{config.paper}.computations.wanted")(experiment, config)
        return {
            function.__name__: DetailJob(digest([self._shared_key, function.__name__, settings]), function, settings)
            for function, settings in wanted.items()
        }

    @property
    def keys(self) -> set[str]:
        """The keys of all that this study needs."""
        return {task.key for task in self.tasks} | {job.key for job in self.detail_jobs.values()}

    def jobs(self, done: Mapping[str, Result]) -> Iterator[Job]:
        """Jobs for the tasks that have no result yet."""
        yield from (job for job in self.detail_jobs.values() if job.key not in done)
        batches: dict[tuple[int, str], dict[str, Resolvers]] = {}
        for task in sorted(self.tasks, key=lambda task: task.repeat):
            if task.key not in done:
                batches.setdefault((task.repeat, task.method), {})[task.key] = task.computed_with
        for (repeat, method), sets in batches.items():
            entries = list(sets.items())
            for start in range(0, len(entries), _SETS_A_JOB):
                yield MethodJob(self.methods[method], self.metrics, repeat, dict(entries[start : start + _SETS_A_JOB]))

    def rows(self, results: Mapping[str, Result]) -> list[dict[str, Any]]:
        """The rows of metrics.csv."""
        return [
            self._identify(task) | results[task.key]["metrics"] for task in self.tasks if "metrics" in results[task.key]
        ]

    def failures(self, results: Mapping[str, Result]) -> list[dict[str, Any]]:
        """The tasks that raised, and the user's metrics that did."""
        attempts = [(self._identify(task), task.key) for task in self.tasks]
        attempts += [
            ({"dataset": self.name, "method": f"({name})", "resolvers": "none", "repeat": 0}, job.key)
            for name, job in self.detail_jobs.items()
        ]
        failures = [identity | results[key] for identity, key in attempts if "error" in results[key]]
        return failures + [
            identity | {"method": f"the metric {name}"} | failure
            for identity, key in attempts
            for name, failure in results[key].get("failed_metrics", {}).items()
        ]

    def _identify(self, task: Task) -> dict[str, Any]:
        return {
            "dataset": self.name,
            "method": task.method,
            "resolvers": label(task.resolvers),
            "repeat": task.repeat,
        }

    def details(self, results: Mapping[str, Result]) -> dict[str, Any]:
        """The detail jobs' results, and each method's scores at its first resolver set, summed over repeats."""
        merged: dict[str, Any] = {}
        for job in self.detail_jobs.values():
            merged |= results[job.key].get("details", {})
        counts: dict[str, Any] = {}
        for task in self.tasks:
            if task.resolvers in ((), self.sets[0]) and "histograms" in results[task.key]:
                counts[task.method] = np.add(counts.get(task.method, 0), results[task.key]["histograms"]).tolist()
        return merged | {"histograms": counts}

    def record(self, results: Mapping[str, Result]) -> dict[str, Any]:
        """This study's entry in the manifest."""
        splits, spec = self.splits, spec_as_data(self.splits.spec)
        heard: dict[str, str] = {}  # one example of each warning, whatever counts it gives
        for task in self.tasks:
            for warning in results[task.key].get("warnings", ()):
                heard.setdefault(f"{task.method}: {''.join(filter(str.isalpha, warning))}", f"{task.method}: {warning}")
        return {
            "dataset": self.name,
            "experiment": self.config.name,
            "config": as_plain_data(self.config),
            "spec": spec,
            "is_regression": splits.is_regression,
            "independent_draws": splits.independent,
            "n_train": splits.n_train,
            "n_test": splits.n_test,
            "splits": splits.identity,
            "methods": {name: digest([recipe.fingerprint, spec, self._held]) for name, recipe in self.methods.items()},
            "families": _described(self.methods, "_family_"),
            "labels": {
                "dataset": self._descriptions.get("_label_", self.name),
                "variables": self._descriptions.get("_variables_", {}),
                "sides": splits.side_labels,
                "methods": _described(self.methods, "_label_"),
            },
            "reference": self.config.reference or self.tasks[0].method,
            "resolver_sets": {label(resolvers): resolvers for resolvers in self.sets},
            "equivalent": {
                label(task.resolvers): label(task.computed_with)
                for task in self.tasks
                if set(task.computed_with) < set(task.resolvers)
            },
            "skipped": self.skipped,
            "notes": [*self.notes, *list(heard.values())[:10]],
        }


def _load(recipe: Recipe) -> Dataset | SEM:
    try:
        data = recipe.build()
    except TypeError as error:
        raise FairbenchError(f"The dataset cannot be made: {error}. Check the keys under `dataset`.") from error
    if not isinstance(data, Dataset | SEM):
        raise FairbenchError(f"A dataset must be a fairbench.datasets.SEM or Dataset, not a {type(data).__name__}.")
    for attribute in ("graph", "protected", "baseline", "outcome") if isinstance(data, SEM) else ():
        if not hasattr(data, attribute):
            raise FairbenchError(f"{type(data).__name__} does not set `{attribute}`. Add it to the class.")
    return data


def _named_recipes(group: str, entries: Mapping[str, Any]) -> dict[str, Recipe]:
    recipes = {}
    for key, entry in entries.items():
        name = str(entry.get("_name_", key) if isinstance(entry, Mapping) else key)
        if name in recipes:
            raise FairbenchError(f"Two {group} are named {name!r}. Change one's _name_.")
        if entry is not None:
            recipes[name] = Recipe(f"{group}.{key}", entry)
    return recipes


def _described(recipes: Mapping[str, Recipe], key: str) -> dict[str, str]:
    return {name: str(recipe.descriptions[key]) for name, recipe in recipes.items() if recipe.descriptions.get(key)}


def _why_not(estimator: Any, spec: Any, y: Any, is_regression: bool) -> str | None:
    if hasattr(estimator, "inapplicable"):
        return estimator.inapplicable(spec, y)
    if isinstance(estimator, BaseEstimator) and is_regression and is_classifier(estimator):
        return "it is a classifier, and the outcome is continuous"
    if isinstance(estimator, BaseEstimator) and not is_regression and is_regressor(estimator):
        return "it is a regressor, and the outcome is binary"
    return None
