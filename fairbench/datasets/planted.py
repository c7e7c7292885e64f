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
from fairbench.datasets.base import Dataset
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


class Planted(Dataset):
    """Real people with true twins. No model of the adapter's has a part in it, so it flatters none.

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
    ) -> None:
        table, tiers = as_pandas(table), [as_names(tier) for tier in as_names(order)]
        names = [name for tier in tiers for name in tier]
        _check(table, names, protected, disadvantage, size, rank_correlation)
        rng, graph = np.random.default_rng(derive_seed(seed, "planted")), CausalGraph.from_tiers([protected, *tiers])
        self._real, self._groups = table[names].copy(), (rng.random(len(table)) < 0.5).astype(np.int64)
        outcome = ScoredColumn(table[names[-1]], None, rng)
        self._columns = {name: ScoredColumn(table[name], outcome.middles, rng) for name in names[:-1]} | {
            names[-1]: outcome
        }
        able = names[:-1]
        if disadvantage == "categories" and not (able := [name for name in able if self._columns[name].is_category]):
            raise FairbenchError("No feature is a category. Add one to `order`, or choose another disadvantage.")
        if disadvantage == "subgroup" and not (able := [name for name in able if name not in tiers[0]]):
            raise FairbenchError("A subgroup needs a feature after the first. Add one, or choose another disadvantage.")
        hit = {able[i] for i in rng.permutation(len(able))[: -(-2 * len(able) // 3)]}
        self._equations = {
            name: _Equation(
                column,
                {parent: self._columns[parent] for parent in graph.parents(name) if parent != protected},
                disadvantage if name in hit else "none",
                size,
                rank_correlation,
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

    def twin_error(self, twins: pd.DataFrame) -> float:
        """The root mean squared distance from the real rows in normal scores, over group 1's features.

        `twins` may be any of the rows, such as a test set, under their index labels.
        """
        twins, names = as_pandas(twins), list(self._columns)[:-1]
        if not self._real.index.is_unique or (rows := self._real.index.get_indexer(twins.index)).min(initial=0) < 0:
            raise FairbenchError("Twins are matched to people by the index. Keep the table's, and make it unique.")
        if lacking := [name for name in names if name not in twins]:
            raise FairbenchError(f"The twins lack the column {lacking[0]!r}. Pass all of the features.")
        if not (moved := self._groups[rows] == 1).any():
            raise FairbenchError("None of these rows is in group 1. Pass more of them.")
        misses = []
        for name in names:
            column = self._columns[name]
            misses.append((column.scores_of(twins[name]) - column.middles[rows])[moved & column.known[rows]])
            if np.isnan(misses[-1]).any():
                raise FairbenchError(f"Some twins have no {name!r}, or a level that the table lacks. Give each one.")
        return float(np.sqrt(np.mean(np.concatenate(misses) ** 2)))

    def _scores(self, groups: np.ndarray, held: dict[str, FloatArray]) -> dict[str, FloatArray]:
        scores: dict[str, FloatArray] = {}
        for name, equation in self._equations.items():
            scores[name] = held[name] if name in held else equation(scores, groups)
        return scores

    def _frame(self, protected: str, groups: np.ndarray, held: dict[str, FloatArray]) -> pd.DataFrame:
        values = {name: self._columns[name].values_at(own) for name, own in self._scores(groups, held).items()}
        return pd.DataFrame({protected: groups, **values}, index=self._real.index)


class _Equation:
    """One column's normal scores, given those of its parents and the group."""

    def __init__(
        self,
        column: ScoredColumn,
        parents: dict[str, ScoredColumn],
        disadvantage: str,
        size: float,
        rank_correlation: float,
        rng: np.random.Generator,
    ) -> None:
        self.column, self.parents, self.disadvantage, self.size = column, parents, disadvantage, size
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
        self.chances, self.donors = rng.random(n), _donors(column, rng) if disadvantage == "categories" else None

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


def _check(table: Any, names: list[str], protected: str, disadvantage: str, size: Any, correlation: Any) -> None:
    require_choice("disadvantage", disadvantage, DISADVANTAGES)
    if not isinstance(table, pd.DataFrame):
        raise FairbenchError(f"The table must be a DataFrame, not a {type(table).__name__}.")
    if len(names) < 2 or len(set(names)) < len(names):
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
    if not isinstance(size, Real) or not 0 <= float(size) < np.inf:
        raise FairbenchError(f"size must be a number of 0 or more, not {size!r}.")
    if disadvantage == "categories" and float(size) > 1:
        raise FairbenchError(f"For categories, size is the share who move, and cannot be {size!r}. Use at most 1.")
    if not isinstance(correlation, Real) or not 0 <= float(correlation) <= 1:
        raise FairbenchError(f"rank_correlation must lie between 0 and 1, not {correlation!r}.")
