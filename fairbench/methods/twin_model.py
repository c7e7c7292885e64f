"""A rival's twins: dequantise a row, let the rival move it to another group, and read off real values again."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.stats import qmc

from fairbench.adapt.draws import derive_seed
from fairbench.adapt.plan import Plan
from fairbench.columns.arrays import FloatArray, IntArray, distinct_rows
from fairbench.columns.groups import Groups
from fairbench.methods.margins import margins_of
from fairbench.spec import Spec

Values = dict[str, FloatArray]  # encoded columns
_NARROW_STEP = 0.005  # ties that hold less of the rows than this are not worth several draws


@dataclass(frozen=True)
class World:
    """The distinct twins of some rows in one group. `picks` has a row for each draw, and points into `twins`."""

    twins: pd.DataFrame
    picks: IntArray


class TwinModel(ABC):
    """A subclass learns to move the `moved` columns between groups. A blank or an unknown level stays as it is.

    Every row is dequantised at the same evenly spread points, so its twins depend on its values alone.
    """

    def __init__(self, X: pd.DataFrame, y: pd.Series, spec: Spec, draws: int, seed: int | None) -> None:
        self.plan = Plan(spec.graph, spec.protected, spec.outcome, spec.resolvers, spec.adaptation_parents)
        self.groups, self.seed = Groups(X, self.plan.protected, spec.baseline), derive_seed(seed, "twins")
        groups = self.groups.of(X)
        self.margins = margins_of(X, y, self.plan.order, groups == self.groups.baseline, spec)
        self.moved = [name for name in self.margins if name in self.plan.adapted]
        has_ties = any(self.margins[name].largest_share > _NARROW_STEP for name in self.moved)
        self._within = _spread_points(draws if has_ties else 1, len(self.moved), self.seed)
        if self.moved:
            self._fit(self._encode(X[groups >= 0]), groups[groups >= 0])

    @abstractmethod
    def _fit(self, values: Values, groups: IntArray) -> None: ...

    @abstractmethod
    def _move(self, values: Values, scores: Values, source: int, target: int) -> Values:
        """The moved columns' values for rows of one group. `scores` and the result have a row for each draw."""

    def world(self, X: pd.DataFrame, target: int) -> World:
        """Each row's twins in a group, one for each draw."""
        twins = self._twins(X, target, self._within[:, None])
        owners = np.broadcast_to(np.arange(len(X), dtype=float)[:, None], (*twins.shape[:2], 1))
        distinct, picks = distinct_rows(np.concatenate([owners, twins], axis=2).reshape(owners.size, -1))
        rows = X.iloc[distinct[:, 0].astype(np.int64)]
        return World(self._write(rows, distinct[:, 1:], target), picks.reshape(twins.shape[:2]))

    def best_guess(self, X: pd.DataFrame) -> pd.DataFrame:
        """The twins in the baseline group, with each column at its median over the draws."""
        twins = np.sort(self._twins(X, self.groups.baseline, self._within[:, None]), axis=0)
        return self._write(X, twins[len(twins) // 2], self.groups.baseline)

    def drawn(self, X: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        """A random twin in the baseline group for each row, so that together they have that group's distribution."""
        twins = self._twins(X, self.groups.baseline, rng.random((1, len(X), len(self.moved))))
        return self._write(X, twins[0], self.groups.baseline)

    def _encode(self, X: pd.DataFrame) -> Values:
        return {name: margin.column.encode(X[name]) for name, margin in self.margins.items()}

    def _twins(self, X: pd.DataFrame, target: int, within: FloatArray) -> FloatArray:
        """The moved columns, by draw, row and column."""
        values, groups = self._encode(X), self.groups.of(X)
        twins = np.empty((len(within), len(X), len(self.moved)))
        within = np.broadcast_to(within, twins.shape)
        for j, name in enumerate(self.moved):
            twins[..., j] = values[name]
        for source in set(groups.tolist()) - {target, -1} if self.moved else ():
            rows = np.flatnonzero(groups == source)
            own = {name: column[rows] for name, column in values.items()}
            scores = {
                name: self.margins[name].scores(own[name], within[:, rows, j]) for j, name in enumerate(self.moved)
            }
            moved = self._move(own, scores, source, target)
            for j, name in enumerate(self.moved):
                twins[:, rows, j] = np.where(np.isnan(own[name]), np.nan, moved[name])
        return twins

    def _write(self, X: pd.DataFrame, twins: FloatArray, target: int) -> pd.DataFrame:
        X, rows = X.copy(), np.flatnonzero(~np.isin(self.groups.of(X), (target, -1)))
        for name, codes in self.groups.column_codes(np.full(len(rows), target)).items():
            X[name] = self.groups.columns[name].write(X[name], rows, codes.astype(float)).array
        for name, column in zip(self.moved, twins.T, strict=True):
            known = rows[~np.isnan(column[rows])]
            X[name] = self.margins[name].column.write(X[name], known, column[known]).array
        return X


def _spread_points(n: int, dimensions: int, seed: int) -> FloatArray:
    """A Latin hypercube in the order of a Halton sequence, which spreads pairs of columns evenly too."""
    points = qmc.Halton(max(dimensions, 1), seed=seed).random(n)[:, :dimensions]
    return (points.argsort(axis=0).argsort(axis=0) + 0.5) / n
