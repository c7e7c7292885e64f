"""Someone else's fitted model as the mixture's learner."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from fairbench.columns.arrays import FloatArray
from fairbench.columns.asking import AskedModel
from fairbench.errors import FairbenchError

NEEDS_PROBABILITIES = "The mixture averages probabilities. Choose an estimator with predict_proba."


class FrozenLearner:
    """A native LightGBM, XGBoost or statsmodels classifier predicts chances, and its classes are 0, 1, ..."""

    def __init__(self, model: Any, protected: Sequence[str], classifies: bool, rows: pd.DataFrame) -> None:
        self._asked = asked = AskedModel(model, protected)
        self._predicts_chances = classifies and not asked.has_probabilities
        self.classes_ = np.asarray(getattr(asked.model, "classes_", ()))
        if self._predicts_chances:
            if not asked.scores_label_one:
                raise FairbenchError(NEEDS_PROBABILITIES)
            self.classes_ = np.arange(self.predict_proba(rows).shape[1])
        elif classifies and not len(self.classes_):
            asked.predict_proba(rows)  # says so if the model is not fitted
            raise FairbenchError("The model has no `classes_` to say what its probabilities are for. Give it those.")

    def predict(self, X: pd.DataFrame) -> np.ndarray:
        return self.predict_proba(X).argmax(axis=1) if self._predicts_chances else self._asked.predict(X)

    def predict_proba(self, X: pd.DataFrame) -> FloatArray:
        if not self._predicts_chances:
            return self._asked.predict_proba(X)
        chances = self._asked.predict(X).astype(float)
        if ((chances < 0) | (chances > 1)).any():
            raise FairbenchError(
                f"The model predicts {chances.min():.3g} to {chances.max():.3g}, which are no probabilities. "
                "To average those numbers, use TwinMixtureRegressor."
            )
        return np.column_stack([1 - chances, chances]) if chances.ndim == 1 else chances
