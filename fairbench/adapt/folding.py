"""Rewrite a graph and the options about its variables so that each category's dummy columns are one variable."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from fairbench.adapt.fitter import EngineChoice
from fairbench.adapt.plan import Plan
from fairbench.columns.dummies import Dummies, find_dummies
from fairbench.columns.kinds import Kind
from fairbench.errors import FairbenchError, FairbenchWarning, listing
from fairbench.graph import CausalGraph, as_names


@dataclass(frozen=True)
class Layout:
    """The settings that name variables, and so change when the graph is rewritten."""

    graph: CausalGraph
    resolvers: Iterable[str]
    engine: EngineChoice
    kinds: Mapping[str, Kind]
    transport: Mapping[str, str]
    adaptation_parents: Mapping[str, Iterable[str]]


def fold_dummies(
    layout: Layout, plan: Plan, X: pd.DataFrame, in_formulas: set[str]
) -> tuple[Layout, dict[str, Dummies]]:
    """The layout for the folded graph, and the categories in it. Those that never change are left as columns."""
    features = [name for name in plan.graph.order if name not in (*plan.protected, plan.outcome)]
    folded = {}
    for dummies in find_dummies(X, features):
        if not set(dummies.members) & set(plan.adapted):
            continue
        if named := sorted(in_formulas.intersection(dummies.members)):
            message = (
                f"A formula in `derived` names {listing(named)}, so the columns of the category {dummies.name!r} are "
                "not adapted as one. Unless they are all computed, a twin can have two of its levels."
            )
            warnings.warn(message, FairbenchWarning, stacklevel=2)
            continue
        try:
            layout = _fold(layout, dummies)
        except FairbenchError as error:
            if not dummies.share_a_prefix:
                continue  # the graph gives them places of their own, so they are variables of their own
            raise FairbenchError(
                f"The columns {listing(dummies.members, 4)} are the levels of one category, but the graph has other "
                "variables between them. Put them in one tier, or give them the same parents and children."
            ) from error
        folded[dummies.name] = dummies
    return layout, folded


def _fold(layout: Layout, dummies: Dummies) -> Layout:
    graph = layout.graph

    def renamed(names: Iterable[str]) -> list[str]:
        return list(dict.fromkeys(dummies.name if name in dummies.members else name for name in names))

    def merged(parents: Mapping[str, Any]) -> dict[str, list[str]]:
        joined: dict[str, list[str]] = {}
        for child, names in parents.items():
            (child,) = renamed([child])
            joined[child] = [name for name in renamed([*joined.get(child, ()), *as_names(names)]) if name != child]
        return joined

    def rekeyed(options: Any) -> Any:
        return (
            {renamed([name])[0]: value for name, value in options.items()} if isinstance(options, Mapping) else options
        )

    folded = CausalGraph(merged(graph.to_dict()), [pair for pair in map(renamed, graph.confounded) if len(pair) == 2])
    held = set(dummies.members) & set(as_names(layout.resolvers))
    if held and held != set(dummies.members):
        message = (
            f"{listing(sorted(held))} of the category {dummies.name!r} is a resolver, so all of its columns are kept."
        )
        warnings.warn(message, FairbenchWarning, stacklevel=2)
    return replace(
        layout,
        graph=folded,
        resolvers=renamed(as_names(layout.resolvers)),
        engine=rekeyed(layout.engine),
        transport=rekeyed(layout.transport),
        kinds={name: kind for name, kind in layout.kinds.items() if name not in dummies.members},
        adaptation_parents=merged(layout.adaptation_parents),
    )
