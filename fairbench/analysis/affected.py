"""What each person's twin would get, and the kinds of people for whom that differs most."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from sklearn.tree import DecisionTreeRegressor

from fairbench.adapt.adaptation import Adaptation
from fairbench.adapt.worlds import in_world
from fairbench.columns.arrays import FloatArray, IntArray
from fairbench.columns.kinds import Column
from fairbench.columns.rows import Rows
from fairbench.columns.weights import for_fitting, taken

CORRELATIONS = (0.9, 0.7, 0.5)  # of a person's ranks in the two groups
_SHARED_DRAWS, _OWN_DRAWS = 10_000, 100
_MOST_TWINS, _BATCH_ROWS = 32, 20_000
_FEWEST_PEOPLE, _MOST_KINDS = 30, 6


@dataclass(frozen=True, eq=False)
class Subjects:
    """Rows with their values, and a way to `ask` for their twins'. A value from `cut` up is a positive decision."""

    adaptation: Adaptation
    X: pd.DataFrame
    rows: Rows
    values: FloatArray
    ask: Callable[[pd.DataFrame], FloatArray]
    cut: float | None
    n_jobs: int | None

    @property
    def movers(self) -> IntArray:
        return np.flatnonzero((self.rows.groups >= 0) & (self.rows.groups != self.adaptation.schema.groups.baseline))

    def people(self) -> pd.DataFrame:
        """Each row's value, the mean over its twins, and their chance of lying on the other side of the cut."""
        people, baseline = self._unmoved(), self.adaptation.schema.groups.baseline
        for batch in _batches(self.movers, _BATCH_ROWS):
            world = in_world(
                self.adaptation, self.X.iloc[batch], self.rows.take(batch), baseline, _MOST_TWINS, self.n_jobs
            )
            for name, found in self._compared(batch[world.people], self.ask(world.twins)).items():
                people[name][batch] = world.mean(found)
        return pd.DataFrame({"value": self.values} | people, self.X.index)

    def own_chances(self, correlation: float, among: IntArray | None = None) -> FloatArray:
        """Under loosened ranks: each row's flip chance, or without a cut its twins' mean. Only `among` move."""
        name = "twin_value" if self.cut is None else "flip_chance"
        found = self._unmoved()[name]
        for batch in _batches(self.movers if among is None else among, 5 * _BATCH_ROWS // _OWN_DRAWS):
            found[batch] = self._drawn(batch.repeat(_OWN_DRAWS), correlation)[name].reshape(len(batch), -1).mean(axis=1)
        return found

    def loosened(self, people: pd.DataFrame) -> pd.DataFrame:
        """Means over those outside the baseline, by the correlation of their ranks. See `Audit.loosened`."""
        movers = self.movers
        weights = np.ones(len(movers)) if self.rows.weights is None else self.rows.weights[movers]
        exact = people.assign(change=people["twin_value"] - people["value"]).iloc[movers]
        records = {}
        if self.cut is None:
            picks, counts = _sample(exact["change"].to_numpy(), weights, [weights > 0])
            for correlation in (1.0, *CORRELATIONS):
                changes = self._drawn(movers[picks], correlation)["twin_value"] - self.values[movers[picks]]
                records[correlation] = {"distance": float(counts @ np.abs(changes))}
        else:
            flips = exact["flip_chance"].to_numpy()
            is_likely = flips >= 0.5
            picks, counts = _sample(flips, weights, [is_likely, ~is_likely])
            records[1.0] = _mean_flips(flips, is_likely, weights)
            for correlation in CORRELATIONS:
                drawn = self._drawn(movers[picks], correlation)["flip_chance"]
                records[correlation] = _mean_flips(drawn, is_likely[picks], counts)
        return pd.DataFrame(records).T.rename_axis("rank_correlation")

    def mean_change(self, people: pd.DataFrame) -> float:
        """From those outside the baseline to their twins. How well ranks are kept plays no part in it."""
        changes = (people["twin_value"] - people["value"]).iloc[self.movers]
        return float(np.average(changes, weights=taken(self.rows.weights, self.movers)))

    def _unmoved(self) -> dict[str, FloatArray]:
        same = self._compared(np.arange(len(self.values)), self.values)
        return {name: np.where(self.rows.groups >= 0, found, np.nan) for name, found in same.items()}

    def _drawn(self, picks: IntArray, correlation: float) -> dict[str, FloatArray]:
        twins = self.adaptation.loosened(self.X.iloc[picks], self.rows.take(picks), correlation, self.n_jobs)
        return self._compared(picks, self.ask(twins))

    def _compared(self, picks: IntArray, answers: FloatArray) -> dict[str, FloatArray]:
        if self.cut is None:
            return {"twin_value": answers}
        flips = (answers >= self.cut) != (self.values[picks] >= self.cut)
        return {"twin_value": answers, "flip_chance": flips.astype(float)}


def _batches(rows: IntArray, size: int) -> list[IntArray]:
    return np.array_split(rows, -(-len(rows) // size)) if len(rows) else []


def _sample(along: FloatArray, weights: FloatArray, bands: list[np.ndarray]) -> tuple[IntArray, FloatArray]:
    """People as often as their weight says, evenly spread `along` a figure, and the share that each pick stands for.

    A small band gets more than its share of the picks, as it has a mean of its own.
    """
    picks, counts, order = [], [], np.argsort(along, kind="stable")
    for rows in (order[band[order]] for band in bands if weights @ band):
        ends, share = np.cumsum(weights[rows]), weights[rows].sum() / weights.sum()
        size = min(round(_SHARED_DRAWS * max(share, 0.2)), _OWN_DRAWS * len(rows))
        picks.append(rows[np.searchsorted(ends, (np.arange(size) + 0.5) / size * ends[-1])])
        counts.append(np.full(size, share / size))
    return np.concatenate(picks), np.concatenate(counts)


def _mean_flips(flips: FloatArray, is_likely: np.ndarray, weights: FloatArray) -> dict[str, float]:
    among = {"flip_chance": weights, "if_likely": weights * is_likely, "if_unlikely": weights * ~is_likely}
    return {name: float(own @ flips / own.sum()) if own.any() else np.nan for name, own in among.items()}


def kinds_of_people(subjects: Subjects, people: pd.DataFrame, left_out: str | None) -> pd.DataFrame:
    """Those outside the baseline, split by a small tree into kinds of at least 30 rows, the most affected first."""
    schema, rows, movers = subjects.adaptation.schema, subjects.rows, subjects.movers
    movers = movers if rows.weights is None else movers[rows.weights[movers] > 0]
    weights = for_fitting(taken(rows.weights, movers))
    shown = people.assign(change=people["twin_value"] - people["value"]).drop(columns=["value", "twin_value"])
    shown = shown.iloc[movers].dropna(axis=1, how="all")
    target = shown["flip_chance"] if "flip_chance" in shown else shown["change"].abs()
    questions = [
        (column, code)
        for name, column in schema.columns.items()
        if name in rows.data and name not in (left_out, schema.outcome)
        for code in (_common_codes(rows.data[name][movers]) if column.kind == "nominal" else [None])
    ]
    features = np.column_stack([np.zeros(len(shown)), *(_answers(rows, *each)[movers] for each in questions)])
    tree = DecisionTreeRegressor(
        max_depth=3, max_leaf_nodes=_MOST_KINDS, min_samples_leaf=max(_FEWEST_PEOPLE, len(shown) // 25), random_state=0
    ).fit(features, target, weights)
    nodes = tree.tree_
    rules: dict[int, dict[tuple[object, ...], str]] = {0: {}}
    for node in np.flatnonzero(nodes.children_left >= 0).tolist():
        column, code = questions[nodes.feature[node] - 1]
        values = features[:, nodes.feature[node]]
        for child, is_above in ((nodes.children_left[node], False), (nodes.children_right[node], True)):
            rule = _in_words(column, code, values, nodes.threshold[node], is_above)
            if is_above != bool(nodes.missing_go_to_left[node]) and np.isnan(values).any():
                rule = f"{rule} or missing" if np.isfinite(nodes.threshold[node]) else f"{column.name} is missing"
            rules[child] = rules[node] | {(column.name, code, is_above): rule}  # a tighter bound replaces a looser
    leaves, counts = tree.apply(features), pd.Series(1.0 if weights is None else weights, shown.index)
    totals = counts.groupby(leaves).sum()
    table = shown.mul(counts.to_numpy(), axis=0).groupby(leaves).sum().div(totals, axis=0)
    if rows.weights is not None:
        table.insert(0, "share", totals / totals.sum())
    table.insert(0, "people", counts.groupby(leaves).size())
    table = table.loc[
        ((target * counts).groupby(leaves).sum() / totals).sort_values(ascending=False, kind="stable").index
    ]
    return table.rename(lambda leaf: "; ".join(sorted(rules[leaf].values())) or "everyone").rename_axis("kind")


def _common_codes(codes: FloatArray) -> list[int]:
    counts = np.bincount(codes[~np.isnan(codes)].astype(np.int64))
    return np.flatnonzero(counts >= max(_FEWEST_PEOPLE, len(codes) // 25)).tolist()


def _answers(rows: Rows, column: Column, code: int | None) -> FloatArray:
    return rows.data[column.name] if code is None else (rows.data[column.name] == code).astype(float)


def _in_words(column: Column, code: int | None, values: FloatArray, threshold: float, is_above: bool) -> str:
    levels = column.levels or []
    if code is not None:
        if len(levels) == 2:
            return f"{column.name} is {levels[code if is_above else 1 - code]}"
        return f"{column.name} is {'' if is_above else 'not '}{levels[code]}"
    if not np.isfinite(threshold):
        return f"{column.name} is known"
    has_two = len(distinct := np.unique(values[~np.isnan(values)])) == 2
    edge = distinct[int(is_above)] if has_two else values[values.astype(np.float32) <= threshold].max()
    text = levels[int(edge)] if levels else f"{edge:,.0f}" if abs(edge) >= 1000 else f"{edge:.4g}"
    is_one_value = has_two or (not is_above and edge == distinct[0])
    return f"{column.name} {'is' if is_one_value else 'above' if is_above else 'up to'} {text}"
