"""The disparate-impact remover (Feldman, Friedler, Moeller, Scheidegger and Venkatasubramanian, 2015).

aif360's version repairs each table by its own quantiles, which would fit to the test rows. It also leaves categories
and ties alone. No function of such a value can make the groups alike, so here they are repaired at random.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from fairbench.adapt.draws import derive_seed, uniform_draws
from fairbench.columns.arrays import FloatArray
from fairbench.columns.identities import row_identities
from fairbench.methods.base import Weights
from fairbench.methods.encoding import encoder_of
from fairbench.methods.representation import Represented
from fairbench.spec import Spec


class ImpactRemover(Represented):
    """Each feature's distribution in each group moves by `repair` of the way to the median of the groups'.

    A row's draws follow from its label in the index and from `random_state`.
    """

    takes_weights = False

    def __init__(self, estimator: Any, repair: float = 1.0, random_state: int | None = None) -> None:
        self.estimator = estimator
        self.repair = repair
        self.random_state = random_state

    def _learn(self, X: pd.DataFrame, y: pd.Series, groups: np.ndarray, spec: Spec, weights: Weights) -> None:
        kept = X.drop(columns=spec.protected_columns)
        self.encoder_ = encoder_of(kept)
        self.seed_ = int(np.random.default_rng(self.random_state).integers(2**32))
        features = self._features(X).to_numpy()
        self.repairs_ = [(place, kind(features[:, place], groups)) for place, kind in _places(kept)]

    def transform(self, X: pd.DataFrame, groups: np.ndarray) -> pd.DataFrame:
        features, identities = self._features(X), row_identities(X.index)
        values = features.to_numpy(copy=True)
        for number, (place, repair) in enumerate(self.repairs_):
            draws = [uniform_draws(identities, derive_seed(self.seed_, number, turn)) for turn in range(2)]
            values[:, place] = repair(values[:, place], groups, self.repair, draws)
        return pd.DataFrame(values, features.index, features.columns)


class _Numbers:
    """A value moves towards the median of the groups' values at its quantile, which is drawn among its ties."""

    def __init__(self, values: FloatArray, groups: np.ndarray) -> None:
        self.by_group = [np.sort(values[groups == group]) for group in range(groups.max() + 1)]
        self.known = np.unique(values)

    def __call__(self, values: FloatArray, groups: np.ndarray, repair: float, draws: list[FloatArray]) -> FloatArray:
        levels = np.empty(len(values))
        for group, own in enumerate(self.by_group):
            rows = groups == group
            first, last = (np.searchsorted(own, values[rows], side) for side in ("left", "right"))
            levels[rows] = (first + draws[0][rows] * (last - first)) / len(own)
        places = [own[np.minimum(levels * len(own), len(own) - 1).astype(np.int64)] for own in self.by_group]
        repaired = values + repair * (np.median(places, axis=0) - values)
        # Onto a neighbour that occurs, or a tree would read the group off the fractions. The draw keeps the mean.
        position = np.interp(repaired, self.known, np.arange(len(self.known)))
        return self.known[position.astype(np.int64) + (draws[1] < position % 1)]


class _Categories:
    """A group's surplus in a level, over the median of the groups' shares, goes to the levels where it falls short."""

    def __init__(self, one_hot: FloatArray, groups: np.ndarray) -> None:
        shares = np.array([one_hot[groups == group].mean(axis=0) for group in range(groups.max() + 1)])
        # A blank is no level, and has all zeros. It is repaired like one.
        shares = np.column_stack([shares, np.maximum(1 - shares.sum(axis=1), 0)])
        median = np.median(shares, axis=0)
        surplus = shares - (median / median.sum() if median.sum() > 1e-9 else shares.mean(axis=0))
        self.leaving = np.maximum(surplus, 0) / np.maximum(shares, 1e-12)
        self.shortfall = np.maximum(-surplus, 0).cumsum(axis=1)

    def __call__(self, one_hot: FloatArray, groups: np.ndarray, repair: float, draws: list[FloatArray]) -> FloatArray:
        levels = np.where(one_hot.any(axis=1), one_hot.argmax(axis=1), one_hot.shape[1])
        moves = draws[0] < repair * self.leaving[groups, levels]
        shortfall = self.shortfall[groups[moves]]
        levels[moves] = (shortfall < draws[1][moves, None] * shortfall[:, -1:]).sum(axis=1)
        return (levels[:, None] == np.arange(one_hot.shape[1])).astype(float)


def _places(X: pd.DataFrame) -> Iterator[tuple[int | slice, type[_Numbers | _Categories]]]:
    """Where each column lies among the encoded ones, and its repair. Only categories take more than two places."""
    start = 0
    for name in X.columns:
        width = encoder_of(X[[name]]).transform(X.head(1)).shape[1]
        if width > 2:
            yield slice(start, start + width), _Categories
        else:
            yield from ((place, _Numbers) for place in range(start, start + width))
        start += width
