"""What the causal rivals share: a fair score that `strength` blends with the plain learner's."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.metaestimators import available_if

from fairbench.adapt.sharing import shared, shared_rows
from fairbench.columns.arrays import FloatArray
from fairbench.columns.features import FeatureEncoder
from fairbench.errors import FairbenchError
from fairbench.estimators.decisions import DecisionRule, rule_of
from fairbench.estimators.learners import fit_learner, fit_without_folds
from fairbench.methods.base import is_continuous, learner_for
from fairbench.methods.encoding import encoder_of, fingerprint
from fairbench.spec import Spec

Scorer = Callable[[pd.DataFrame], FloatArray]


def contents(*tables: pd.DataFrame | pd.Series) -> list[str]:
    """What identifies these tables apart from their row labels, which no causal rival reads."""
    return [fingerprint(pd.DataFrame(table).reset_index(drop=True)) for table in tables]


class Learner:
    """The configured learner with its encoder. Its score is the chance of the label 1, or a regressor's value."""

    def __init__(self, model: Any, encoder: FeatureEncoder) -> None:
        self.model, self.encoder = model, encoder

    @classmethod
    def fitted(cls, estimator: Any, X: pd.DataFrame, y: pd.Series) -> Self:
        encoder = encoder_of(X)
        return cls(fit_learner(learner_for(estimator, y), encoder.transform(X), y.to_numpy()), encoder)

    @classmethod
    def without_folds(cls, estimator: Any, X: pd.DataFrame, y: pd.Series, folds: np.ndarray) -> list[Self]:
        """For each fold, one that has not seen it."""
        encoder = encoder_of(X)
        models = fit_without_folds(learner_for(estimator, y), encoder.transform(X), y.to_numpy(), folds)
        return [cls(model, encoder) for model in models]

    def rule(self, X: pd.DataFrame) -> DecisionRule:
        """How it turns chances into decisions, as its training rows show."""
        has_chances = hasattr(self.model, "predict_proba")
        return rule_of(self.model, self.encoder.transform(X), range(2)) if has_chances else DecisionRule()

    def __call__(self, X: pd.DataFrame) -> FloatArray:
        features = self.encoder.transform(X)
        if not hasattr(self.model, "predict_proba"):
            return np.asarray(self.model.predict(features), dtype=float)
        return self.model.predict_proba(features) @ np.asarray(self.model.classes_, dtype=float)


class Blended(BaseEstimator, ABC):
    """Scores a row by ``strength * fair + (1 - strength) * plain``, and keeps the plain learner's threshold.

    Fits that differ in strength alone share work.
    """

    uses_twins = needs_group = True
    estimator: Any
    strength: float
    is_regression_: bool
    fair_: Any
    plain_: Learner
    rule_: DecisionRule

    @abstractmethod
    def _fit_fair(self, X: pd.DataFrame, y: pd.Series, spec: Spec) -> Scorer: ...

    def fit(self, X: pd.DataFrame, y: pd.Series, spec: Spec) -> Self:
        if not isinstance(self.strength, Real) or not 0 <= self.strength <= 1:
            raise FairbenchError(f"strength must lie between 0 and 1, not {self.strength!r}.")
        X = X.drop(columns=[spec.id_column], errors="ignore")
        settings = self.get_params(deep=False) | {"strength": None}
        self.is_regression_ = is_continuous(y)

        def fit_both() -> tuple[Scorer, Learner, DecisionRule]:
            fair, plain = self._fit_fair(X, y, spec), Learner.fitted(self.estimator, X, y)
            return fair, plain, plain.rule(X)

        self.fair_, self.plain_, self.rule_ = shared((type(self), settings, spec, contents(X, y)), fit_both)
        return self

    def predict(self, X: pd.DataFrame) -> np.ndarray:
        return self._scores(X) if self.is_regression_ else self.predict_with_proba(X)["predict"]

    @available_if(lambda self: not self.is_regression_)
    def predict_proba(self, X: pd.DataFrame) -> np.ndarray:
        return self.predict_with_proba(X)["predict_proba"]

    @available_if(lambda self: not self.is_regression_)
    def predict_with_proba(self, X: pd.DataFrame) -> dict[str, np.ndarray]:
        chances = self._scores(X)
        probabilities = np.column_stack([1 - chances, chances])
        return {"predict": self.rule_(probabilities), "predict_proba": probabilities}

    def _scores(self, X: pd.DataFrame) -> FloatArray:
        fair, plain = shared_rows(self.fair_, contents(X), lambda: (self.fair_(X), self.plain_(X)))
        return self.strength * (fair if self.is_regression_ else fair.clip(0, 1)) + (1 - self.strength) * plain
