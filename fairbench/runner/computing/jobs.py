"""The work that executors carry out. A job yields one result for each of its task keys."""

import random
import threading
import time
import traceback
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from fairbench.adapt.sharing import shared_fits
from fairbench.errors import FairbenchWarning, counting_in
from fairbench.runner.computing import scoring
from fairbench.runner.computing.custom_metrics import score_custom
from fairbench.runner.computing.fitting import FittedMethod, Predictions, why_inapplicable
from fairbench.runner.computing.splits import Part, Splits
from fairbench.runner.reading.plugins import Recipe
from fairbench.runner.reading.subsets import Resolvers
from fairbench.runs.tasks import Result
from fairbench.spec import with_resolvers

# Seeds, warnings and thread limits belong to the process, so a worker with several threads takes jobs in turn.
_ONE_AT_A_TIME = threading.Lock()


class Job(ABC):
    """Tasks that share a dataset and can share fits."""

    @abstractmethod
    def tasks(self, splits: Splits) -> dict[str, Callable[[], Result]]:
        """Each task's key and computation."""

    def run(self, splits: Splits) -> dict[str, Result]:
        """A task that raises gives a result with its `error` and `traceback`."""
        # One thread for each job: workers fill the cores, and sums then round alike on every executor.
        with _ONE_AT_A_TIME, threadpool_limits(1), shared_fits(rows=splits.n_validation > 0):
            states = np.random.get_state(), random.getstate()
            try:
                return {key: _attempt(task) for key, task in self.tasks(splits).items()}
            finally:
                np.random.set_state(states[0])
                random.setstate(states[1])


def _failure(error: BaseException) -> Result:
    return {"error": f"{type(error).__name__}: {error}", "traceback": traceback.format_exc()}


def _attempt(task: Callable[[], Result]) -> Result:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FairbenchWarning)
        try:
            with counting_in("the training split, which holds only part of each group"):
                result = task()
        except (Exception, SystemExit) as error:
            return _failure(error)
    heard = [entry for entry in caught if not issubclass(entry.category, DeprecationWarning | FutureWarning)]
    return result | {"warnings": sorted({str(entry.message).strip().partition("\n")[0] for entry in heard})}


@dataclass(frozen=True)
class MethodJob(Job):
    """Some fits to one split. `twins` is its `TwinJob`'s result, if flips are estimated."""

    fits: dict[str, tuple[Recipe, Resolvers]]
    metrics: dict[str, Recipe]
    repeat: int
    twins: Result | None = None

    def tasks(self, splits: Splits) -> dict[str, Callable[[], Result]]:
        parts = splits.parts(self.repeat)
        return {key: partial(self._evaluate, splits, parts, *fit) for key, fit in self.fits.items()}

    def _evaluate(self, splits: Splits, parts: dict[str, Part], method: Recipe, resolvers: Resolvers) -> Result:
        train, test, is_regression = parts["train"], parts["test"], splits.is_regression
        estimator, spec = method.build(), with_resolvers(splits.spec, resolvers)
        if why_inapplicable(estimator, spec, train.y, is_regression):  # only a trial's settings get this far
            return {}
        start = time.perf_counter()
        fitted = FittedMethod(estimator, train, spec, splits.seed_of(self.repeat), is_regression)
        seconds = time.perf_counter() - start
        predictions, changes = self._predict(fitted, splits, "test", test, resolvers)
        row = scoring.score(predictions, test, is_regression) | changes | {"seconds": round(seconds, 4)}
        result: Result = {}
        if validation := parts.get("validation"):
            others, their_changes = self._predict(fitted, splits, "validation", validation, resolvers)
            seen = scoring.score_trial(others, validation, their_changes, is_regression)
            trial = {f"validation_{name}": value for name, value in seen.items()}
            trial |= scoring.score_trial(predictions, test, changes, is_regression)
            result["trial"] = _finite(trial | {"constant_accuracy": scoring.score_constant(train, test, is_regression)})
        if not is_regression:
            row["lottery"] = float(np.mean(fitted.decide_again(test) != predictions.decisions))
        for name, recipe in self.metrics.items():
            try:
                row[name] = score_custom(recipe.build(_partial_=True), name, predictions, test)
            except Exception as error:  # the method's other results stand
                result.setdefault("failed_metrics", {})[name] = _failure(error)
        result["metrics"] = _finite(row)
        if predictions.scores is not None and predictions.scores_are_probabilities:
            result["histograms"] = scoring.histograms(predictions.scores, test.groups)
        return result

    def _predict(
        self, fitted: FittedMethod, splits: Splits, side: str, rows: Part, resolvers: Resolvers
    ) -> tuple[Predictions, dict[str, float]]:
        """The predictions for one side's rows, and how they change for true and for estimated twins."""
        estimated = (self.twins or {}).get("twins", {}).get((resolvers, side))
        known = {
            "counterfactual": list(splits.counterfactuals(self.repeat, resolvers, side)),
            "estimated": [] if estimated is None else [splits.like(rows, rows.X.assign(**estimated))],
        }
        predictions = fitted.predict(rows, hold_draws=any(known.values()))
        changes: dict[str, float] = {}
        for kind, frames in known.items():
            if worlds := [(twins, fitted.predict(twins, hold_draws=True)) for twins in frames]:
                found = scoring.score_counterfactuals(predictions, rows, worlds, splits.is_regression)
                changes |= {name.replace("counterfactual", kind): value for name, value in found.items()}
        if self.twins and "error" in self.twins:
            warnings.warn(f"Flips could not be estimated. {self.twins['error']}", FairbenchWarning, stacklevel=1)
        return predictions, changes


def _finite(row: dict[str, float]) -> dict[str, float]:
    return {name: float(value) for name, value in row.items() if np.isfinite(value)}


@dataclass(frozen=True)
class DetailJob(Job):
    """Something for the report beside the metrics: a function of the splits and of some settings."""

    key: str
    function: Callable[..., Result]
    settings: dict[str, Any]

    def tasks(self, splits: Splits) -> dict[str, Callable[[], Result]]:
        return {self.key: lambda: {"details": self.function(splits, **self.settings)}}
