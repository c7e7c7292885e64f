"""What each person's twin would get, and the kinds of people for whom that differs most."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from sklearn.tree import DecisionTreeRegressor

from fairbench.adapt.adaptation import Adaptation
from fairbench.adapt.worlds import in_world
from fairbench.columns.arrays import FloatArray
from fairbench.columns.kinds import Column
from fairbench.columns.rows import Rows

_MOST_TWINS, _BATCH_ROWS = 32, 20_000
_FEWEST_PEOPLE, _MOST_KINDS = 30, 6


def compare_with_twins(
    adaptation: Adaptation,
    X: pd.DataFrame,
    rows: Rows,
    values: FloatArray,
    ask: Callable[[pd.DataFrame], FloatArray],
    *,
    cut: float | None,
    n_jobs: int | None,
) -> pd.DataFrame:
    """Each row's value, the mean of `ask` over its twins, and their chance of lying on the other side of the cut."""
    baseline = adaptation.schema.groups.baseline
    means, flips = values.copy(), np.where(rows.groups >= 0, 0.0, np.nan)
    movers = np.flatnonzero((rows.groups >= 0) & (rows.groups != baseline))
    for batch in np.array_split(movers, -(-len(movers) // _BATCH_ROWS)) if len(movers) else ():
        world = in_world(adaptation, X.iloc[batch], rows.take(batch), baseline, _MOST_TWINS, n_jobs)
        answers = ask(world.twins)
        means[batch] = world.mean(answers)
        if cut is not None:
            flips[batch] = world.mean(((answers >= cut) != (values[batch] >= cut)[world.people]).astype(float))
    people = pd.DataFrame({"value": values, "twin_value": np.where(rows.groups >= 0, means, np.nan)}, X.index)
    return people if cut is None else people.assign(flip_chance=flips)


def kinds_of_people(adaptation: Adaptation, rows: Rows, people: pd.DataFrame, left_out: str | None) -> pd.DataFrame:
    """Those outside the baseline, split by a small tree into kinds of at least 30, the most affected first."""
    schema = adaptation.schema
    movers = (rows.groups >= 0) & (rows.groups != schema.groups.baseline)
    shown = people.assign(change=people["twin_value"] - people["value"]).drop(columns=["value", "twin_value"])[movers]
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
    ).fit(features, target)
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
    kinds = shown.groupby(tree.apply(features))
    table = pd.concat([kinds.size().rename("people"), kinds.mean()], axis=1)
    table = table.loc[target.groupby(tree.apply(features)).mean().sort_values(ascending=False, kind="stable").index]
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
    return f"{column.name} {'is' if has_two else 'above' if is_above else 'up to'} {text}"
