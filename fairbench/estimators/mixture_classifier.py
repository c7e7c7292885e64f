"""A classifier that scores a person as the mean of their twins in every group."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import ClassifierMixin

from fairbench.columns.arrays import FloatArray
from fairbench.columns.frames import as_pandas
from fairbench.errors import FairbenchError
from fairbench.estimators.frozen import NEEDS_PROBABILITIES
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
        It may also be a native LightGBM, XGBoost or statsmodels model that predicts chances.
    strength : how far each score goes from the estimator's own (0) to the mixture's, after the parity map (1)
    parity : whether to map each group's scores, keeping their order, so that parity holds at every threshold. The map
        is fitted on three-fold held-out scores. "auto" does so for two classes, unless there are resolvers.
    max_twins : the mean is exact for a person with at most this many twins in a group. Of more, a fixed, evenly
        spread choice of this many is used.
    encode : as for `FairAdaptClassifier`

    Attributes
    ----------
    adapter_, estimator_ : the fitted copies
    threshold_ : the estimator's own threshold on the second class's probability, which `predict` keeps; None if it
        takes the likeliest class. An estimator that does neither gives a warning.
    shares_ : each group's share of the training rows, or of their weight
    parity_shift_ : for each group, its mean held-out score before and after the map, and the mean size of the move;
        None without a map. A mean that moves much is a sign of a wrong graph, and gives a warning.

    Examples
    --------
    >>> model = TwinMixtureClassifier(adapter, HistGradientBoostingClassifier()).fit(X, y)  # doctest: +SKIP
    >>> model.predict(X_new), model.twins(X_new)  # doctest: +SKIP
    """

    @property
    def classes_(self) -> np.ndarray:
        return np.asarray(self._scorer.classes)

    @property
    def threshold_(self) -> float | None:
        return self._scorer.rule.cut

    def predict_proba(self, X: pd.DataFrame) -> FloatArray:
        """The class probabilities."""
        return self._scores(X)

    def predict(self, X: pd.DataFrame) -> np.ndarray:
        """The class that the estimator would choose at these probabilities."""
        return classify(self, X, self._scores(X))

    def _check_options(self, y: Any) -> None:
        super()._check_options(y)
        if not self._is_frozen and not hasattr(self.estimator, "predict_proba"):
            raise FairbenchError(NEEDS_PROBABILITIES)


def classify(model: TwinMixtureClassifier, X: pd.DataFrame, probabilities: FloatArray) -> np.ndarray:
    """What `predict` returns, for a caller that has the rows' probabilities."""
    scorer = model._scorer
    return model.classes_[scorer.rule(probabilities) if model.strength > 0 else scorer.own_decisions(as_pandas(X))]
