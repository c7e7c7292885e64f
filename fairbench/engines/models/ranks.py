"""Any kind of variable by its ranks: P(V <= v) = Phi(z + move(z, parents)), where z is v's normal score over all rows.

The move is a sum of shapes in z times features of the parents. Ties are intervals of z, so they need no special case.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from fairbench.columns.arrays import FloatArray, IntArray, distinct_rows
from fairbench.engines.base import N_FOLDS, Distribution
from fairbench.engines.models.rank_basis import Basis
from fairbench.engines.models.rank_kernels import multiply_columns, rising_table

# A level further out than this would reach the marginal's polynomial tail, which no row vouches for.
_EDGE = 1e-7
_BULK = 3.0  # beyond it, normal scores are squeezed, so that outliers keep levels of their own


@dataclass(frozen=True)
class Ranked(Distribution):
    """A feature is the product of the basis functions in its row of `factors`.

    `moves[fold]` has each feature's move at each knot, without that fold; the last is from all rows.
    """

    marginal: Distribution
    knots: FloatArray
    basis: Basis
    factors: IntArray
    moves: FloatArray
    takes_keys: bool = False

    def _table(self, parents: FloatArray) -> tuple[FloatArray, IntArray, FloatArray]:
        """Each distinct row's moved knots, each row's place among those, and the knots. Both have two far ends."""
        folds = parents[:, -1:] % N_FOLDS if self.takes_keys else np.full((len(parents), 1), N_FOLDS)
        X, rows = distinct_rows(np.hstack([parents[:, : -1 if self.takes_keys else None], folds]))
        knots = np.r_[self.knots[0] - 20, self.knots, self.knots[-1] + 20]
        features = multiply_columns(self.basis(X), self.factors)
        return rising_table(features, self.moves, X[:, -1].astype(np.int64), knots), rows, knots

    def _moved(self, parents: FloatArray, levels: FloatArray) -> FloatArray:
        """Levels over all rows as levels given the parents. `levels` has one row, or one for each row of those."""
        (table, rows, knots), scores = self._table(parents), np.clip(ndtri(np.clip(levels, 0, 1)), -9, 9)
        at = np.searchsorted(knots, scores) - 1
        own = np.arange(len(table)) if len(levels) == 1 else rows
        low, high = table[own[:, None], at], table[own[:, None], at + 1]
        moved = ndtr(_squeezed(low + (scores - knots[at]) / np.diff(knots)[at] * (high - low), np.log1p))
        moved = np.where((levels > 0) & (levels < 1), moved, levels)
        return moved[rows] if len(levels) == 1 else moved

    def cdf(self, parents: FloatArray, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        below, at = self._moved(parents, np.column_stack(self.marginal.cdf(parents[:, :0], values))).T
        return below, at

    def cumulative(self, parents: FloatArray, n_levels: int) -> FloatArray:
        return self._moved(parents, self.marginal.cumulative(np.empty((1, 0)), n_levels))

    def quantile(self, parents: FloatArray, levels: FloatArray) -> FloatArray:
        return self.quantiles(parents, levels[:, None])[:, 0]

    def quantiles(self, parents: FloatArray, grid: FloatArray) -> FloatArray:
        (table, rows, knots), scores = self._table(parents), _squeezed(ndtri(grid.clip(1e-15, 1 - 1e-15)), np.expm1)
        at = (table[rows, None, 1:-1] < scores[..., None]).sum(axis=2)
        low, high = table[rows[:, None], at], table[rows[:, None], at + 1]
        levels = ndtr(knots[at] + (scores - low) / (high - low) * np.diff(knots)[at]).clip(_EDGE, 1 - _EDGE)
        return self.marginal.quantile(np.empty((levels.size, 0)), levels.ravel()).reshape(levels.shape)


def _squeezed(scores: FloatArray, bend: Callable[[FloatArray], FloatArray]) -> FloatArray:
    inside = np.clip(scores, -_BULK, _BULK)
    return inside + np.sign(scores) * bend(np.abs(scores - inside))
