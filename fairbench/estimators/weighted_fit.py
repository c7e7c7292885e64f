"""Get sampling weights to any learner, however it is wrapped, whether or not the user has metadata routing on."""

import warnings
from copy import deepcopy
from inspect import signature
from typing import Any

import numpy as np
import pandas as pd
from sklearn import config_context
from sklearn.calibration import CalibratedClassifierCV
from sklearn.ensemble import StackingClassifier, StackingRegressor, VotingClassifier, VotingRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.metrics import get_scorer
from sklearn.pipeline import Pipeline
from sklearn.utils.metadata_routing import get_routing_for_object
from sklearn.utils.validation import has_fit_parameter

from fairbench.columns.arrays import FloatArray
from fairbench.columns.weights import drawn_by_weight
from fairbench.errors import FairbenchWarning


def fit_weighted(learner: Any, features: pd.DataFrame, labels: np.ndarray, weights: FloatArray) -> Any:
    """Fit this learner, which must be the caller's own copy."""
    inner, steps, is_wrapped = _innermost(learner)
    if isinstance(inner, FrozenEstimator):  # only a threshold or the like is left to fit
        return _fit_to_drawn_rows(learner, features, labels, weights)
    for each in (inner, *(_innermost(part)[0] for part in _candidates(learner) if hasattr(part, "predict"))):
        if not _takes_weights(each) or (is_wrapped and not _allows_routing(each)):
            where = f" inside a {type(learner).__name__}" if _takes_weights(each) else ""
            warnings.warn(
                f"This {type(each).__name__} takes no sample_weight{where}, so it gets rows drawn in proportion to "
                "the weights, some of them several times. An estimator that takes weights is more precise.",
                FairbenchWarning,
                stacklevel=2,
            )
            return _fit_to_drawn_rows(learner, features, labels, weights)
    # A search or a threshold passes weights on, to its scorer too, only by routing. Some learners refuse routing.
    with config_context(enable_metadata_routing=is_wrapped):
        if is_wrapped:
            for part in (learner, *_candidates(learner)):
                _request_weights(part)
        keyword = "sample_weight" if is_wrapped else "__".join([*steps, "sample_weight"])
        return learner.fit(features, labels, **{keyword: weights})


def _innermost(learner: Any) -> tuple[Any, list[str], bool]:
    """The part that has to take the weights, the pipelines' steps to it, and whether it is in any other wrapper."""
    steps, is_wrapped = [], False
    while not isinstance(learner, FrozenEstimator) and not _takes_weights(learner):
        if isinstance(learner, Pipeline):
            name, learner = learner.steps[-1]
            steps.append(name)
        elif hasattr(learner, "estimator") and type(learner).__module__.startswith("sklearn."):
            learner, is_wrapped = learner.estimator, True
        else:
            break
    return learner, steps, is_wrapped


def _takes_weights(learner: Any) -> bool:
    if isinstance(learner, CalibratedClassifierCV) and not isinstance(learner.estimator, FrozenEstimator | None):
        return bool(has_fit_parameter(learner.estimator, "sample_weight"))  # or it weights only the calibration
    return has_fit_parameter(learner, "sample_weight") or _hands_weights_to_all(learner)


def _allows_routing(learner: Any) -> bool:
    try:
        with config_context(enable_metadata_routing=True):
            get_routing_for_object(learner)
    except NotImplementedError:
        return False
    return True


def _candidates(learner: Any) -> list[Any]:
    """The estimators that a search tries in place of its own."""
    grids: list[Any] = []
    for name, value in learner.get_params(deep=True).items():
        if name.rpartition("__")[2] in ("param_grid", "param_distributions") and value is not None:
            grids += value if isinstance(value, list | tuple) else [value]
    choices = [values for grid in grids for values in grid.values() if isinstance(values, list | tuple)]
    return [value for values in choices for value in values if hasattr(value, "fit")]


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
