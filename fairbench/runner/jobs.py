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
from fairbench.runner import scoring
from fairbench.runner.custom_metrics import score_custom
from fairbench.runner.fitting import FittedMethod
from fairbench.runner.plugins import Recipe
from fairbench.runner.splits import Splits
from fairbench.runner.subsets import Resolvers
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
        with _ONE_AT_A_TIME, threadpool_limits(1), shared_fits():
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
    """One method on one split, for each of some resolver sets."""

    method: Recipe
    metrics: dict[str, Recipe]
    repeat: int
    resolver_sets: dict[str, Resolvers]

    def tasks(self, splits: Splits) -> dict[str, Callable[[], Result]]:
        return {key: partial(self._evaluate, splits, resolvers) for key, resolvers in self.resolver_sets.items()}

    def _evaluate(self, splits: Splits, resolvers: Resolvers) -> Result:
        train, test = splits.get(self.repeat)
        estimator, spec = self.method.build(), with_resolvers(splits.spec, resolvers)
        start = time.perf_counter()
        fitted = FittedMethod(estimator, train, spec, splits.seed_of(self.repeat), splits.is_regression)
        seconds = time.perf_counter() - start
        predictions = fitted.predict(test, hold_draws=splits.independent)
        row = scoring.score(predictions, test, splits.is_regression) | {"seconds": round(seconds, 4)}
        if not splits.is_regression:
            row["lottery"] = float(np.mean(fitted.decide_again(test) != predictions.decisions))
        worlds = [
            (twins, fitted.predict(twins, hold_draws=True)) for twins in splits.counterfactuals(self.repeat, resolvers)
        ]
        if worlds:
            row |= scoring.score_counterfactuals(predictions, test, worlds, splits.is_regression)
        result: Result = {}
        for name, recipe in self.metrics.items():
            try:
                row[name] = score_custom(recipe.build(_partial_=True), name, predictions, test)
            except Exception as error:  # the method's other results stand
                result.setdefault("failed_metrics", {})[name] = _failure(error)
        result["metrics"] = {name: value for name, value in row.items() if np.isfinite(value)}
        if predictions.scores is not None and predictions.scores_are_probabilities:
            result["histograms"] = scoring.histograms(predictions.scores, test.groups)
        return result


@dataclass(frozen=True)
class DetailJob(Job):
    """Something for the report beside the metrics: a function of the splits and of some settings."""

    key: str
    function: Callable[..., Result]
    settings: dict[str, Any]

    def tasks(self, splits: Splits) -> dict[str, Callable[[], Result]]:
        return {self.key: lambda: {"details": self.function(splits, **self.settings)}}
