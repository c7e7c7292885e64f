"""Turn averaged probabilities into classes as the learner turns its own."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import FixedThresholdClassifier, TunedThresholdClassifierCV
from sklearn.pipeline import Pipeline

from fairbench.columns.arrays import FloatArray, IntArray
from fairbench.errors import FairbenchWarning
from fairbench.estimators.learners import outputs, positions

_TRIAL_ROWS = 1_000
_ROUNDING = 0.001  # the share of decisions that may differ from a cut unremarked


@dataclass(frozen=True)
class DecisionRule:
    """The second of two classes if its probability is at least `cut`; with no cut, the likeliest class.

    `misses` is the share of the learner's own decisions that the rule does not give.
    """

    cut: float | None = None
    misses: float = 0.0

    def __call__(self, probabilities: FloatArray) -> IntArray:
        return probabilities.argmax(axis=1) if self.cut is None else (probabilities[:, 1] >= self.cut).astype(np.int64)

    def warn_of_misses(self) -> None:
        if self.misses > _ROUNDING:
            rule = "the likeliest class" if self.cut is None else f"a threshold of {self.cut:.3g}"
            warnings.warn(
                f"The estimator's decisions do not follow from its probabilities: {self.misses:.1%} of those tried "
                f"differ from {rule}, which predict applies to the averaged probabilities. To decide in another way, "
                "apply your rule to predict_proba.",
                FairbenchWarning,
                stacklevel=4,
            )


def mean_rule(rules: list[DecisionRule]) -> DecisionRule:
    """The rule for the mean of several learners' probabilities."""
    cuts, misses = [rule.cut for rule in rules], max(rule.misses for rule in rules)
    if all(cut is None for cut in cuts):
        return DecisionRule(None, misses)
    return DecisionRule(float(np.mean([0.5 if cut is None else cut for cut in cuts])), misses)


def trial_rows(X: pd.DataFrame) -> pd.DataFrame:
    """Some rows, and as many with each column shuffled: a flexible learner is sure of every row that it has seen."""
    random = np.random.default_rng(0)
    some = random.permutation(len(X))[:_TRIAL_ROWS]
    return pd.DataFrame({name: X[name].array[np.append(some, random.permutation(some))] for name in X.columns})


def rule_of(learner: Any, features: pd.DataFrame, classes: Any) -> DecisionRule:
    """The rule of a learner that was fitted to these features."""
    tried = trial_rows(features)
    return decision_rule(learner, outputs(learner, tried, classes), positions(learner.predict(tried), classes))


def decision_rule(learner: Any, probabilities: FloatArray, decisions: IntArray) -> DecisionRule:
    """The rule that best gives these decisions, which are positions among the classes. A stated threshold wins ties."""
    cuts: list[float | None] = [None]
    if probabilities.shape[1] == 2:
        cuts = [*_stated_cuts(learner), None, _best_cut(probabilities[:, 1], decisions)]
    rules = [DecisionRule(cut, float(np.mean(DecisionRule(cut)(probabilities) != decisions))) for cut in cuts]
    return min(rules, key=lambda rule: rule.misses)


def _stated_cuts(learner: Any) -> list[float]:
    """What scikit-learn's threshold means, if it is on the probability or on its log-odds, for either class."""
    if isinstance(learner, FrozenEstimator):
        return _stated_cuts(learner.estimator)
    if isinstance(learner, Pipeline):
        return _stated_cuts(learner[-1])
    if hasattr(learner, "best_estimator_"):
        return _stated_cuts(learner.best_estimator_)
    if isinstance(learner, TunedThresholdClassifierCV):
        threshold = learner.best_threshold_
    elif isinstance(learner, FixedThresholdClassifier) and learner.threshold != "auto":
        threshold = learner.threshold
    else:
        return []
    cut = float(expit(threshold) if learner.response_method == "decision_function" else threshold)
    return [cut, float(np.nextafter(1 - cut, np.inf))]


def _best_cut(chances: FloatArray, decisions: IntArray) -> float:
    values, position = np.unique(chances, return_inverse=True)
    gained_by_refusing = np.append(0, np.cumsum(np.bincount(position, 1 - 2 * decisions)))
    return float(np.concatenate([[0], (values[1:] + values[:-1]) / 2, [np.inf]])[gained_by_refusing.argmax()])
