"""Audit a table's own column, an outcome or a vendor's scores, for which there is no model to ask."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fairbench.adapt.settings import Settings
from fairbench.adapt.training import Training
from fairbench.analysis.affected import compare_with_twins, kinds_of_people
from fairbench.analysis.decomposition import Gap, Gaps, for_numbers
from fairbench.analysis.evidence import direction
from fairbench.columns.groups import group_name
from fairbench.graph import CausalGraph

_MOST_PEOPLE = 5_000  # each has dozens of twins, and this many are enough to tell the kinds of people


@dataclass(frozen=True, eq=False)
class ColumnGap:
    name: str
    is_binary: bool
    gap: Gap


@dataclass(frozen=True, eq=False)
class ColumnAudit(ColumnGap):
    """`groups` has each one's rows and mean, the baseline first. `by_group` is empty if there are only two.

    `people` are those outside the baseline, or a random sample of them, labelled by their positions.
    """

    groups: pd.DataFrame
    by_group: dict[str, Gap]
    people: pd.DataFrame
    most_affected: pd.DataFrame
    rules: list[str]


@dataclass(frozen=True, eq=False)
class Comparison:
    """The audited column and the outcome, on the people who have both. `column` is None if that is everyone."""

    column: ColumnGap | None
    outcome: ColumnGap
    n_people: int
    direction: int


def with_column(graph: CausalGraph, outcome: str, name: str) -> CausalGraph:
    """The graph in which a column may depend on every feature. An outcome that causes none of them is left out."""
    dropped = () if graph.children(outcome) else (outcome,)
    parents = {child: own for child, own in graph.to_dict().items() if child not in dropped}
    confounded = [pair for pair in graph.confounded if not set(pair) & set(dropped)]
    return CausalGraph(parents | {name: [each for each in parents if each not in (outcome, name)]}, confounded)


def column_gap(settings: Settings, X: pd.DataFrame, y: pd.Series) -> ColumnGap:
    """Only the parts of the gap in the graph's outcome `y`, which needs no twins."""
    gaps = Gaps(replace(settings, id_column=None), X, y.astype(float), predicted=False)
    return ColumnGap(str(settings.outcome), bool(y.isin([0, 1]).all()), gaps.decompose(by_mediator=True))


def link_between(settings: Settings, X: pd.DataFrame, one: pd.Series, other: pd.Series) -> int:
    """The direction in which two columns of these rows go together within the groups."""
    groups = X.groupby([X[name].to_numpy() for name in settings.plan().protected], sort=False).ngroup()
    return direction(one.to_numpy(dtype=float), other.to_numpy(dtype=float), groups.to_numpy())


def audit_column(settings: Settings, X: pd.DataFrame, y: pd.Series) -> ColumnAudit:
    """`y` is the graph's outcome. A person's twin keeps their quantile of it, as of every other variable."""
    name, y, settings = str(settings.outcome), y.astype(float), replace(settings, id_column=None)
    plan, is_binary = settings.plan(), bool(y.isin([0, 1]).all())
    # As the decomposition does, allow any cause an edge to the column. As a feature, it then has twins of its own.
    causes = [each for each in plan.graph.order if each != name and each not in plan.graph.descendants(name)]
    graph = CausalGraph(plan.graph.to_dict() | {name: causes}, plan.graph.confounded)
    as_feature = replace(for_numbers(settings), graph=graph, outcome=None, audited=name)
    training = Training(as_feature, X.assign(**{name: y}), y)
    adaptation, codes = training.adaptation, training.rows.groups
    gaps = Gaps(settings, X, y, predicted=False, rules=adaptation.rules)
    by_group = {group: gaps.decompose(False, group) for group in gaps.other_groups if len(gaps.groups) > 2}
    others = np.flatnonzero(codes != adaptation.schema.groups.baseline)
    chosen = np.sort(np.random.default_rng(adaptation.seed).permutation(others)[:_MOST_PEOPLE])
    rows = training.rows.take(chosen)
    people = compare_with_twins(
        adaptation,
        training.X.iloc[chosen].set_axis(chosen),
        rows,
        y.to_numpy()[chosen],
        lambda twins: twins[name].to_numpy(dtype=float),
        cut=0.5 if is_binary else None,
        n_jobs=settings.n_jobs,
    )
    groups = adaptation.schema.groups
    order = sorted(range(len(groups)), key=lambda code: code != groups.baseline)
    summary = y.groupby(codes).agg(["size", "mean"]).loc[order]
    return ColumnAudit(
        name,
        is_binary,
        gaps.decompose(by_mediator=True),
        summary.rename(lambda code: group_name(groups.levels(code))),
        by_group,
        people,
        kinds_of_people(adaptation, rows, people, left_out=name),
        [str(entry) for entry in adaptation.rules.entries],
    )
