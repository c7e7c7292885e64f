"""What the rank model is built from: knots and shapes along the variable, and functions of each parent."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import ndtr, ndtri

from fairbench.columns.arrays import FloatArray, IntArray
from fairbench.columns.weights import taken
from fairbench.engines.base import Sample, groups_of
from fairbench.engines.models.rank_kernels import interpolate_columns

KNOTS, _REACH = 32, 2.7  # evenly spaced normal scores
_COMMON = 0.02  # a value with this share of the rows gets a knot on each side
_WAVES = 6


def spread_cuts(shares: FloatArray) -> IntArray:
    """Which of these rising cumulative shares get a knot."""
    if len(shares) <= KNOTS:
        return np.arange(len(shares))
    even = np.searchsorted(shares, ndtr(np.linspace(-_REACH, _REACH, KNOTS)))
    common = np.flatnonzero(np.diff(shares, prepend=0, append=1) > _COMMON)
    return np.unique(np.clip(np.r_[even, common - 1, common], 0, len(shares) - 1))


def _waves(scores: FloatArray, count: int) -> FloatArray:
    return np.cos(np.pi * np.arange(2, 2 + count) * ndtr(scores / 1.5)[..., None])


def shapes_at(knots: FloatArray) -> FloatArray:
    """A level, a spread and ever faster and smaller waves, a column each, of which a row of data tells separately."""
    shapes = np.column_stack([np.ones(len(knots)), knots, _waves(knots, len(knots))])[:, : len(knots)]
    slopes = np.diff(np.diag(np.exp(-(knots**2) / 2) / np.sqrt(2 * np.pi)), axis=0, prepend=0, append=0)
    root = slopes / np.sqrt(np.diff(ndtr(knots), prepend=0, append=1))[:, None]
    return np.linalg.pinv(root) @ np.linalg.qr(root @ shapes)[0] / np.clip(np.arange(len(knots)) - 1, 1, 6)


def _ranks(knots: FloatArray, values: FloatArray, weights: FloatArray | None) -> FloatArray:
    """What the rows below each knot count for, and those up to it."""
    ordered = np.sort(values)
    ranks = np.array([np.searchsorted(ordered, knots, side) for side in ("left", "right")], dtype=float)
    return ranks if weights is None else np.r_[0, np.cumsum(weights[np.argsort(values)])][ranks.astype(np.int64)]


class Parent:
    """One parent's functions: an indicator of each level, or its normal score (the `lines`) and a few waves.

    `tables` has their values by function, group and knot: first by the rank among all rows, which shared terms take,
    and then by the rank in the row's own group, which the group's terms take. That one is about the same for a
    person and their twin, so what the shared terms miss is not mistaken for an effect of the group.
    """

    def __init__(self, sample: Sample, column: int, members: list[IntArray]) -> None:
        values = np.ascontiguousarray(sample.parents[:, column])
        distinct, counts = np.unique(values, return_counts=True)
        cuts = spread_cuts(np.cumsum(counts[:-1]) / len(values))
        kept = distinct[np.unique(np.r_[0, cuts, cuts + 1, len(distinct) - 1])]
        is_category = sample.nominal[column] and len(distinct) > 2
        kept = distinct if is_category else kept
        ranks = np.array([_ranks(kept, values[rows], taken(sample.weights, rows)) for rows in members])
        below, upto = np.concatenate([ranks.sum(axis=0, keepdims=True), ranks]).transpose(1, 0, 2)
        weights = np.diff(upto, axis=1, prepend=0) / upto[:, -1:]
        if is_category:
            self.lines, functions = len(kept), np.broadcast_to(np.eye(len(kept)), (len(upto), len(kept), len(kept)))
        else:
            scores = ndtri((below + upto + 1) / (2 * upto[:, -1:] + 2))
            self.lines, functions = 1, np.dstack([scores, _waves(scores, min(_WAVES, len(kept) - 2))])
            centred = (functions[0] - weights[0] @ functions[0]) * np.sqrt(weights[0])[:, None]
            functions = functions @ np.linalg.pinv(np.linalg.qr(centred, mode="r"), 1e-3)
        self.column, self.knots, self.width = column, kept, functions.shape[2]
        functions = functions - np.einsum("gk,gkf->gf", weights, functions)[:, None]
        functions = (functions / np.maximum(np.arange(self.width) + 1 - self.lines, 1) ** 0.7).transpose(2, 0, 1)
        self.tables = np.concatenate([functions[:, [0] * len(members)], functions[:, 1:]])


@dataclass(frozen=True)
class Basis:
    """Piecewise linear functions: the i-th is of column `columns[i]`, and `tables[group, :, i]` at its knots."""

    knots: FloatArray
    tables: FloatArray
    columns: IntArray
    grouped: bool

    @classmethod
    def of(cls, constants: FloatArray, parents: list[Parent], grouped: bool) -> Self:
        """First the functions that are constant in each group, and then each parent's."""
        width = max((len(parent.knots) for parent in parents), default=2)
        knots = np.zeros((parents[-1].column + 1 if parents else 1, width))
        tables, columns = [np.repeat(constants[..., None], width, axis=2)], [0] * len(constants)
        for parent in parents:
            padded = np.minimum(np.arange(width), len(parent.knots) - 1)
            knots[parent.column] = parent.knots[padded]
            tables.append(parent.tables[..., padded])
            columns += [parent.column] * len(parent.tables)
        return cls(knots, np.ascontiguousarray(np.concatenate(tables).transpose(1, 2, 0)), np.array(columns), grouped)

    def __call__(self, X: FloatArray, dtype: type = np.float64) -> FloatArray:
        values: FloatArray = np.empty((len(X), len(self.columns)), dtype)
        groups = groups_of(X, self.grouped)
        interpolate_columns(np.ascontiguousarray(X), groups, self.knots, self.tables, self.columns, values)
        return values

    def take(self, functions: IntArray) -> Self:
        return replace(self, tables=self.tables.take(functions, axis=2), columns=self.columns[functions])
