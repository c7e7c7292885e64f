"""What the built-in methods share."""

import logging
import sys
from importlib import import_module
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone, is_regressor
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.utils.metaestimators import available_if

from fairbench.columns.arrays import FloatArray
from fairbench.columns.weights import as_weights
from fairbench.errors import FairbenchError
from fairbench.estimators.learners import fit_learner
from fairbench.methods.encoding import encoded, encoder_of
from fairbench.spec import Spec

Weights = FloatArray | None  # sampling weights above 0, with mean 1; None if all are equal


def is_continuous(y: pd.Series) -> bool:
    """Whether the benchmark treats these labels as a regression."""
    return not set(y.unique()) <= {0, 1}


def learner_for(estimator: Any, y: pd.Series) -> Any:
    """A fresh copy of the configured classifier, or for a continuous outcome the regressor of its family."""
    if not is_continuous(y) or is_regressor(estimator):
        return clone(estimator)
    if isinstance(estimator, LogisticRegression):
        return Ridge()
    family = type(estimator)
    counterpart = getattr(sys.modules[family.__module__], family.__name__.replace("Classifier", "Regressor"), family)
    if counterpart is family:
        raise FairbenchError(f"{family.__name__} has no regressor for a continuous outcome. Set classifier=forest.")
    settings, defaults = estimator.get_params(deep=False), family().get_params(deep=False)
    shared = counterpart().get_params(deep=False).keys() & settings.keys()
    changed = {key: settings[key] for key in shared if key in defaults and settings[key] != defaults[key]}
    # LightGBM takes further settings through **kwargs.
    return counterpart(**changed, **{key: value for key, value in settings.items() if key not in defaults})


def linear_learner(y: pd.Series) -> Any:
    """For features that are only uncorrelated with the group. A tree can still read the group off a shifted count."""
    return learner_for(LogisticRegression(solver="newton-cholesky"), y)


def import_aif360(name: str) -> Any:
    """On import, aif360 warns of optional packages on the root logger, and installs a handler there if it has none."""
    root, placeholder = logging.getLogger(), logging.NullHandler()
    level = root.level
    root.addHandler(placeholder)
    root.setLevel(logging.ERROR)
    try:
        return import_module(f"aif360.{name}")
    finally:
        root.removeHandler(placeholder)
        root.setLevel(level)


class Method(BaseEstimator):
    """The configured learner on some of the columns. Subclasses change the columns or the training."""

    needs_binary_outcome = False
    needs_group = True  # when it decides
    takes_weights = True

    def __init__(self, estimator: Any) -> None:
        self.estimator = estimator

    def inapplicable(self, spec: Spec, y: pd.Series) -> str | None:
        """Why the method cannot run on this problem, if it cannot."""
        return "it needs a binary outcome" if self.needs_binary_outcome and is_continuous(y) else None

    def fit(
        self, X: pd.DataFrame, y: pd.Series, sensitive_features: np.ndarray, spec: Spec, sample_weight: Any = None
    ) -> Self:
        groups, weights = sensitive_features, as_weights(sample_weight, len(X))
        if weights is not None:
            if not self.takes_weights:
                raise FairbenchError(f"{type(self).__name__} cannot honour sample_weight. Leave it out.")
            if not np.bincount(groups, weights)[groups].all():
                raise FairbenchError("All training rows of one group have the weight 0. Leave that group out.")
            X, y, groups, weights = (part[weights > 0] for part in (X, y, groups, weights))
        self._learn(X, y, groups, spec, weights)
        self.model_ = self._train(self._training_features(X, groups), y, groups, weights)
        return self

    def _learn(self, X: pd.DataFrame, y: pd.Series, groups: np.ndarray, spec: Spec, weights: Weights) -> None:
        """Fit whatever turns rows into features."""
        self.encoder_ = encoder_of(X[self._columns(X, spec)])

    def _training_features(self, X: pd.DataFrame, groups: np.ndarray) -> pd.DataFrame:
        return self._features(X)

    def _features(self, X: pd.DataFrame) -> pd.DataFrame:
        return encoded(self.encoder_, X)

    def _columns(self, X: pd.DataFrame, spec: Spec) -> list[str]:
        return [name for name in X.columns if self.needs_group or name not in spec.protected_columns]

    def _train(self, features: pd.DataFrame, y: pd.Series, groups: np.ndarray, weights: Weights) -> Any:
        return fit_learner(learner_for(self.estimator, y), features, y.to_numpy(), weights)

    def predict(self, X: pd.DataFrame) -> np.ndarray:
        return self.model_.predict(self._features(X))

    @available_if(lambda self: hasattr(self.model_, "predict_proba"))
    def predict_proba(self, X: pd.DataFrame) -> np.ndarray:
        return self.model_.predict_proba(self._features(X))
