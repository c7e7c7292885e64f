"""Audit a table's own column, an outcome or a vendor's scores, for which there is no model to ask."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fairbench.adapt.settings import Settings
from fairbench.adapt.training import Training
from fairbench.analysis.affected import CORRELATIONS, Subjects, kinds_of_people
from fairbench.analysis.decomposition import Gap, Gaps, for_numbers
from fairbench.analysis.evidence import direction
from fairbench.columns.arrays import FloatArray
from fairbench.graph import CausalGraph

_MOST_PEOPLE = 5_000  # each has dozens of twins, and this many are enough to tell the kinds of people


@dataclass(frozen=True, eq=False)
class ColumnGap:
    name: str
    is_binary: bool
    gap: Gap


@dataclass(frozen=True, eq=False)
class ColumnAudit(ColumnGap):
    """What a page shows of the audited numbers. `groups` is `Gaps.summary`, and `by_group` is empty for two groups.

    `most_affected` and `loosened` are as in an `Audit`, and may rest on a random sample of those outside the baseline.
    """

    groups: pd.DataFrame
    by_group: dict[str, Gap]
    most_affected: pd.DataFrame
    mean_change: float
    loosened: pd.DataFrame | None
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


def column_gap(
    settings: Settings, X: pd.DataFrame, y: pd.Series, weights: FloatArray | None, robustness: bool
) -> ColumnGap:
    """Only the parts of the gap in the graph's outcome `y`, which needs no twins."""
    gaps = Gaps(replace(settings, id_column=None), X, y.astype(float), predicted=False, weights=weights)
    return ColumnGap(str(settings.outcome), bool(y.isin([0, 1]).all()), gaps.decompose(True, robustness=robustness))


def link_between(
    settings: Settings, X: pd.DataFrame, one: pd.Series, other: pd.Series, weights: FloatArray | None
) -> int:
    """The direction in which two columns of these rows go together within the groups."""
    groups = X.groupby([X[name].to_numpy() for name in settings.plan().protected], sort=False).ngroup()
    return direction(one.to_numpy(dtype=float), other.to_numpy(dtype=float), groups.to_numpy(), weights)


def audit_column(
    settings: Settings, X: pd.DataFrame, y: pd.Series, weights: FloatArray | None, n_shown: int
) -> tuple[ColumnAudit, pd.DataFrame]:
    """`y` is the graph's outcome. A person's twin keeps their quantile of it, as of every other variable.

    No weight may be 0. Also returns the twins' figures for the `n_shown` most affected, labelled by their positions.
    """
    name, y, settings = str(settings.outcome), y.astype(float), replace(settings, id_column=None)
    plan, is_binary = settings.plan(), bool(y.isin([0, 1]).all())
    # As the decomposition does, allow any cause an edge to the column. As a feature, it then has twins of its own.
    causes = [each for each in plan.graph.order if each != name and each not in plan.graph.descendants(name)]
    graph = CausalGraph(plan.graph.to_dict() | {name: causes}, plan.graph.confounded)
    as_feature = replace(for_numbers(settings), graph=graph, outcome=None, audited=name)
    training = Training(as_feature, X.assign(**{name: y}), y, weights)
    adaptation, codes = training.adaptation, training.rows.groups
    gaps = Gaps(settings, X, y, predicted=False, rules=adaptation.rules, weights=weights)
    others = np.flatnonzero(codes != adaptation.schema.groups.baseline)
    chosen = np.sort(np.random.default_rng(adaptation.seed).permutation(others)[:_MOST_PEOPLE])
    subjects = Subjects(
        adaptation,
        training.X.iloc[chosen].set_axis(chosen),
        training.rows.take(chosen),
        y.to_numpy()[chosen],
        lambda twins: twins[name].to_numpy(dtype=float),
        cut=0.5 if is_binary else None,
        n_jobs=settings.n_jobs,
    )
    people = subjects.people()
    audited = ColumnAudit(
        name,
        is_binary,
        gaps.decompose(by_mediator=True, robustness=True),
        gaps.summary(),
        gaps.by_group(),
        kinds_of_people(subjects, people, left_out=name),
        subjects.mean_change(people),
        subjects.loosened(people),
        [str(entry) for entry in adaptation.rules.entries],
    )
    return audited, _individuals(subjects, people, name, n_shown)


def _individuals(subjects: Subjects, people: pd.DataFrame, name: str, count: int) -> pd.DataFrame:
    shown = np.argsort(-(people["twin_value"] - people["value"]).abs().to_numpy(), kind="stable")[:count]
    table = pd.DataFrame({f"{name} of the twin": people["twin_value"]})
    if subjects.cut is not None:
        table["Chance of another result"] = people["flip_chance"].round(2)
    for correlation in CORRELATIONS:
        table[f"… at {correlation}"] = subjects.own_chances(correlation, shown)
    return table.iloc[shown]
