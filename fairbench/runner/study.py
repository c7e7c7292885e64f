"""One experiment on one dataset: its tasks, their keys, and the rows that their results become."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fairbench.datasets import SEM, Dataset
from fairbench.engines.selection import ENGINE_NAMES
from fairbench.errors import FairbenchError, listing, require_choice
from fairbench.runner import details
from fairbench.runner.custom_metrics import metric_inputs
from fairbench.runner.fitting import BUILT_IN_METHODS, why_inapplicable
from fairbench.runner.jobs import DetailJob, Job, MethodJob, Result, TwinJob
from fairbench.runner.plugins import Recipe, digest, locate, settings_text, versions
from fairbench.runner.schema import Config, as_plain_data
from fairbench.runner.splits import Splits
from fairbench.runner.subsets import Resolvers, label, plan_for, resolver_sets
from fairbench.runner.tuning import check_tuning, noise_floor, trials_frame
from fairbench.runs.columns import BUILT_IN_COLUMNS
from fairbench.runs.trials import best_or_nearest, headline_limit
from fairbench.spec import spec_as_data, with_resolvers

_FITS_A_JOB = 32


@dataclass(frozen=True)
class Task:
    """A row of metrics.csv, or a trial for one. Rows with equivalent resolvers share a key, and are computed once."""

    method: str
    resolvers: Resolvers
    computed_with: Resolvers
    repeat: int
    key: str
    trial: int
    settings: dict[str, Any]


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
        if config.trials:
            check_tuning(config, self.splits, len(self.sets))
        self._estimates_flips = (
            not self.splits.independent if config.estimated_flips is None else config.estimated_flips
        )
        self.methods = _named_recipes("methods", config.methods)
        self._examples = {name: _example(recipe) for name, recipe in self.methods.items()}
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
        spec, y, is_regression = self.splits.spec, self.splits.get(0)[0].y, self.splits.is_regression
        effective = {resolvers: plan_for(spec, resolvers).effective_resolvers for resolvers in self.sets}
        metrics = {name: recipe.fingerprint for name, recipe in self.metrics.items()}
        for name, recipe in self.methods.items():
            estimator = self._examples[name]
            sets = effective if getattr(estimator, "uses_resolvers", False) else {(): self._held}
            for resolvers, computed_with in sets.items():
                if reason := why_inapplicable(estimator, with_resolvers(spec, computed_with), y, is_regression):
                    self.skipped[name] = reason
                    continue
                for repeat in range(self.config.repeats):
                    for trial, settings in self._trials(recipe, repeat).items():
                        fingerprint = recipe.with_settings(settings).fingerprint
                        key = digest(
                            [self._shared_key, fingerprint, metrics, computed_with, repeat, self._estimates_flips]
                        )
                        yield Task(name, resolvers, computed_with, repeat, key, trial, settings)

    def _trials(self, recipe: Recipe, repeat: int) -> dict[int, dict[str, Any]]:
        """The settings of each trial that repeats no earlier one."""
        distinct: dict[str, tuple[int, dict[str, Any]]] = {}
        for trial in range(self.config.trials or 0):
            settings = recipe.space.draw(self.splits.seed_of(repeat), trial)
            distinct.setdefault(settings_text(settings), (trial, settings))
        return dict(distinct.values()) or {0: {}}

    def _plan_details(self, experiment: str) -> dict[str, DetailJob]:
        config = self.config
        wanted: dict[Any, dict[str, Any]] = {}
        if config.details:
            wanted[details.describe_adaptation] = {"engine": config.engine, "resolvers": self.sets[0]}
        if config.details and len(self.sets) > 1 and not config.paper:
            wanted[details.decompose_outcome] = {}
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

    def twin_jobs(self, done: Mapping[str, Result]) -> Iterator[Job]:
        """Jobs for the estimated twins that the unfinished tasks need."""
        sets: dict[int, dict[Resolvers, None]] = {}
        for task in self.tasks:
            if self._estimates_flips and task.key not in done:
                sets.setdefault(task.repeat, {})[task.computed_with] = None
        return (TwinJob(self._twin_key(repeat), repeat, list(each)) for repeat, each in sets.items())

    def _twin_key(self, repeat: int) -> str:
        return digest([self._shared_key, self.sets, "twins", repeat])

    def jobs(self, done: Mapping[str, Result], twins: Mapping[str, Result]) -> Iterator[Job]:
        """Jobs for the tasks that have no result yet. `twins` are the results of the `twin_jobs`."""
        yield from (job for job in self.detail_jobs.values() if job.key not in done)
        batches: dict[tuple[Any, ...], dict[str, tuple[Recipe, Resolvers]]] = {}
        for task in self.tasks:
            if task.key not in done:
                recipe = self.methods[task.method].with_settings(task.settings)
                batches.setdefault((self._companions(task), task.repeat), {})[task.key] = recipe, task.computed_with
        for (_, repeat), fits in sorted(
            batches.items(), key=lambda batch: batch[0] if self.config.trials else batch[0][1]
        ):
            entries = list(fits.items())
            for start in range(0, len(entries), _FITS_A_JOB):
                chosen = dict(entries[start : start + _FITS_A_JOB])
                needed = _only(twins.get(self._twin_key(repeat)), {resolvers for _, resolvers in chosen.values()})
                yield MethodJob(chosen, self.metrics, repeat, needed)

    def _companions(self, task: Task) -> Any:
        """Tasks in one job share work: a method its models, a trial its learners, and adapting methods their twins."""
        if not self.config.trials:
            return task.method
        return -1 if getattr(self._examples[task.method], "uses_twins", False) else task.trial

    def trials(self, results: Mapping[str, Result]) -> pd.DataFrame:
        """The rows of trials.csv, labelled by their tasks' positions."""
        scored = {i: task for i, task in enumerate(self.tasks) if "trial" in results[task.key]}
        rows = [
            self._identify(task)
            | results[task.key]["trial"]
            | {"trial": task.trial, "settings": settings_text(task.settings)}
            for task in scored.values()
        ]
        return trials_frame(rows).set_axis(list(scored))

    def _reported(self, results: Mapping[str, Result]) -> list[Task]:
        config = self.config
        if not config.trials:
            return [task for task in self.tasks if "metrics" in results[task.key]]
        chosen = best_or_nearest(self.trials(results), config.criterion, headline_limit(config.limits))
        return [self.tasks[i] for i in chosen.index]

    def rows(self, results: Mapping[str, Result]) -> list[dict[str, Any]]:
        """The rows of metrics.csv."""
        return [self._identify(task) | results[task.key]["metrics"] for task in self._reported(results)]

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

    def _fingerprint(self, method: str) -> Any:
        """Of a tuned method, it covers what was drawn in the first repeat."""
        recipe = self.methods[method]
        drawn = [settings_text(settings) for settings in self._trials(recipe, 0).values() if settings]
        return [recipe.fingerprint, drawn] if drawn else recipe.fingerprint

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
        for task in self._reported(results):
            if task.resolvers in ((), self.sets[0]) and "histograms" in results[task.key]:
                counts[task.method] = np.add(counts.get(task.method, 0), results[task.key]["histograms"]).tolist()
        return merged | {"histograms": counts}

    def _warnings(self, results: Mapping[str, Result]) -> list[str]:
        """One example of each, whatever counts and lists it gives, with the methods that gave it."""
        heard: dict[str, tuple[str, dict[str, None]]] = {}
        for task in self.tasks:
            for warning in results[task.key].get("warnings", ()):
                kind = re.sub(r"\d[\d,.]*( \w+)?", "", warning).partition(":")[0]
                heard.setdefault(kind, (warning, {}))[1][task.method] = None
        return [f"{listing(methods)}: {warning}" for warning, methods in heard.values()]

    def record(self, results: Mapping[str, Result]) -> dict[str, Any]:
        """This study's entry in the manifest."""
        splits, spec = self.splits, spec_as_data(self.splits.spec)
        return {
            "dataset": self.name,
            "experiment": self.config.name,
            "config": as_plain_data(self.config),
            "spec": spec,
            "is_regression": splits.is_regression,
            "independent_draws": splits.independent,
            "n_train": splits.n_train,
            "n_test": splits.n_test,
            "n_validation": splits.n_validation,
            "splits": splits.identity,
            "methods": {name: digest([self._fingerprint(name), spec, self._held]) for name in self.methods},
            "own": [name for name, recipe in self.methods.items() if not recipe.target.startswith(BUILT_IN_METHODS)],
            "needs_group": {name: getattr(example, "needs_group", None) for name, example in self._examples.items()},
            "noise_floor": noise_floor(splits, self.config.criterion) if self.config.trials else None,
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
            "notes": [*self.notes, *self._warnings(results)[:10]],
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


def _only(result: Result | None, sets: set[Resolvers]) -> Result | None:
    """A job is sent no twins but those of its own resolver sets."""
    if result is None or "twins" not in result:
        return result
    return {"twins": {key: twins for key, twins in result["twins"].items() if key[0] in sets}}


def _example(recipe: Recipe) -> Any:
    """An unfitted estimator, to read its attributes from."""
    try:
        return recipe.build()
    except Exception:
        return None  # its tasks raise again, and are recorded with the traceback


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
