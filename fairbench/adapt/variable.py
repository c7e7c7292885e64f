"""One variable's fitted model: from its value to its quantile, and from there to its twin."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from fairbench.adapt.couplings import draw_quantile, zero_one_transport
from fairbench.adapt.draws import variable_seed
from fairbench.adapt.reach import Reach
from fairbench.columns.arrays import BoolArray, FloatArray, IntArray, chunks, thin
from fairbench.columns.groups import crossed_codes
from fairbench.columns.kinds import Column
from fairbench.columns.weights import as_evidence, taken
from fairbench.engines.base import Distribution, Engine, Sample
from fairbench.engines.choosing.auto import choose
from fairbench.engines.choosing.selection import select
from fairbench.engines.models.marginal import fences
from fairbench.engines.stopping import checkpoint
from fairbench.errors import FairbenchError, SmallGroupError

Encoded = Mapping[str, FloatArray]
MOST_FIT_ROWS = 100_000
_FEWEST_VALUES = 3
_TAIL, _MOST_STRETCH = 0.005, 1.5


@dataclass(frozen=True)
class _Parent:
    name: str
    nominal: bool
    fill: float
    flags_missing: bool

    @classmethod
    def learn(cls, column: Column, values: FloatArray) -> "_Parent":
        """Missing is a level, or a flag beside the median, if training has it; otherwise it is the typical value."""
        present = values[~np.isnan(values)]
        has_missing = len(present) < len(values)
        if column.kind != "nominal":
            return cls(column.name, False, float(np.median(present)) if len(present) else 0.0, has_missing)
        fill = len(column.levels or ()) if has_missing else np.bincount(present.astype(np.int64)).argmax()
        return cls(column.name, True, float(fill), False)


def _caps(values: FloatArray) -> tuple[float, float]:
    """An extreme that many rows share, such as a top-coded income, is a limit that no twin passes."""
    low, high = (np.count_nonzero(values == end) >= max(5, 0.005 * len(values)) for end in (values.min(), values.max()))
    return values.min() if low else -np.inf, values.max() if high else np.inf


class VariableModel:
    """The distribution of one variable given its conditioning set.

    The protected columns in that set are crossed into one group. `keys` marks training rows (-1 for others): those
    that were fitted are answered by fits that did not see them.
    """

    def __init__(
        self,
        column: Column,
        protected: list[Column],
        others: list[Column],
        data: Encoded,
        keys: IntArray,
        engine: str | Engine,
        seed: int,
        weights: FloatArray | None = None,
    ) -> None:
        self.column, self.protected = column, [parent.name for parent in protected]
        self._group_columns = protected
        rows = np.flatnonzero((keys >= 0) & ~np.isnan(data[column.name]) & (True if weights is None else weights > 0))
        self._groups = np.unique(self._crossed(data, np.flatnonzero(keys >= 0)))
        groups = np.searchsorted(self._groups, self._crossed(data, rows))
        if np.bincount(groups, minlength=len(self._groups)).min() < _FEWEST_VALUES:
            raise SmallGroupError(
                f"Column {column.name!r} has fewer than {_FEWEST_VALUES} values in one protected group, too few to "
                "estimate. Fill it, or take it out of the graph."
            )
        if len(rows) > MOST_FIT_ROWS:
            kept = thin(groups, keys[rows], MOST_FIT_ROWS)
            rows, groups = rows[kept], groups[kept]
        self._fitted_keys = np.zeros(keys.max() + 2, dtype=bool)  # the spare entry answers for key -1
        self._fitted_keys[keys[rows]] = True
        self._parents = [_Parent.learn(parent, data[parent.name][rows]) for parent in others]
        self.has_other_parents = bool(others)
        nominal = [True] * bool(protected)
        for parent in self._parents:
            nominal += [parent.nominal] + [False] * parent.flags_missing
        self.n_levels = None if column.support is None else len(column.support)
        sample = Sample(
            self.parents(data, rows),
            self._training_values(data[column.name][rows], seed),
            np.array(nominal, dtype=bool),
            self.n_levels,
            column.point_masses,
            keys[rows],
            seed,
            as_evidence(taken(weights, rows), groups),  # given the group, how heavily it was sampled says nothing
        )
        self.reach = Reach(sample, bool(protected))
        self._caps = self._fences = -np.inf, np.inf
        if engine == "auto":
            values = data[column.name][rows]
            self.selection = choose(sample, bool(protected), self._cuts(values), unordered=column.kind == "nominal")
            self._caps = _caps(values)
            if self.selection.by_ranks:
                self._fences = fences(values, column.point_masses)
        else:
            self.selection = select(engine, sample, bool(protected))
        # A CDF is straight across a narrow cell, unless many rows share that cell and the model follows their ranks.
        self._narrow = 0.0 if engine == "auto" and column.heaps else column.spread / 100

    def _training_values(self, values: FloatArray, seed: int) -> FloatArray:
        if self.column.support is not None:
            return np.searchsorted(self.column.support, values).astype(float)
        low, high = self.column.cells(values)
        return low + (high - low) * np.random.default_rng(seed).random(len(values))

    def _cuts(self, values: FloatArray) -> FloatArray:
        """The places, on the engines' scale, that part no equal values."""
        if self.column.support is not None:
            return np.arange(len(self.column.support), dtype=float)
        points = np.nextafter(self.column.point_masses, -np.inf)
        return np.sort(np.r_[self.column.cells(np.unique(values))[1], points])

    def differ(self, source: FloatArray, target: FloatArray) -> BoolArray:
        """The rows whose two sets of parents give two distributions, as far as the model can tell."""
        changed = source != target
        if self.protected and (alike := self.selection.alike) is not None:
            changed[:, 0] = alike[source[:, 0].astype(np.int64)] != alike[target[:, 0].astype(np.int64)]
        return np.asarray(changed.any(axis=1))

    def _crossed(self, data: Encoded, rows: IntArray) -> FloatArray:
        return np.zeros(len(rows)) + crossed_codes(
            self._group_columns, {name: data[name][rows] for name in self.protected}
        )

    def parents(self, data: Encoded, rows: IntArray) -> FloatArray:
        """The matrix that engines see for these rows."""
        columns = []
        if self.protected:
            crossed = self._crossed(data, rows)
            if not np.isin(crossed, self._groups).all():
                raise FairbenchError(
                    f"Adapting {self.column.name!r} needs a combination of {', '.join(self.protected)} that "
                    "training lacks. Make all of these adaptation parents, or none."
                )
            columns.append(np.searchsorted(self._groups, crossed).astype(float))
        for parent in self._parents:
            values = data[parent.name][rows]
            missing = np.isnan(values)
            columns += [np.where(missing, parent.fill, values)] + [missing.astype(float)] * parent.flags_missing
        return np.column_stack(columns) if columns else np.empty((len(rows), 0))

    def _batches(self, keys: IntArray) -> Iterator[tuple[Distribution, IntArray, FloatArray]]:
        """Batches of rows, each with the distribution that answers for it and the key column that it takes."""
        fitted: BoolArray = self._fitted_keys[keys]
        fit, width = self.selection.fit, min(self.n_levels or 128, 256)
        for distribution, mask, n_keys in ((fit.held_out, fitted, 1), (fit.full, ~fitted, 0)):
            members = np.flatnonzero(mask)
            for chunk in chunks(len(members), width):
                rows = members[chunk]
                checkpoint()
                yield distribution, rows, keys[rows, None][:, :n_keys].astype(float)

    def _step_of(
        self, distribution: Distribution, X: FloatArray, values: FloatArray, draw: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """The two ends of each value's step of the CDF."""
        support = self.column.support
        if support is None:
            low, high = self.column.cells(values - self._excess(values))
            # One look at a drawn place in a narrow cell is enough.
            is_wide = high - low > self._narrow
            below, at = distribution.cdf(X, np.where(is_wide, low, low + draw * (high - low)))
            if len(wide := np.flatnonzero(is_wide)):
                at = at.copy()
                at[wide] = distribution.cdf(X[wide], high[wide])[1]
            return below, at
        codes = np.minimum(np.searchsorted(support, values), len(support) - 1)
        below, at = distribution.cdf(X, codes.astype(float))
        # A number that training lacks has a step of no width, at its place in the order.
        return np.where(values > support[-1], at, below), np.where(values < support[codes], below, at)

    def _values(self, distribution: Distribution, X: FloatArray, levels: FloatArray) -> FloatArray:
        values = distribution.quantile(X, levels)
        if not np.isfinite(values).all():
            raise FairbenchError(f"The engine for {self.column.name!r} returned NaN or infinity. Choose another.")
        if self.column.support is not None:
            return self.column.support[values.astype(np.int64)]
        return np.clip(values if self.column.heaps is None else self.column.heaps.gather(values), *self._caps)

    def levels(self, parents: FloatArray, values: FloatArray, draw: FloatArray, keys: IntArray) -> FloatArray:
        """Each row's conditional quantile, randomised inside a step of the CDF."""
        return draw_quantile(*self.steps(parents, values, draw, keys), draw)

    def steps(
        self, parents: FloatArray, values: FloatArray, draw: FloatArray, keys: IntArray
    ) -> tuple[FloatArray, FloatArray]:
        """The interval of quantiles that each row's value leaves open."""
        below, at = np.empty((2, len(values)))
        for distribution, rows, key in self._batches(keys):
            below[rows], at[rows] = self._step_of(
                distribution, np.hstack([parents[rows], key]), values[rows], draw[rows]
            )
        return below, at

    def cumulative(self, parents: FloatArray, keys: IntArray) -> FloatArray:
        """A discrete variable's CDF at every value of its support."""
        assert self.n_levels
        table = np.empty((len(keys), self.n_levels))
        for distribution, rows, key in self._batches(keys):
            table[rows] = distribution.cumulative(np.hstack([parents[rows], key]), self.n_levels)
        return table

    def training_levels(self, data: Encoded, rows: IntArray, keys: IntArray, seed: int) -> FloatArray:
        """The held-out quantiles of these training rows; NaN where the value is missing."""
        values = data[self.column.name][rows]
        known = ~np.isnan(values)
        draw = np.random.default_rng(variable_seed(seed, self.column.name, "levels")).random(np.count_nonzero(known))
        levels = np.full(len(rows), np.nan)
        levels[known] = self.levels(self.parents(data, rows[known]), values[known], draw, keys[rows[known]])
        return levels

    def values(self, parents: FloatArray, levels: FloatArray, keys: IntArray) -> FloatArray:
        """Each row's value at a conditional quantile."""
        values = np.empty(len(levels))
        for distribution, rows, key in self._batches(keys):
            values[rows] = self._values(distribution, np.hstack([parents[rows], key]), levels[rows])
        return values

    def monotone_twins(
        self, source: FloatArray, target: FloatArray, values: FloatArray, draw: FloatArray, keys: IntArray
    ) -> FloatArray:
        """Each value's quantile under its observed parents, inverted under its twin's parents."""
        levels, support = self.levels(source, values, draw, keys), self.column.support
        if support is None:
            return self.continuous_twins(source, target, values, levels, keys)
        return self.keeping_excess(self.values(target, levels, keys), values)

    def keeping_excess(self, twins: FloatArray, values: FloatArray) -> FloatArray:
        """A discrete number beyond the training range keeps its distance from the edge."""
        support = self.column.support
        if self.column.levels is None and support is not None:
            twins += values - np.clip(values, support[0], support[-1])
            if support[0] >= 0:
                twins = np.where(values >= 0, np.maximum(twins, 0), twins)
        return twins

    def _excess(self, values: FloatArray) -> FloatArray:
        """Ranks say nothing of outliers, so a model of ranks carries over what lies beyond the other rows."""
        return values - np.clip(values, *self._fences)

    def continuous_twins(
        self, source: FloatArray, target: FloatArray, values: FloatArray, levels: FloatArray, keys: IntArray
    ) -> FloatArray:
        """No model of values can vouch for its far tails, and the ratio of two would fling an outlier much further out.

        So the most extreme quantiles stop at an edge. What lies beyond is carried over, stretched a little at most.
        """
        inside = levels if self.selection.by_ranks else np.clip(levels, _TAIL, 1 - _TAIL)
        twins = self.values(target, inside, keys) + self._excess(values)
        if len(far := np.flatnonzero(inside != levels)):
            edge, quartile = self.values(source[far], inside[far], keys[far]), np.where(inside[far] > 0.5, 0.75, 0.25)
            reach = np.abs(edge - self.values(source[far], quartile, keys[far]))
            twins_reach = np.abs(twins[far] - self.values(target[far], quartile, keys[far]))
            stretch = np.divide(twins_reach, reach, out=np.ones(len(far)), where=(reach > 0) & (twins_reach > 0))
            twins[far] += (values[far] - edge) * np.minimum(stretch, _MOST_STRETCH)
            twins = np.clip(twins, np.minimum(values, self._caps[0]), np.maximum(values, self._caps[1]))
        return self.column.make_valid(twins, values)

    def zero_one_twins(
        self, source: FloatArray, target: FloatArray, values: FloatArray, draw: FloatArray, keys: IntArray
    ) -> FloatArray:
        """Twins that change as few values as the two distributions allow."""
        support = self.column.support
        assert support is not None
        codes = np.minimum(np.searchsorted(support, values), len(support) - 1)
        twins = np.empty(len(values))
        for rows in chunks(len(values), len(support)):
            observed, wanted = (
                np.diff(self.cumulative(X[rows], keys[rows]), axis=1, prepend=0) for X in (source, target)
            )
            twins[rows] = support[zero_one_transport(observed, wanted, codes[rows], draw[rows])]
        return np.where(support[codes] == values, twins, values)
