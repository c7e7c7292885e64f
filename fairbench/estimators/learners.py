"""Fit and query the learner inside a fair estimator or method."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from fairbench.adapt.sharing import shared
from fairbench.columns.arrays import FloatArray, IntArray
from fairbench.columns.weights import for_fitting, taken
from fairbench.estimators.weighted_fit import fit_weighted

HELD_OUT_FOLDS = 3


def plain_labels(y: pd.Series) -> np.ndarray:
    """Labels without pandas' extension dtypes, which scikit-learn takes for an unknown kind of target."""
    return y.to_numpy() if isinstance(y.dtype, np.dtype) and y.dtype != object else np.array(y.tolist())


def fit_copy(estimator: Any, features: pd.DataFrame, labels: np.ndarray, weights: FloatArray | None = None) -> Any:
    """A fitted copy. Sampling weights reach it with mean 1, so that a penalty weighs as it does without them."""
    if weights is not None and not (kept := weights > 0).all():
        features, labels, weights = features[kept], labels[kept], weights[kept]
    fresh, scaled = clone(estimator), for_fitting(weights)
    return fresh.fit(features, labels) if scaled is None else fit_weighted(fresh, features, labels, scaled)


def fit_learner(estimator: Any, features: pd.DataFrame, labels: np.ndarray, weights: FloatArray | None = None) -> Any:
    """The same, but made once inside `shared_fits`."""
    identity = clone(estimator), features, labels, weights
    return shared(identity, lambda: fit_copy(estimator, features, labels, weights))


def folds_within(groups: IntArray) -> IntArray:
    """Each row's fold, with each group shared out evenly. The seed is fixed, so that methods can share their fits."""
    shuffled = np.random.default_rng(0).permutation(len(groups))
    folds = np.empty(len(groups), np.int64)
    folds[shuffled[np.argsort(groups[shuffled], kind="stable")]] = np.arange(len(groups)) % HELD_OUT_FOLDS
    return folds


def fit_without_folds(
    estimator: Any, features: pd.DataFrame, labels: np.ndarray, folds: IntArray, weights: FloatArray | None = None
) -> list[Any]:
    """For each fold, a copy that has not seen it."""
    others = (folds != fold for fold in range(HELD_OUT_FOLDS))
    return [fit_learner(estimator, features[rows], labels[rows], taken(weights, rows)) for rows in others]


def positions(labels: Any, classes: Any) -> IntArray:
    """Each label's place among the classes."""
    places = {label: place for place, label in enumerate(classes)}  # in which True is 1
    return np.array([places.get(label, -1) for label in np.ravel(labels).tolist()], dtype=np.int64)


def outputs(learner: Any, features: Any, classes: Any) -> FloatArray:
    """A column for each of these classes' probability; with None for the classes, one for a regressor's prediction."""
    if classes is None:
        return np.asarray(learner.predict(features), dtype=float).reshape(-1, 1)
    chances = np.zeros((len(features), len(classes)))  # a fold or a world may lack a rare class
    chances[:, positions(learner.classes_, classes)] = learner.predict_proba(features)
    return chances
