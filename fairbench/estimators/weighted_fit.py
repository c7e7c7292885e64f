"""Get sampling weights to any learner, however it is wrapped, whether or not the user has metadata routing on."""

import warnings
from copy import deepcopy
from inspect import signature
from typing import Any

import numpy as np
import pandas as pd
from sklearn import config_context
from sklearn.ensemble import StackingClassifier, StackingRegressor, VotingClassifier, VotingRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.metrics import get_scorer
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import has_fit_parameter

from fairbench.columns.arrays import FloatArray
from fairbench.columns.weights import drawn_by_weight
from fairbench.errors import FairbenchWarning


def fit_weighted(learner: Any, features: pd.DataFrame, labels: np.ndarray, weights: FloatArray) -> Any:
    """Fit this learner, which must be the caller's own copy."""
    steps, inner, is_wrapped = [], learner, False
    while not isinstance(inner, FrozenEstimator) and not has_fit_parameter(inner, "sample_weight"):
        if isinstance(inner, Pipeline):
            name, inner = inner.steps[-1]
            steps.append(name)
        elif hasattr(inner, "estimator") and type(inner).__module__.startswith("sklearn."):
            inner, is_wrapped = inner.estimator, True
        elif _hands_weights_to_all(inner):
            break
        else:
            warnings.warn(
                f"This {type(inner).__name__} takes no sample_weight, so it gets rows drawn in proportion to the "
                "weights, some of them several times. An estimator that takes weights is more precise.",
                FairbenchWarning,
                stacklevel=2,
            )
            return _fit_to_drawn_rows(learner, features, labels, weights)
    if isinstance(inner, FrozenEstimator):  # only a threshold or the like is left to fit
        return _fit_to_drawn_rows(learner, features, labels, weights)
    # A search or a threshold passes weights on, to its scorer too, only by routing. Some learners refuse routing.
    with config_context(enable_metadata_routing=is_wrapped):
        if is_wrapped:
            _request_weights(learner)
        keyword = "sample_weight" if is_wrapped else "__".join([*steps, "sample_weight"])
        return learner.fit(features, labels, **{keyword: weights})


def _hands_weights_to_all(learner: Any) -> bool:
    is_ensemble = isinstance(learner, VotingClassifier | VotingRegressor | StackingClassifier | StackingRegressor)
    return is_ensemble and all(
        member == "drop" or has_fit_parameter(member, "sample_weight") for _, member in learner.estimators
    )


def _fit_to_drawn_rows(learner: Any, features: pd.DataFrame, labels: np.ndarray, weights: FloatArray) -> Any:
    rows = drawn_by_weight(weights, along=labels)
    return learner.fit(features.iloc[rows], labels[rows])


def _request_weights(learner: Any) -> None:
    for part in (learner, *learner.get_params(deep=True).values()):
        for method in ("fit", "score"):
            if (
                hasattr(part, f"set_{method}_request")
                and "sample_weight" in signature(getattr(part, method)).parameters
            ):
                getattr(part, f"set_{method}_request")(sample_weight=True)
        if isinstance(scoring := getattr(part, "scoring", None), list | tuple | set):
            scoring = {name: name for name in scoring}
        if scoring is not None and type(part).__module__.startswith("sklearn.model_selection"):
            many = isinstance(scoring, dict)
            part.scoring = {name: _weighted(each) for name, each in scoring.items()} if many else _weighted(scoring)


def _weighted(scoring: Any) -> Any:
    scorer = deepcopy(get_scorer(scoring))
    return scorer.set_score_request(sample_weight=True) if hasattr(scorer, "set_score_request") else scorer
