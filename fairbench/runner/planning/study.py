"""One experiment on one dataset: its tasks, their keys, and the jobs that compute them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from fairbench.datasets import SEM, Dataset
from fairbench.engines.choosing.selection import ENGINE_NAMES
from fairbench.errors import FairbenchError, require_choice
from fairbench.extras import MissingExtraError, extra_versions, lacks_extra, require_extra
from fairbench.runner.computing import details
from fairbench.runner.computing.custom_metrics import metric_inputs
from fairbench.runner.computing.estimated_twins import TwinJob
from fairbench.runner.computing.fitting import extra_of, why_inapplicable
from fairbench.runner.computing.jobs import DetailJob, Job, Result
from fairbench.runner.computing.method_job import MethodJob
from fairbench.runner.computing.splits import Splits
from fairbench.runner.planning.tuning import check_tuning
from fairbench.runner.reading.plugins import Recipe, digest, locate, settings_text, versions
from fairbench.runner.reading.schema import Config
from fairbench.runner.reading.subsets import Resolvers, plan_for, resolver_sets
from fairbench.runs.columns import RESERVED_COLUMNS
from fairbench.spec import spec_as_data, with_resolvers

_FITS_A_JOB, _TRIALS_A_JOB = 32, 256
_DIAL_STEP = 10_000  # the most trials; trial 20,003 is the third value of a dial on the draws of trial 3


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
        if extra := extra_of(config):
            require_extra(extra, f"engine={config.engine}")
        self.name = str(config.dataset["name"])
        dataset = Recipe("dataset", {k: v for k, v in config.dataset.items() if k != "name"})
        data, self.descriptions = _load(dataset), dataset.descriptions
        self.splits = Splits(data, config, dataset.fingerprint)
        self.notes = [*getattr(data, "notes", ()), *self.splits.notes]
        self.sets = resolver_sets(config, data.spec)
        if config.trials:
            check_tuning(config, self.splits, len(self.sets))
        self._estimates_flips = (
            not self.splits.knows_twins if config.estimated_flips is None else config.estimated_flips
        )
        self.methods = _named_recipes("methods", config.methods)
        self.examples = {name: _example(recipe) for name, recipe in self.methods.items()}
        self.metrics = _named_recipes("metrics", config.metrics)
        for name, recipe in self.metrics.items():
            if name in RESERVED_COLUMNS:
                raise FairbenchError(f"{name!r} is a built-in column. Give your metric another name.")
            metric_inputs(recipe.build(_partial_=True), name)
        recipes = [dataset, *self.methods.values(), *self.metrics.values()]
        self.sources = {path: text for recipe in recipes for path, text in recipe.sources.items()}
        # A method that ignores resolvers runs once. Its counterfactuals hold the run's set, if there is just one.
        self._held = plan_for(data.spec, self.sets[0]).effective_resolvers if len(self.sets) == 1 else ()
        self._shared_key = digest([versions(), self.splits.identity, spec_as_data(data.spec)])
        self.skipped: dict[str, str] = {}
        self.extra_versions: dict[str, str] = {}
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
            estimator = self.examples[name]
            if (extra := extra_of(estimator)) and (lack := lacks_extra(extra)):
                if name in self.config.required:
                    raise MissingExtraError(f"The method {name} {lack}.")
                self.skipped[name] = f"it {lack}"
                continue
            sets = effective if getattr(estimator, "uses_resolvers", False) else {(): self._held}
            libraries = extra_versions(extra) if extra else {}
            self.extra_versions |= libraries
            shared = [self._shared_key, libraries]
            for resolvers, computed_with in sets.items():
                if reason := why_inapplicable(estimator, with_resolvers(spec, computed_with), y, is_regression):
                    self.skipped[name] = reason
                    continue
                for repeat in range(self.config.repeats):
                    for trial, settings in self._trials(recipe, repeat).items():
                        fingerprint = recipe.with_settings(settings).fingerprint
                        key = digest([shared, fingerprint, metrics, computed_with, repeat, self._estimates_flips])
                        yield Task(name, resolvers, computed_with, repeat, key, trial, settings)

    def _trials(self, recipe: Recipe, repeat: int) -> dict[int, dict[str, Any]]:
        """The settings of each trial that repeats no earlier one."""
        distinct: dict[str, tuple[int, dict[str, Any]]] = {}
        for trial in range(self.config.trials or 0):
            drawn = recipe.space.draw(self.splits.seed_of(repeat), trial)
            for place, turned in enumerate(recipe.space.dial):
                distinct.setdefault(settings_text(drawn | turned), (trial + _DIAL_STEP * place, drawn | turned))
        return dict(distinct.values()) or {0: {}}

    def fingerprint(self, method: str) -> str:
        """What merging compares. Of a tuned method, it covers what was drawn in the first repeat."""
        recipe = self.methods[method]
        drawn = [settings_text(settings) for settings in self._trials(recipe, 0).values() if settings]
        identity = [recipe.fingerprint, drawn] if drawn else recipe.fingerprint
        return digest([identity, spec_as_data(self.splits.spec), self._held])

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
            size = _TRIALS_A_JOB if self.config.trials else _FITS_A_JOB
            for start in range(0, len(entries), size):
                chosen = dict(entries[start : start + size])
                needed = _only(twins.get(self._twin_key(repeat)), {resolvers for _, resolvers in chosen.values()})
                yield MethodJob(chosen, self.metrics, repeat, needed)

    def _companions(self, task: Task) -> Any:
        """Tasks in one job share work: a method its models, a trial its learners, and adapting methods their twins."""
        if not self.config.trials:
            return task.method
        return -1 if getattr(self.examples[task.method], "uses_twins", False) else task.trial % _DIAL_STEP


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
