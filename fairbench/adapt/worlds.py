"""All the twins that a row's discrete values allow in another group, each with its chance. Nothing here is random.

Chances are whole numbers of parts, so that a row's result does not depend on the rounding of its neighbours' sums.
"""

from collections import ChainMap
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fairbench.adapt.adaptation import Adaptation
from fairbench.adapt.couplings import draw_quantile, monotone_shares, zero_one_shares
from fairbench.adapt.keepers import with_hidden
from fairbench.adapt.moves import Move
from fairbench.adapt.threads import map_in_threads
from fairbench.adapt.variable import Encoded, VariableModel
from fairbench.columns.arrays import FloatArray, IntArray, distinct_rows
from fairbench.columns.rows import Rows

_PARTS = 2**30
_BLOCK_CELLS, _BLOCK_ROWS = 4_000_000, (50, 1_000)  # few enough rows that threads share a batch
_GOLDEN = 0.6180339887498949  # its multiples spread evenly, and fall in step with no pattern


@dataclass(frozen=True)
class World:
    """Twins in one group. Twin i belongs to row `people[i]`, whose twins' `chances` add up to 1."""

    twins: pd.DataFrame
    people: IntArray
    chances: FloatArray

    def mean(self, values: FloatArray) -> FloatArray:
        """For each row, the mean of a value over its twins."""
        return np.bincount(self.people, self.chances * values).astype(np.float64)

    def likeliest(self) -> pd.DataFrame:
        order = np.lexsort((-self.chances, self.people))
        return self.twins.iloc[order[np.unique(self.people[order], return_index=True)[1]]]

    def central(self) -> pd.DataFrame:
        """The best guess for each row, column by column: the median, or the likeliest of unordered levels."""
        central = self.likeliest().copy()
        for name, column in self.twins.items():
            codes = pd.factorize(column, sort=(is_ordered := _is_ordered(column)), use_na_sentinel=False)[0]
            if is_ordered:
                order = np.lexsort((codes, self.people))
                picks = order[np.searchsorted(np.cumsum(self.chances[order]), np.arange(len(central)) + 0.5)]
            else:
                order = np.lexsort(
                    (-pd.Series(self.chances).groupby([self.people, codes]).transform("sum"), self.people)
                )
                picks = order[np.unique(self.people[order], return_index=True)[1]]
            central[name] = column.array.take(picks)
        return central


