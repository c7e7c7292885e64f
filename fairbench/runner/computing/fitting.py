"""Fit and query any estimator, handing it the extra arguments that its signature asks for."""

import inspect
import random
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, is_classifier, is_regressor

from fairbench.adapt.draws import derive_seed
from fairbench.columns.features import encoder_for
from fairbench.errors import FairbenchError
from fairbench.estimators.adapter import FairAdapter
from fairbench.runner.computing.splits import Part
from fairbench.spec import Spec

BUILT_IN_METHODS = "fairbench.methods."


@dataclass(frozen=True)
class Predictions:
    """Decisions, or a regressor's values; and scores, if the method has any."""

    decisions: np.ndarray
    scores: np.ndarray | None
    scores_are_probabilities: bool


class FittedMethod:
    """An estimator fitted to the training rows, with every source of chance seeded."""

    def __init__(self, estimator: Any, train: Part, spec: Spec, seed: int, is_regression: bool) -> None:
        self.estimator, self.seed, self.is_regression = estimator, seed, is_regression
        if hasattr(estimator, "get_params"):
            unseeded = [
                key for key, value in estimator.get_params().items() if key.endswith("random_state") and value is None
            ]
            estimator.set_params(**dict.fromkeys(unseeded, seed))
        asks_for_graph = {"graph", "spec"} & inspect.signature(estimator.fit).parameters.keys()
        raw = getattr(estimator, "raw_frame", True if asks_for_graph else None)
        encoder = None if raw else encoder_for(estimator, "auto" if raw is None else True)
        self._encoder = encoder and encoder.fit(train.X)
        weighted = (
            {"sample_weight": train.weights.copy()} if train.weights is not None and takes_weights(estimator) else {}
        )
        self._call(estimator.fit, train, train.y.copy(), graph=spec.graph, spec=spec, **weighted)

    def predict(self, rows: Part, hold_draws: bool = False) -> Predictions:
        """With `hold_draws`, a generator inside the estimator is left as it was, so the next call draws the same."""
        keeps_no_generator = type(self.estimator).__module__.startswith(BUILT_IN_METHODS)
        estimator = deepcopy(self.estimator) if hold_draws and not keeps_no_generator else self.estimator
        self._last_used = estimator
        # For a method whose costly step, such as adapting the rows, serves both.
        both = self._call(estimator.predict_with_proba, rows) if hasattr(estimator, "predict_with_proba") else {}

        def ask(name: str) -> Any:
            return both[name] if name in both else self._call(getattr(estimator, name), rows, random_state=self.seed)

        decisions = _checked(ask("predict"), rows, "predict")
        if self.is_regression:
            return Predictions(decisions, decisions, False)
        if not np.isin(decisions, (0, 1)).all():
            raise FairbenchError("predict must return the labels 0 and 1. Return probabilities from predict_proba.")
        for name in ("predict_proba", "decision_function"):
            if hasattr(estimator, name):
                scores = np.asarray(ask(name))
                if scores.ndim == 2:
                    # A model that saw only the label 0 has one column, for that label.
                    scores = 1 - scores[:, 0] if list(getattr(estimator, "classes_", ())) == [0] else scores[:, -1]
                scores = _checked(scores, rows, name)
                if name == "predict_proba" and np.abs(scores - 0.5).max() > 0.5 + 1e-6:
                    raise FairbenchError("predict_proba must lie between 0 and 1. Name other scores decision_function.")
                return Predictions(decisions, scores, name == "predict_proba")
        return Predictions(decisions, None, False)

    def decide_again(self, rows: Part) -> np.ndarray:
        """After `predict`: the decisions with another seed, other row labels, and any generator inside moved on."""
        labels = pd.RangeIndex(10**9, 10**9 + len(rows.X), name=rows.X.index.name)
        relabelled, seed = replace(rows, X=rows.X.set_axis(labels)), derive_seed(self.seed, "again")
        return _checked(self._call(self._last_used.predict, relabelled, random_state=seed), rows, "predict")

    def twins(self, rows: Part) -> pd.DataFrame | None:
        """The rows' twins in the baseline group, if the method offers any."""
        if isinstance(adapter := getattr(self.estimator, "adapter_", None), FairAdapter):
            return adapter.transform(rows.X)
        if not callable(getattr(self.estimator, "twins", None)):
            return None
        if self._encoder is not None:
            raise FairbenchError("It gets encoded features. Set `raw_frame = True` on its class to get the real ones.")
        twins = self._call(self.estimator.twins, rows, random_state=self.seed)
        if not isinstance(twins, pd.DataFrame) or len(twins) != len(rows.X):
            raise FairbenchError("`twins` must return a DataFrame with a row for each row of X, in the same order.")
        return twins.set_axis(rows.X.index)

    def _call(self, function: Callable[..., Any], rows: Part, *arguments: Any, **offered: Any) -> Any:
        X = rows.X.copy() if self._encoder is None else self._encoder.transform(rows.X)
        offered["sensitive_features"] = rows.groups.copy()
        parameters = inspect.signature(function).parameters
        extras = {name: value for name, value in offered.items() if name in parameters}
        np.random.seed(seed := offered.get("random_state", self.seed))
        random.seed(seed)
        # fairlearn can take the groups through **kwargs. scikit-learn's meta-estimators reject them there.
        open_ended = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
        if open_ended and "sensitive_features" not in extras and not function.__module__.startswith("sklearn."):
            try:
                return function(X, *arguments, **extras, sensitive_features=offered["sensitive_features"])
            except (TypeError, ValueError) as error:
                if "sensitive_features" not in str(error):
                    raise
        return function(X, *arguments, **extras)


def extra_of(holder: Any) -> str | None:
    """The extra that a method needs, or that the engine of a method or config does."""
    return getattr(holder, "needs_extra", None) or ("neural" if getattr(holder, "engine", None) == "neural" else None)


def takes_weights(estimator: Any) -> bool:
    fit = getattr(estimator, "fit", None)
    return (
        callable(fit)
        and "sample_weight" in inspect.signature(fit).parameters
        and getattr(estimator, "takes_weights", True)
    )


def why_inapplicable(estimator: Any, spec: Spec, y: pd.Series, is_regression: bool) -> str | None:
    if hasattr(estimator, "inapplicable"):
        return estimator.inapplicable(spec, y)
    if isinstance(estimator, BaseEstimator) and is_regression and is_classifier(estimator):
        return "it is a classifier, and the outcome is continuous"
    if isinstance(estimator, BaseEstimator) and not is_regression and is_regressor(estimator):
        return "it is a regressor, and the outcome is binary"
    return None


def _checked(values: Any, rows: Part, name: str) -> np.ndarray:
    array = np.asarray(values, dtype=float).squeeze()
    if array.shape != (len(rows.X),) or not np.isfinite(array).all():
        raise FairbenchError(f"{name} must return one finite number for each of the {len(rows.X):,} rows.")
    return array
