"""A real table in which a random half is given a known disadvantage, so that their real rows are their true twins."""

from collections.abc import Callable, Iterable, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from fairbench.adapt.draws import derive_seed
from fairbench.columns.arrays import FloatArray
from fairbench.columns.frames import as_pandas
from fairbench.datasets.known_twins import KnownTwins
from fairbench.datasets.normal_scores import ScoredColumn
from fairbench.errors import FairbenchError, nearest, require_choice
from fairbench.graph import CausalGraph, as_names, require_variables
from fairbench.spec import Spec

_FEWEST_ROWS = 20
# How far a person falls, from their own score, an earlier column's, and the size. All are in normal scores.
_FALLS: dict[str, Callable[[FloatArray, FloatArray, float], Any]] = {
    "shift": lambda own, earlier, size: size * (1 + np.tanh(earlier) / 2),
    "spread": lambda own, earlier, size: own * size / (1 + size),
    "ceiling": lambda own, earlier, size: np.maximum(own - earlier / 2, 0) * 2 * size / (1 + 2 * size),
    "subgroup": lambda own, earlier, size: 2 * size * (earlier > 0),
}
DISADVANTAGES = (*_FALLS, "categories", "none")


class Planted(KnownTwins):
    """Real people with true twins. No fitted model of the adapter's has a part in it.

    By default it does meet the adapter's assumptions: the order is right, and people keep their ranks.

    A coin puts each row in group 0, which stays as it is, or in group 1. There, two features in three are moved in
    normal scores, where "down" is against the outcome, and each column gets what its parents pass on by their linear
    slopes. The outcome gets only that. Every value is one that the table has, and a missing cell stays missing.

    Parameters
    ----------
    table : a DataFrame
    order : its columns in causal order, or tiers of them. The last is the outcome. Other columns are left out.
    disadvantage : "shift" lowers everyone, some more than others; "spread" narrows the group; "ceiling" holds back
        those above a level that follows an earlier column; "subgroup" lowers only the upper half of an earlier column;
        "categories" sends people from half of each category's levels to other levels; "none" adds no effect
    size : about the shift in standard deviations; for "categories", the share of those levels' people who move
    rank_correlation : how well people keep their rank given their parents. Below 1, no method can find the true twins.
    seed : decides the groups, the features that move, and the order within ties
    protected : the name of the new column with the group
    background : columns that come before those in `order`, and that the group does not affect
    confounding : with this correlation, the coin follows a hidden trait that all columns reflect. Group 1 is then worse
        off to begin with, and that part of the gap is no effect of the group.
    label_bias : a shift, as for `size`, that lowers group 1's outcome directly

    Examples
    --------
    >>> world = Planted(table, ["age", "degree", "pay", "promoted"], "ceiling")  # doctest: +SKIP
    >>> world.twin_error(world.spec.adapter().fit_transform(world.X, world.y))  # doctest: +SKIP
    """

    def __init__(
        self,
        table: pd.DataFrame,
        order: Sequence[str | Sequence[str]],
        disadvantage: str = "shift",
        size: float = 0.4,
        rank_correlation: float = 1.0,
        seed: int = 0,
        protected: str = "A",
        *,
        background: Sequence[str] = (),
        confounding: float = 0.0,
        label_bias: float = 0.0,
    ) -> None:
        table, tiers = as_pandas(table), [as_names(tier) for tier in as_names(order)]
        background = as_names(background)
        names = [*background, *(name for tier in tiers for name in tier)]
        _check_columns(table, names, len(background), protected)
        _check_sizes(disadvantage, size, label_bias, rank_correlation=rank_correlation, confounding=confounding)
        rng, graph = np.random.default_rng(derive_seed(seed, "planted")), planted_graph(protected, background, tiers)
        self._index, coins = table.index, ndtri(rng.random(len(table)).clip(1e-16))
        outcome = ScoredColumn(table[names[-1]], None, rng)
        self._columns = {name: ScoredColumn(table[name], outcome.middles, rng) for name in names[:-1]}
        self._columns[names[-1]] = outcome
        trait = np.sum([column.sign * column.scores for column in self._columns.values()], axis=0)
        self._groups = (confounding * trait / trait.std() + np.sqrt(1 - confounding**2) * coins < 0).astype(np.int64)
        able = names[len(background) : -1]
        if disadvantage == "categories" and not (able := [name for name in able if self._columns[name].is_category]):
            raise FairbenchError("No feature is a category. Add one to `order`, or choose another disadvantage.")
        if disadvantage == "subgroup" and not (able := [name for name in able if background or name not in tiers[0]]):
            raise FairbenchError("A subgroup needs a feature after the first. Add one, or choose another disadvantage.")
        effects = {able[i]: (disadvantage, size) for i in rng.permutation(len(able))[: -(-2 * len(able) // 3)]}
        effects[names[-1]] = "shift", label_bias
        self._equations = {
            name: _Equation(
                column,
                {parent: self._columns[parent] for parent in graph.parents(name) if parent != protected},
                effects.get(name, ("none", 0.0)),
                1.0 if name in background else rank_correlation,
                rng,
            )
            for name, column in self._columns.items()
        }
        spec = Spec(graph, protected, 0, names[-1])
        super().__init__(self._frame(protected, self._groups, {}), spec)

    def counterfactual(self, level: int = 0, resolvers: Iterable[str] = ()) -> pd.DataFrame:
        """Every row's true twin in group `level`, with the resolvers held. In group 0 and with none, the real rows."""
        require_choice("level", level, (0, 1))
        require_variables(self.spec.graph, as_names(resolvers), "resolver")
        observed = self._scores(self._groups, {})
        held = {name: observed[name] for name in as_names(resolvers) if name in observed}
        return self._frame(str(self.spec.protected), np.full(len(self._groups), level), held)

    def _scores(self, groups: np.ndarray, held: dict[str, FloatArray]) -> dict[str, FloatArray]:
        scores: dict[str, FloatArray] = {}
        for name, equation in self._equations.items():
            scores[name] = held[name] if name in held else equation(scores, groups)
        return scores

    def _frame(self, protected: str, groups: np.ndarray, held: dict[str, FloatArray]) -> pd.DataFrame:
        values = {name: self._columns[name].values_at(own) for name, own in self._scores(groups, held).items()}
        return pd.DataFrame({protected: groups, **values}, index=self._index)


def planted_graph(protected: str, background: list[str], tiers: Sequence[str | Sequence[str]]) -> CausalGraph:
    """Each variable is a child of all before it, but the background is none of the group."""
    parents = CausalGraph.from_tiers([protected, *background, *tiers]).to_dict()
    return CausalGraph(parents | {name: background[:i] for i, name in enumerate(background)})


class _Equation:
    """One column's normal scores, given those of its parents and the group."""

    def __init__(
        self,
        column: ScoredColumn,
        parents: dict[str, ScoredColumn],
        effect: tuple[str, float],
        rank_correlation: float,
        rng: np.random.Generator,
    ) -> None:
        self.column, self.parents, (self.disadvantage, self.size) = column, parents, effect
        n, known = len(column.scores), column.known
        causes = np.column_stack([np.ones(n), *(parent.scores for parent in parents.values())])
        slopes = np.linalg.lstsq(causes[known], column.scores[known], rcond=None)[0]
        self.slopes, rest = dict(zip(parents, slopes[1:], strict=True)), (column.scores - causes @ slopes)[known]
        # People change places among the residuals, so their distribution stays as it is.
        kept = rank_correlation * ndtri((rest.argsort().argsort() + 0.5) / len(rest))
        places = (kept + np.sqrt(1 - rank_correlation**2) * rng.normal(size=len(rest))).argsort().argsort()
        self.reshuffle = np.zeros(n)
        self.reshuffle[known] = np.sort(rest)[places] - rest
        self.earlier = list(parents)[rng.integers(len(parents))] if parents else None
        self.chances, self.donors = rng.random(n), _donors(column, rng) if self.disadvantage == "categories" else None

    def __call__(self, world: dict[str, FloatArray], groups: np.ndarray) -> FloatArray:
        column = self.column
        scores = column.scores + groups * self.reshuffle
        scores += sum(slope * (world[name] - self.parents[name].scores) for name, slope in self.slopes.items())
        if self.donors is not None:
            donors = self.donors[column.rows_at(scores)]
            scores = np.where((groups == 1) & (self.chances < self.size) & (donors >= 0), column.scores[donors], scores)
        elif self.disadvantage != "none":
            earlier = np.zeros(len(scores))
            if self.earlier is not None:  # as it is seen, without the order within its ties
                parent = self.parents[self.earlier]
                earlier = np.where(parent.known, parent.middles[parent.rows_at(world[self.earlier])], 0)
            scores -= groups * column.sign * _FALLS[self.disadvantage](column.sign * scores, earlier, self.size)
        return np.where(column.known, scores, 0)


def _donors(column: ScoredColumn, rng: np.random.Generator) -> np.ndarray:
    """For each row in a level that loses people, a row in the level that gains them; -1 for the others."""
    levels = rng.permutation(np.unique(column.numbers[column.known]))
    donors = np.full(len(column.numbers), -1)
    for pair in zip(levels[::2], levels[1::2], strict=False):
        gains, loses = sorted(pair, key=lambda level: column.sign * level)
        rows = np.flatnonzero(column.numbers == loses)
        donors[rows] = rng.choice(np.flatnonzero(column.numbers == gains), len(rows))
    return donors


def _check_columns(table: Any, names: list[str], n_background: int, protected: str) -> None:
    if not isinstance(table, pd.DataFrame):
        raise FairbenchError(f"The table must be a DataFrame, not a {type(table).__name__}.")
    if len(names) < n_background + 2 or len(set(names)) < len(names):
        raise FairbenchError("`order` must list at least one feature and then the outcome, each once.")
    if protected in names:
        raise FairbenchError(f"The table's own {protected!r} is in `order`. Name the new column with `protected`.")
    for name in names:
        if name not in table.columns:
            raise FairbenchError(f"{name!r} in `order` is not a column. {nearest(name, table.columns, 'Columns')}")
        if list(table.columns).count(name) > 1:
            raise FairbenchError(f"The table has column {name!r} twice. Rename or drop one.")
        if table[name].count() < _FEWEST_ROWS:
            raise FairbenchError(f"Column {name!r} has fewer than {_FEWEST_ROWS} values. Use a larger table.")
        if table[name].dtype.kind in "mMc":
            raise FairbenchError(f"Column {name!r} has dtype {table[name].dtype}. Turn it into a number, such as days.")


def _check_sizes(disadvantage: str, size: Any, label_bias: Any, **correlations: Any) -> None:
    require_choice("disadvantage", disadvantage, DISADVANTAGES)
    for name, value in (("size", size), ("label_bias", label_bias)):
        if not isinstance(value, Real) or not 0 <= float(value) < np.inf:
            raise FairbenchError(f"{name} must be a number of 0 or more, not {value!r}.")
    if disadvantage == "categories" and float(size) > 1:
        raise FairbenchError(f"For categories, size is the share who move, and cannot be {size!r}. Use at most 1.")
    for name, value in correlations.items():
        if not isinstance(value, Real) or not 0 <= float(value) <= 1:
            raise FairbenchError(f"{name} must lie between 0 and 1, not {value!r}.")
