"""A classifier that sees only twins."""

import numpy as np
import pandas as pd
from sklearn.base import ClassifierMixin
from sklearn.utils.metaestimators import available_if

from fairbench.columns.arrays import FloatArray
from fairbench.errors import FairbenchError
from fairbench.estimators.decisions import mean_rule, rule_of
from fairbench.estimators.learners import outputs
from fairbench.estimators.predictor import FairPredictor


class FairAdaptClassifier(ClassifierMixin, FairPredictor):
    """Train any classifier so that it predicts from each row's twin.

    Parameters
    ----------
    adapter : FairAdapter
    estimator : a scikit-learn classifier
    training : what the estimator is trained on. It always predicts from twins.

        - "adapted": twins and their adapted labels (the paper's option B).
        - "original": the data as given (option A).
        - "original_labels": twins with the labels as given. Refused with resolvers.
        - "cv": by `cv`-fold cross-validation, the best score among the options whose mean parity gap is within
          `gap_tolerance` of the smallest. With resolvers a gap is meant to remain, and the score alone decides.
    worlds : "baseline", or "all" for the non-baseline approach: adapt to every group in turn, train one estimator
        for each world's labels on all worlds' features, and average their probabilities and their thresholds
    encode : whether to one-hot encode categories, standardise numbers and fill missing values for the estimator.
        "auto" does so unless the estimator holds a ColumnTransformer or an encoder, or is set to take categories.

    Attributes
    ----------
    adapter_, estimator_ : the fitted copies (`adapters_` and `estimators_` hold one for each world)
    training_ : the option in use
    cv_results_ : each option's mean score and gap, after training="cv"
    """

    @property
    def classes_(self) -> np.ndarray:
        return np.unique(np.concatenate([estimator.classes_ for estimator in self.estimators_]))

    def predict(self, X: pd.DataFrame) -> np.ndarray:
        """The class of each row's twin."""
        return self._classify(self._features(X))

    @available_if(lambda self: hasattr(self.estimator, "predict_proba"))
    def predict_proba(self, X: pd.DataFrame) -> FloatArray:
        """The class probabilities of each row's twin."""
        return self._probabilities(self._features(X))

    @available_if(lambda self: hasattr(self.estimator, "decision_function") and self.worlds == "baseline")
    def decision_function(self, X: pd.DataFrame) -> FloatArray:
        """The estimator's decision function at each row's twin."""
        features = self._features(X)
        return self.estimator_.decision_function(features)

    def _check_options(self) -> None:
        super()._check_options()
        if self.worlds == "all" and not hasattr(self.estimator, "predict_proba"):
            raise FairbenchError("worlds='all' averages probabilities. Choose an estimator with predict_proba.")

    def _probabilities(self, features: pd.DataFrame) -> FloatArray:
        return np.mean([outputs(estimator, features, self.classes_) for estimator in self.estimators_], axis=0)

    def _learn_to_decide(self, features: pd.DataFrame) -> None:
        if len(self.estimators_) > 1:
            self._rule = mean_rule([rule_of(each, features, self.classes_) for each in self.estimators_])
            self._rule.warn_of_misses()

    def _classify(self, features: pd.DataFrame) -> np.ndarray:
        if len(self.estimators_) == 1:
            return self.estimator_.predict(features)
        return self.classes_[self._rule(self._probabilities(features))]

    def _as_number(self, predictions: np.ndarray, y: pd.Series) -> FloatArray:
        return (predictions == self.classes_[-1]).astype(float)

    def _outputs(self, features: pd.DataFrame) -> dict[str, np.ndarray]:
        shown = {"prediction": self._classify(features)}
        if hasattr(self, "predict_proba"):
            shown["probability"] = self._probabilities(features)[:, -1]
        return shown


def predict_with_proba(model: FairAdaptClassifier, X: pd.DataFrame) -> dict[str, np.ndarray]:
    """What `predict` and `predict_proba` return, by their names, from one adaptation of the rows."""
    features = model._features(X)
    answers = {"predict": model._classify(features)}
    return answers | ({"predict_proba": model._probabilities(features)} if hasattr(model, "predict_proba") else {})
