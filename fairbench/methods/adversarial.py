"""Adversarial debiasing (Zhang, Lemoine and Mitchell, 2018), from fairlearn."""

from collections.abc import Sequence
from typing import Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.metaestimators import available_if

from fairbench.columns.features import FeatureEncoder
from fairbench.errors import require_choice
from fairbench.extras import require_extra
from fairbench.methods.base import is_continuous
from fairbench.methods.network_settings import check_network_settings
from fairbench.spec import Spec

_CRITERIA = {
    "demographic_parity": "demographic_parity",
    "parity": "demographic_parity",
    "counterfactual": "demographic_parity",  # which it implies
    "equal_opportunity": "equal_opportunity",
    "equalized_odds": "equalized_odds",
}


class Adversarial(BaseEstimator):
    """A network that predicts the outcome, while a second one fails to tell the group from its predictions.

    `alpha` weighs the second one's loss. Under a `constraint` on error rates, that one sees the label too. The
    network takes the configured learner's place, and needs the extra `[neural]`.
    """

    needs_extra = "neural"

    def __init__(
        self,
        alpha: float = 3.0,
        constraint: str = "demographic_parity",
        sees_protected: bool = True,
        predictor_layers: Sequence[int] = (32,),
        steps: int = 400,
        batch_size: int = 256,
        learning_rate: float = 0.02,
        random_state: int | None = None,
    ) -> None:
        self.alpha = alpha
        self.constraint = constraint
        self.sees_protected = sees_protected
        self.predictor_layers = predictor_layers
        self.steps = steps
        self.batch_size = batch_size
        self.learning_rate = learning_rate
        self.random_state = random_state

    @property
    def needs_group(self) -> bool:
        return self.sees_protected

    def inapplicable(self, spec: Spec, y: pd.Series) -> str | None:
        """Why the method cannot run on this problem, if it cannot."""
        on_errors = self.constraint in ("equal_opportunity", "equalized_odds")
        return f"{self.constraint} needs a binary outcome" if on_errors and is_continuous(y) else None

    def fit(self, X: pd.DataFrame, y: pd.Series, sensitive_features: np.ndarray, spec: Spec) -> Self:
        require_choice("constraint", self.constraint, _CRITERIA)
        check_network_settings(self)
        require_extra(self.needs_extra, "adversarial")
        from fairbench.neural.adversaries import Predictor, play

        # As categories, so that three groups coded 0, 1, 2 are not taken for a number.
        seen = X.astype(dict.fromkeys(spec.protected_columns, "category"))
        self.encoder_ = FeatureEncoder(scale=True).fit(
            seen if self.sees_protected else X.drop(columns=spec.protected_columns)
        )
        rng, labels, features = np.random.default_rng(self.random_state), y.to_numpy(float), self._features(X)
        self.centre_, self.spread_ = 0.0, 1.0
        if is_continuous(y):
            # fairlearn takes whole numbers for classes. Off centre, even two equally common values are not whole.
            self.spread_ = labels.std() or 1.0
            self.centre_ = labels.mean() + 0.01 * self.spread_
        self.predictor_ = Predictor(features.shape[1], self.predictor_layers, not is_continuous(y), rng)
        play(
            self.predictor_,
            features,
            (labels - self.centre_) / self.spread_,
            sensitive_features,
            criterion=_CRITERIA[self.constraint],
            alpha=self.alpha,
            steps=self.steps,
            batch_size=self.batch_size,
            learning_rate=self.learning_rate,
            rng=rng,
        )
        return self

    def _features(self, X: pd.DataFrame) -> np.ndarray:
        return self.encoder_.transform(X).to_numpy()

    def _scores(self, X: pd.DataFrame) -> np.ndarray:
        return self.predictor_.predict(self._features(X)) * self.spread_ + self.centre_

    def predict(self, X: pd.DataFrame) -> np.ndarray:
        return self.predict_proba(X).argmax(axis=1) if self.predictor_.is_binary else self._scores(X)

    @available_if(lambda self: self.predictor_.is_binary)
    def predict_proba(self, X: pd.DataFrame) -> np.ndarray:
        chances = self._scores(X)
        return np.column_stack([1 - chances, chances])