def _is_ordered(column: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(column) or bool(getattr(column.dtype, "ordered", False))


class _Repeated(dict[str, FloatArray]):
    """The picked rows of a table, of which a column is made only when it is asked for."""

    def __init__(self, table: Encoded, picks: IntArray) -> None:
        self.table, self.picks = table, picks

    def __missing__(self, name: str) -> FloatArray:
        return self.setdefault(name, self.table[name][self.picks])


@dataclass(frozen=True)
class _Branches:
    """Partly made twins, in the order of their rows. `twins` has only the variables that have had their turn."""

    people: IntArray
    parts: IntArray
    observed: _Repeated
    twins: dict[str, FloatArray]

    def take(self, picks: IntArray, parts: IntArray) -> "_Branches":
        observed = _Repeated(self.observed.table, self.observed.picks[picks])
        return _Branches(self.people[picks], parts, observed, {name: each[picks] for name, each in self.twins.items()})


def in_world(
    adaptation: Adaptation, X: pd.DataFrame, rows: Rows, group: int, most: int, n_jobs: int | None = None
) -> World:
    """The sum is exact for a row with at most `most` twins. Of more, that many are kept, evenly spread by chance.

    A row that is in the group already, or in none, is its own one twin.
    """
    widest = max((model.n_levels or most for model in adaptation.models.values()), default=1)
    size = int(np.clip(_BLOCK_CELLS // (most * widest), *_BLOCK_ROWS))
    blocks = np.array_split(np.arange(len(X)), max(-(-len(X) // size), 1))
    grown = map_in_threads(lambda block: _grow(adaptation, rows, block, group, most), blocks, n_jobs)
    people = np.concatenate([branches.people for branches in grown])
    shown = grown[0].twins.keys() & rows.data.keys()
    twins = {name: np.concatenate([branches.twins[name] for branches in grown]) for name in shown}
    observed = _Repeated(rows.data, people)
    frame = adaptation.as_frame(X.iloc[people], observed, twins)
    return World(frame, people, np.concatenate([branches.parts for branches in grown]) / _PARTS)


def _grow(adaptation: Adaptation, rows: Rows, block: IntArray, group: int, most: int) -> _Branches:
    outcome, outcome_model = adaptation.plan.outcome, adaptation.outcome_model
    observed = {name: values[block] for name, values in rows.data.items() if name != outcome}
    moves = (rows.groups >= 0) & (rows.groups != group)
    twins = {
        name: np.where(moves[block], codes[0], observed[name])
        for name, codes in adaptation.schema.groups.column_codes(np.array([group])).items()
    }
    branches = _Branches(block, np.full(len(block), _PARTS), _Repeated(observed, np.arange(len(block))), twins)
    if outcome_model is not None:
        # A feature is the outcome's child, so each outcome that the row may have is a branch too.
        which, name = np.flatnonzero(moves[block]), outcome_model.column.name
        twins[name] = np.full(len(block), np.nan)
        outcomes = _outcomes(outcome_model, outcome_model.parents(observed, which), rows.keys[block][which], most)
        branches = _split(branches, name, which, *outcomes, most, turn=0)
        observed = {each: branches.observed[each] for each in observed} | {name: branches.twins[name].copy()}
    unseen = {name: cells[branches.people] for name, cells in rows.unseen.items()}
    observed = with_hidden(adaptation.rules.keepers.values(), observed, unseen)
    branches = replace(branches, observed=_Repeated(observed, np.arange(len(branches.people))))
    for turn, step in enumerate(adaptation.steps, 1):
        if step.variable not in observed:
            continue
        branches.twins[step.variable] = branches.observed[step.variable].copy()
        so_far = ChainMap(branches.twins, branches.observed)
        movers, keys = np.flatnonzero(moves[branches.people]), rows.keys[branches.people]
        if (move := adaptation.begin(step, movers, branches.observed, so_far, keys)) and len(move.which):
            zero_one = adaptation.transport.get(step.variable) == "zero_one"
            options, chances = _options(move, zero_one, _levels(branches, most, turn)[move.which])
            branches = _split(branches, step.variable, move.which, move.mended(options), chances, most, turn)
    return branches


def _outcomes(model: VariableModel, parents: FloatArray, keys: IntArray, most: int) -> tuple[FloatArray, FloatArray]:
    if (support := model.column.support) is not None:
        return np.tile(support, (len(keys), 1)), model.cumulative(parents, keys)
    values = np.column_stack([model.values(parents, np.full(len(keys), level), keys) for level in _spread(most)])
    return values, np.tile(np.arange(1, most + 1) / most, (len(keys), 1))


def _spread(count: int) -> FloatArray:
    return (np.arange(count) + 0.5) / count


def _levels(branches: _Branches, most: int, turn: int) -> FloatArray:
    """For each branch, `most` even places in a step of the CDF. A small branch will be thinned, so it repeats a few."""
    counts = np.minimum(-(-2 * most * branches.parts // _PARTS), most)
    divisors = np.array([count for count in range(1, most + 1) if most % count == 0])
    counts = divisors[np.searchsorted(divisors, counts), None]
    position = np.arange(len(counts)) - np.searchsorted(branches.people, branches.people)
    offsets = np.where(counts < most, (position[:, None] * _GOLDEN + turn * 3**0.5) % 1, 0.5)
    return (np.arange(most) * counts // most + offsets) / counts


def _options(move: Move, zero_one: bool, levels: FloatArray) -> tuple[FloatArray, FloatArray]:
    """For each branch, the values that its twin can take, in order, and their cumulative chances."""
    model, source, target, values, keys = move.model, move.source, move.target, move.values, move.keys
    if (support := model.column.support) is not None and zero_one:
        codes = np.minimum(np.searchsorted(support, values), len(support) - 1)
        observed, wanted = (np.diff(model.cumulative(X, keys), axis=1, prepend=0) for X in (source, target))
        shares = np.where(move.is_fresh[:, None], wanted.cumsum(axis=1), zero_one_shares(observed, wanted, codes))
        return np.where((support[codes] == values)[:, None], support, values[:, None]), shares
    # A row's branches share their observed values.
    distinct, picks = distinct_rows(np.column_stack([source, values, keys]))
    ends = model.steps(distinct[:, :-2], distinct[:, -2], np.full(len(distinct), 0.5), distinct[:, -1].astype(np.int64))
    below, at = (np.where(move.is_fresh, side, end[picks]) for side, end in enumerate(ends))
    if support is not None:
        below, at = move.rescaled(np.arange(len(values)), below, at)
        options = model.keeping_excess(np.tile(support, (len(values), 1)), values[:, None])
        return options, monotone_shares(below, at, model.cumulative(target, keys))
    # A continuous value has one twin, unless it is a point mass or its cell is wide.
    most = levels.shape[1]
    is_wide = at - below > 1 / most
    levels = np.where(is_wide[:, None], levels, 0.5)[:, : most if is_wide.any() else 1]
    is_new = np.diff(levels, axis=1, prepend=-1) > 0
    each = np.nonzero(is_new)[0]
    quantiles = draw_quantile(below[each], at[each], levels[is_new])
    twins, own = np.empty(len(each)), ~move.is_fresh[each]
    rows = each[own]
    twins[own] = model.continuous_twins(source[rows], target[rows], values[rows], quantiles[own], keys[rows])
    twins, count = move.within_rules(twins, each, quantiles), levels.shape[1]
    options = twins[np.cumsum(is_new).reshape(levels.shape) - 1]
    return options, np.tile(np.arange(1, count + 1) / count, (len(values), 1))


def _split(
    branches: _Branches, name: str, which: IntArray, options: FloatArray, chances: FloatArray, most: int, turn: int
) -> _Branches:
    """Share out the parts of these branches among their options."""
    ends = np.rint(np.maximum.accumulate(chances, axis=1) * branches.parts[which, None]).astype(np.int64)
    ends[:, -1] = branches.parts[which]
    # Of equal options, the last takes all their parts.
    is_last = np.column_stack([options[:, 1:] != options[:, :-1], np.ones(len(which), dtype=bool)])
    parts = np.diff(np.maximum.accumulate(np.minimum(ends, ends[:, -1:]) * is_last, axis=1), axis=1, prepend=0)
    row, option = np.nonzero(parts)
    counts, is_split = np.ones(len(branches.people), np.int64), np.zeros(len(branches.people), dtype=bool)
    counts[which], is_split[which] = np.bincount(row, minlength=len(which)), True
    picks = np.repeat(np.arange(len(counts)), counts)
    new_parts, values = branches.parts[picks], branches.twins[name][picks]
    new_parts[is_split[picks]], values[is_split[picks]] = parts[row, option], options[row, option]
    new_parts = _thinned(branches.people[picks], new_parts, most, turn)
    kept = np.flatnonzero(new_parts)
    grown = branches.take(picks[kept], new_parts[kept])
    grown.twins[name] = values[kept]
    return grown


def _thinned(people: IntArray, parts: IntArray, most: int, turn: int) -> IntArray:
    """For a row with too many branches, put one mark in each of `most` equal stretches of its parts."""
    _, person, counts = np.unique(people, return_inverse=True, return_counts=True)
    crowded = counts[person] > most
    if not crowded.any():
        return parts
    offsets = (np.arange(most) * _GOLDEN + turn * 2**0.5) % 1
    marks, shares = (np.arange(most) + offsets) * _PARTS / most, np.arange(most + 1) * _PARTS // most
    ends = np.cumsum(parts) - person * _PARTS
    return np.where(crowded, shares[np.searchsorted(marks, ends)] - shares[np.searchsorted(marks, ends - parts)], parts)
