"""The engine interface: a `Sample` goes in and a `Distribution` comes out."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator

from fairbench.columns.arrays import BoolArray, FloatArray, IntArray, invert_table
from fairbench.columns.weights import taken

N_FOLDS = 3


@dataclass(frozen=True, eq=False)
class Sample:
    """The training rows of one variable. Nothing in it is missing.

    Attributes
    ----------
    parents : one column for each parent (there may be none); categories are coded 0, 1, ...
    values : the variable; codes 0 to `n_levels` - 1, in order, where it is discrete
    nominal : which columns of `parents` are unordered categories
    n_levels : None for a continuous variable
    point_masses : values that many rows of a continuous variable share
    keys : a distinct random whole number for each row, which decides its fold
    seed : for any randomness in the fit
    weights : sampling weights above 0, scaled to add up to about the effective number of rows; None if they are equal
    """

    parents: FloatArray
    values: FloatArray
    nominal: BoolArray
    n_levels: int | None
    point_masses: tuple[float, ...]
    keys: IntArray
    seed: int
    weights: FloatArray | None = None

    @property
    def counts(self) -> FloatArray:
        """What each row counts for: its weight, or 1."""
        return np.ones(len(self.values)) if self.weights is None else self.weights

    def take(self, rows: BoolArray | IntArray) -> Self:
        """The same sample with fewer rows."""
        weights = taken(self.weights, rows)
        return replace(
            self, parents=self.parents[rows], values=self.values[rows], keys=self.keys[rows], weights=weights
        )


class Distribution(ABC):
    """A fitted conditional distribution. Row i of every argument belongs to row i of `parents`."""

    @abstractmethod
    def cdf(self, parents: FloatArray, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """P(V < value) and P(V <= value), which differ only at a point mass."""

    @abstractmethod
    def quantile(self, parents: FloatArray, levels: FloatArray) -> FloatArray:
        """The smallest value whose CDF reaches the level."""

    def quantiles(self, parents: FloatArray, grid: FloatArray) -> FloatArray:
        """Every row's quantiles at every level of the grid. Override it to save time."""
        return np.column_stack([self.quantile(parents, np.full(len(parents), level)) for level in grid])

    def cumulative(self, parents: FloatArray, n_levels: int) -> FloatArray:
        """P(V <= code) for every row and every code of a discrete variable. Override it to save time."""
        codes = np.arange(n_levels, dtype=float)
        return np.column_stack([self.cdf(parents, np.full(len(parents), code))[1] for code in codes])


class DiscreteDistribution(Distribution):
    """A distribution of codes, which needs only `n_levels` and `cumulative`."""

    n_levels: int

    @abstractmethod
    def cumulative(self, parents: FloatArray, n_levels: int) -> FloatArray:
        """P(V <= code) for every row and every code."""

    def cdf(self, parents: FloatArray, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        table = self.cumulative(parents, self.n_levels)
        rows, codes = np.arange(len(values)), values.astype(np.int64)
        return np.where(codes > 0, table[rows, codes - 1], 0.0), table[rows, codes]

    def quantile(self, parents: FloatArray, levels: FloatArray) -> FloatArray:
        return invert_table(self.cumulative(parents, self.n_levels), levels).astype(float)


class Routed(Distribution):
    """Sends each row to one of several distributions, which do not see the column that decides."""

    def __init__(self, parts: Mapping[int, Distribution], column: int, modulus: int | None = None) -> None:
        self.parts, self.column, self.modulus = parts, column, modulus

    def _split(self, parents: FloatArray) -> Iterator[tuple[Distribution, IntArray, FloatArray]]:
        routes = parents[:, self.column].astype(np.int64)
        if self.modulus:
            routes %= self.modulus
        others = parents[:, 1:] if self.column == 0 else parents[:, :-1]
        for route in np.flatnonzero(np.bincount(routes)):
            rows = np.flatnonzero(routes == route)
            yield self.parts[int(route)], rows, others[rows]

    def _gather(self, parents: FloatArray, shape: tuple[int, ...], ask: Callable[..., Any]) -> FloatArray:
        answers = np.empty((len(parents), *shape))
        for part, rows, others in self._split(parents):
            answers[rows] = ask(part, others, rows)
        return answers

    def cdf(self, parents: FloatArray, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        both = self._gather(parents, (2,), lambda part, X, rows: np.column_stack(part.cdf(X, values[rows])))
        return both[:, 0], both[:, 1]

    def quantile(self, parents: FloatArray, levels: FloatArray) -> FloatArray:
        return self._gather(parents, (), lambda part, X, rows: part.quantile(X, levels[rows]))

    def quantiles(self, parents: FloatArray, grid: FloatArray) -> FloatArray:
        return self._gather(parents, (len(grid),), lambda part, X, _: part.quantiles(X, grid))

    def cumulative(self, parents: FloatArray, n_levels: int) -> FloatArray:
        return self._gather(parents, (n_levels,), lambda part, X, _: part.cumulative(X, n_levels))


@dataclass(frozen=True)
class CrossFit:
    """A fit that can answer for its own training rows without having seen them.

    `held_out` takes each row's key as one more, last, column of `parents`, and `full` is for new rows.
    """

    held_out: Distribution
    full: Distribution


class Engine(BaseEstimator, ABC):
    """A way to estimate a conditional distribution. `__init__` only stores settings and `fit` changes nothing.

    One that reads `sample.weights` says so by `takes_weights`. Any other gets rows drawn in proportion to them.
    """

    takes_weights = False

    @abstractmethod
    def fit(self, sample: Sample) -> Distribution:
        """Estimate the distribution of `sample.values` given `sample.parents`."""

    def _cross_fit(self, sample: Sample) -> CrossFit:
        folds = sample.keys % N_FOLDS
        parts = {}
        for fold in range(N_FOLDS):
            others = folds != fold
            parts[fold] = self.fit(sample.take(others) if others.any() else sample)
        return CrossFit(Routed(parts, column=-1, modulus=N_FOLDS), self.fit(sample))


def groups_of(parents: FloatArray, grouped: bool) -> IntArray:
    """Each row's protected group, which is the first parent if it is one at all."""
    return parents[:, 0].astype(np.int64) if grouped else np.zeros(len(parents), np.int64)


def with_classes(parents: FloatArray, classes: IntArray | None) -> FloatArray:
    """The parents with each group's class in place of the group."""
    return parents if classes is None else np.column_stack([classes[parents[:, 0].astype(np.int64)], parents[:, 1:]])


def split_by_group(sample: Sample) -> dict[int, Sample]:
    """A sample for each value of the first parent column, the protected group, without that column."""
    groups = sample.parents[:, 0]
    ungrouped = replace(sample, parents=sample.parents[:, 1:], nominal=sample.nominal[1:])
    return {int(group): ungrouped.take(groups == group) for group in np.unique(groups)}


def join_groups(fits: Mapping[int, CrossFit]) -> CrossFit:
    """One fit from those of the groups."""
    return CrossFit(
        Routed({group: fit.held_out for group, fit in fits.items()}, column=0),
        Routed({group: fit.full for group, fit in fits.items()}, column=0),
    )
