"""Fit methods to one split, and score each on its other rows and on their twins."""

import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from fairbench.datasets.known_twins import KnownTwins
from fairbench.errors import FairbenchError, FairbenchWarning
from fairbench.runner.computing import scoring
from fairbench.runner.computing.custom_metrics import score_custom
from fairbench.runner.computing.fitting import FittedMethod, Predictions, why_inapplicable
from fairbench.runner.computing.jobs import Job, failure
from fairbench.runner.computing.splits import Part, Splits
from fairbench.runner.reading.plugins import Recipe
from fairbench.runner.reading.subsets import Resolvers
from fairbench.runs.tasks import Result
from fairbench.spec import with_resolvers


@dataclass(frozen=True)
class MethodJob(Job):
    """Some fits to one split. `twins` is its `TwinJob`'s result, if flips are estimated."""

    fits: dict[str, tuple[Recipe, Resolvers]]
    metrics: dict[str, Recipe]
    repeat: int
    twins: Result | None = None

    def tasks(self, splits: Splits) -> dict[str, Callable[[], Result]]:
        bench = _Bench(self, splits)
        return {key: partial(bench.evaluate, *fit) for key, fit in self.fits.items()}


class _Bench:
    """A job's rows and their twins, which are made once for all of its fits."""

    def __init__(self, job: MethodJob, splits: Splits) -> None:
        self.job, self.splits, self.parts = job, splits, splits.parts(job.repeat)
        self.is_regression = splits.is_regression
        self.twins_of = cache(self._twins_of)
        self.unadapted_errors: dict[Resolvers, float] = {}
        self.real_labels = splits.real_labels(self.parts["test"]) if "validation" in self.parts else None

    def evaluate(self, method: Recipe, resolvers: Resolvers) -> Result:
        train, test = self.parts["train"], self.parts["test"]
        estimator, spec = method.build(), with_resolvers(self.splits.spec, resolvers)
        if why_inapplicable(estimator, spec, train.y, self.is_regression):  # only a trial's settings get this far
            return {}
        start = time.perf_counter()
        fitted = FittedMethod(estimator, train, spec, self.splits.seed_of(self.job.repeat), self.is_regression)
        seconds = time.perf_counter() - start
        predictions, changes = self._predict(fitted, "test", resolvers)
        row = scoring.score(predictions, test, self.is_regression) | changes | {"seconds": round(seconds, 4)}
        result: Result = {}
        if "validation" in self.parts:
            result["trial"] = _finite(self._trial(fitted, predictions, changes, resolvers))
        if not self.is_regression:
            row["lottery"] = np.average(fitted.decide_again(test) != predictions.decisions, weights=test.weights)
        for name, recipe in self.job.metrics.items():
            try:
                row[name] = score_custom(recipe.build(_partial_=True), name, predictions, test)
            except Exception as error:  # the method's other results stand
                result.setdefault("failed_metrics", {})[name] = failure(error)
        result["metrics"] = _finite(row)
        if predictions.scores is not None and predictions.scores_are_probabilities:
            result["histograms"] = scoring.histograms(predictions.scores, test.groups, test.weights)
        return result

    def _trial(
        self, fitted: FittedMethod, predictions: Predictions, changes: dict[str, float], resolvers: Resolvers
    ) -> dict[str, float]:
        """The scores of a row of trials.csv, given the predictions for the test rows."""
        train, validation, test = (self.parts[side] for side in ("train", "validation", "test"))
        seen = scoring.score_trial(*self._predict(fitted, "validation", resolvers), validation, self.is_regression)
        trial = {f"validation_{name}": value for name, value in seen.items()}
        trial |= scoring.score_trial(predictions, changes, test, self.is_regression)
        trial["constant_accuracy"] = scoring.score_constant(train, test, self.is_regression)
        if self.real_labels is not None:
            trial["real_accuracy"] = scoring.quality(self.real_labels, predictions.decisions, test, self.is_regression)
        return trial | self._twin_errors(fitted, resolvers)

    def _twin_errors(self, fitted: FittedMethod, resolvers: Resolvers) -> dict[str, float]:
        test = self.parts["test"]
        if not isinstance(test.source, KnownTwins):
            return {}
        try:
            if (twins := fitted.twins(test)) is None:
                return {}
            if resolvers not in self.unadapted_errors:
                self.unadapted_errors[resolvers] = test.source.twin_error(test.X, resolvers)
            error = test.source.twin_error(twins, resolvers)
            return {"twin_error": error, "unadapted_twin_error": self.unadapted_errors[resolvers]}
        except FairbenchError as problem:  # the method's other results stand
            warnings.warn(f"Its twins could not be scored. {problem}", FairbenchWarning, stacklevel=1)
            return {}

    def _twins_of(self, side: str, resolvers: Resolvers) -> dict[str, list[Part]]:
        rows, estimated = self.parts[side], (self.job.twins or {}).get("twins", {}).get((resolvers, side))
        return {
            "counterfactual": self.splits.true_twins(rows, resolvers),
            "estimated": [] if estimated is None else [self.splits.like(rows, rows.X.assign(**estimated))],
        }

    def _predict(self, fitted: FittedMethod, side: str, resolvers: Resolvers) -> tuple[Predictions, dict[str, float]]:
        """The predictions for one side's rows, and how they change for true and for estimated twins."""
        rows, known = self.parts[side], self.twins_of(side, resolvers)
        predictions = fitted.predict(rows, hold_draws=any(known.values()))
        changes: dict[str, float] = {}
        for kind, frames in known.items():
            if worlds := [(twins, fitted.predict(twins, hold_draws=True)) for twins in frames]:
                found = scoring.score_counterfactuals(predictions, rows, worlds, self.is_regression)
                changes |= {name.replace("counterfactual", kind): value for name, value in found.items()}
        if self.job.twins and "error" in self.job.twins:
            warnings.warn(f"Flips could not be estimated. {self.job.twins['error']}", FairbenchWarning, stacklevel=1)
        return predictions, changes


def _finite(row: dict[str, float]) -> dict[str, float]:
    return {name: float(value) for name, value in row.items() if np.isfinite(value)}
