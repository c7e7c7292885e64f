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

from fairbench.errors import FairbenchError
from fairbench.estimators.learners import fit_learner
from fairbench.methods.encoding import encoded, encoder_of
from fairbench.spec import Spec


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

    def __init__(self, estimator: Any) -> None:
        self.estimator = estimator

    def inapplicable(self, spec: Spec, y: pd.Series) -> str | None:
        """Why the method cannot run on this problem, if it cannot."""
        return "it needs a binary outcome" if self.needs_binary_outcome and is_continuous(y) else None

    def fit(self, X: pd.DataFrame, y: pd.Series, sensitive_features: np.ndarray, spec: Spec) -> Self:
        self.encoder_ = encoder_of(X[self._columns(X, spec)])
        self.model_ = self._train(self._features(X), y, sensitive_features)
        return self

    def _features(self, X: pd.DataFrame) -> pd.DataFrame:
        return encoded(self.encoder_, X)

    def _columns(self, X: pd.DataFrame, spec: Spec) -> list[str]:
        return [name for name in X.columns if self.needs_group or name not in spec.protected_columns]

    def _train(self, features: pd.DataFrame, y: pd.Series, groups: np.ndarray) -> Any:
        return fit_learner(learner_for(self.estimator, y), features, y.to_numpy())

    def predict(self, X: pd.DataFrame) -> np.ndarray:
        return self.model_.predict(self._features(X))

    @available_if(lambda self: hasattr(self.model_, "predict_proba"))
    def predict_proba(self, X: pd.DataFrame) -> np.ndarray:
        return self.model_.predict_proba(self._features(X))
