"""What the methods share that give the learner other features."""

from abc import ABC, abstractmethod

import numpy as np
import pandas as pd
from sklearn.utils.metaestimators import available_if

from fairbench.methods.base import Method, Weights
from fairbench.spec import Spec


class Represented(Method, ABC):
    """The learner on a representation of the rows, which is fitted to the training rows alone."""

    @abstractmethod
    def _learn(self, X: pd.DataFrame, y: pd.Series, groups: np.ndarray, spec: Spec, weights: Weights) -> None: ...

    @abstractmethod
    def transform(self, X: pd.DataFrame, groups: np.ndarray) -> pd.DataFrame:
        """The features that the learner sees."""

    def _training_features(self, X: pd.DataFrame, groups: np.ndarray) -> pd.DataFrame:
        return self.transform(X, groups)

    def predict(self, X: pd.DataFrame, sensitive_features: np.ndarray) -> np.ndarray:  # type: ignore[override]
        return self.model_.predict(self.transform(X, sensitive_features))

    @available_if(lambda self: hasattr(self.model_, "predict_proba"))
    def predict_proba(self, X: pd.DataFrame, sensitive_features: np.ndarray) -> np.ndarray:
        return self.model_.predict_proba(self.transform(X, sensitive_features))
