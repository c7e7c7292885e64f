"""What an adaptation is asked to do, and the checks of that against a graph and a frame."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import pandas as pd

from fairbench.adapt.fitter import EngineChoice
from fairbench.adapt.folding import Layout, fold_dummies
from fairbench.adapt.plan import Plan
from fairbench.columns.kinds import Kind
from fairbench.columns.rows import Schema, as_series, check_frame
from fairbench.engines.base import Engine
from fairbench.engines.choosing.selection import ENGINE_NAMES
from fairbench.errors import FairbenchError, require_choice
from fairbench.graph import CausalGraph, require_variables
from fairbench.rules.search import read_formulas

TRANSPORTS = ("monotone", "zero_one")


@dataclass(frozen=True)
class Settings:
    """The parameters of `FairAdapter`, whose docstring explains them."""

    graph: CausalGraph | Mapping[str, Iterable[str]]
    protected: str | list[str]
    baseline: Any
    outcome: str | None = None
    resolvers: Iterable[str] | None = None
    engine: EngineChoice = "auto"
    random_state: Any = None
    n_jobs: int | None = None
    kinds: Mapping[str, Kind] | None = None
    transport: Mapping[str, str] | None = None
    adaptation_parents: Mapping[str, Iterable[str]] | None = None
    link_siblings: bool | str = "auto"
    id_column: str | None = None
    verbose: bool = False
    derived: Mapping[str, str] | None = None
    find_rules: bool = True
    adapt_missing: bool = False
    audited: str | None = None  # not the adapter's: a feature that stands for the outcome in an audit

    @classmethod
    def of(cls, source: Any, **changes: Any) -> Self:
        """The settings that an adapter or a spec holds."""
        held = {field.name: getattr(source, field.name) for field in fields(cls) if hasattr(source, field.name)}
        return replace(cls(**held), **changes)

    def plan(self) -> Plan:
        """Check all that can be checked without rows."""
        graph = self.graph if isinstance(self.graph, CausalGraph) else CausalGraph(self.graph)
        for option in ("kinds", "transport", "adaptation_parents", "derived"):
            if not isinstance(getattr(self, option), Mapping | None):
                raise FairbenchError(f"`{option}` maps variables to settings, but is {getattr(self, option)!r}.")
            require_variables(graph, getattr(self, option) or (), f"variable in `{option}`")
        engines = self.engine if isinstance(self.engine, Mapping) else {graph.order[0]: self.engine}
        require_variables(graph, engines, "variable in `engine`")
        for engine in engines.values():
            if not isinstance(engine, Engine):
                require_choice("engine", engine, ENGINE_NAMES)
        for transport in (self.transport or {}).values():
            require_choice("transport", transport, TRANSPORTS)
        require_choice("value of link_siblings", self.link_siblings, ("auto", True, False))
        if self.id_column in graph:
            raise FairbenchError(f"The id column {self.id_column!r} is in the graph. Take it out; it passes through.")
        for option in ("find_rules", "adapt_missing"):
            require_choice(f"value of {option}", getattr(self, option), (True, False))
        plan = Plan(graph, self.protected, self.outcome, self.resolvers, self.adaptation_parents)
        for name, formula in read_formulas(self.derived or {}, graph.order).items():
            if name in plan.protected:
                raise FairbenchError(f"{name!r} is protected, so it cannot be computed. Take it out of `derived`.")
            if self.outcome in formula.inputs:
                raise FairbenchError(
                    f"The formula for {name!r} in `derived` needs the outcome {self.outcome!r}, which new rows lack. "
                    f"Take {name!r} out of the graph."
                )
        return plan

    def layout(self, plan: Plan) -> Layout:
        options = (self.kinds or {}, self.transport or {}, self.adaptation_parents or {})
        return Layout(plan.graph, plan.resolvers, self.engine, *options)

    def with_layout(self, layout: Layout) -> Self:
        """The settings for a rewritten graph."""
        return replace(self, **vars(layout))

    def inspect(self, X: pd.DataFrame, y: Any) -> tuple["Settings", Schema, pd.Series | None]:
        """Check the training rows too, and return the settings with dummy columns folded, a schema and the labels."""
        plan = self.plan()
        check_frame(X, plan.roles)
        labels = None if y is None else as_series(y, X, self.outcome)
        if plan.outcome_blanket() is not None and labels is None:
            raise FairbenchError(f"Other variables depend on the outcome {self.outcome!r}, so fitting needs y.")
        formulas = read_formulas(self.derived or {}, plan.graph.order)
        in_formulas = {each for name, formula in formulas.items() for each in (name, *formula.inputs)}
        layout, dummies = fold_dummies(self.layout(plan), plan, X, in_formulas)
        folded = self.with_layout(layout)
        roles = replace(folded.plan().roles if dummies else plan.roles, id_column=self.id_column, dummies=dummies)
        schema = Schema(X, labels, roles, self.baseline, folded.kinds or {})
        for name, transport in (folded.transport or {}).items():
            if transport == "zero_one" and name in schema.columns and schema.columns[name].support is None:
                raise FairbenchError(f"The 0/1 transport is for categories, and {name!r} is continuous. See `kinds`.")
        return folded, schema, labels
