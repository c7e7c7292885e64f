"""A classifier that scores a person as the mean of their twins in every group."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import ClassifierMixin

from fairbench.columns.arrays import FloatArray, IntArray
from fairbench.errors import FairbenchError
from fairbench.estimators.mixture import TwinMixture


class TwinMixtureClassifier(ClassifierMixin, TwinMixture):
    """Score a person by ``sum over groups a of P(a) E[f(their twin in a)]``, where f is the plain classifier.

    If twins are the true counterfactuals, this is the best counterfactually fair predictor (Zhou et al.,
    arXiv:2409.01977). The mean is over the twins that discrete values allow, so the score is a function of the
    person's values alone, with no random draw. It needs the group when it decides.

    Parameters
    ----------
    adapter : FairAdapter. Its baseline only decides the order of unordered categories.
    estimator : a classifier with `predict_proba`, which is fitted to the data as they are; or one that is already
        fitted, in a `FrozenEstimator`. That one gets X as it is, and should not have been trained on these rows.
    parity : whether to map each group's scores, keeping their order, so that parity holds at every threshold. The map
        is fitted on three-fold held-out scores. "auto" does so for two classes, unless there are resolvers.
    max_twins : the mean is exact for a person with at most this many twins in a group. Of more, a fixed, evenly
        spread choice of this many is used.
    encode : as for `FairAdaptClassifier`

    Attributes
    ----------
    adapter_, estimator_ : the fitted copies
    shares_ : each group's share of the training rows
    parity_shift_ : for each group, its mean held-out score before and after the map, and the mean size of the move;
        None without a map. A mean that moves much is a sign of a wrong graph, and gives a warning.

    Examples
    --------
    >>> model = TwinMixtureClassifier(adapter, HistGradientBoostingClassifier()).fit(X, y)  # doctest: +SKIP
    >>> model.predict(X_new), model.twins(X_new)  # doctest: +SKIP
    """

    @property
    def classes_(self) -> np.ndarray:
        return self.estimator_.classes_

    def predict_proba(self, X: pd.DataFrame) -> FloatArray:
        """The class probabilities."""
        return self._scores(X)

    def predict(self, X: pd.DataFrame) -> np.ndarray:
        """The likeliest class."""
        likeliest = self._scores(X).argmax(axis=1)
        return self.classes_[likeliest]

    def _check_options(self, y: Any) -> None:
        super()._check_options(y)
        if not hasattr(self.estimator, "predict_proba"):
            raise FairbenchError("The mixture averages probabilities. Choose an estimator with predict_proba.")

    def _ask(self, learner: Any, features: Any) -> FloatArray:
        scores = np.zeros((len(features), len(self.classes_)))  # a fold may lack a rare class
        scores[:, [list(self.classes_).index(label) for label in learner.classes_]] = learner.predict_proba(features)
        return scores

    def _mapped(self, scores: FloatArray, groups: IntArray) -> FloatArray:
        if self._map is None or scores.shape[1] != 2:
            return scores
        chance = np.clip(super()._mapped(scores, groups), 0, 1)
        return np.hstack([1 - chance, chance])
