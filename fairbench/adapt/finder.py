"""Look for rules in training rows, in the order and with the roles that the graph gives their columns."""

from collections.abc import Mapping
from functools import cached_property

import networkx as nx
import numpy as np

from fairbench.adapt.plan import Plan
from fairbench.adapt.settings import Settings
from fairbench.adapt.sharing import shared
from fairbench.columns.rows import Rows, Schema
from fairbench.rules.blanks import find_blanks
from fairbench.rules.bounds import find_bounds
from fairbench.rules.evidence import TYPOS, Evidence
from fairbench.rules.rule import Computed, Rule
from fairbench.rules.search import declare, find_computed, read_formulas
from fairbench.rules.sometimes import find_sometimes


class Finder:
    """The search in one set of training rows, for settings whose dummies are folded."""

    def __init__(self, settings: Settings, schema: Schema, rows: Rows) -> None:
        self.settings, self.plan = settings, settings.plan()
        self.outputs = {self.plan.outcome, settings.audited}  # new rows lack them, so they are no rule's input
        engines = settings.engine if isinstance(settings.engine, Mapping) else {}
        usual = "auto" if engines or settings.engine == {} else settings.engine
        self.targets = {
            name
            for name in rows.data
            if settings.find_rules and name not in self.plan.protected and engines.get(name, usual) == "auto"
        }
        placed = rows if (rows.groups >= 0).all() else rows.take(np.flatnonzero(rows.groups >= 0))
        columns = {name: schema.columns[name] for name in _search_order(self.plan) if name in rows.data}
        self.groups, self.evidence = placed.groups, Evidence(columns, placed.data)

    @cached_property
    def computed(self) -> list[Computed]:
        formulas = read_formulas(self.settings.derived or {}, self.plan.graph.order)
        names = self.evidence.columns
        rules = declare(self.evidence, {name: formula for name, formula in formulas.items() if name in names})
        if not self.targets:
            return rules
        preference = {name: int(name in self.plan.descendants) for name in names if name in self.targets}
        inputs = names.keys() - self.outputs
        # A sweep searches the same rows for each set of resolvers.
        identity = self.evidence.data, repr(names), self.settings.derived, sorted(inputs, key=str), preference
        return shared(identity, lambda: find_computed(self.evidence, rules, inputs, preference))

    @property
    def redundant(self) -> set[str]:
        """The columns that say nothing beyond their inputs."""
        return {rule.column for rule in self.computed if not self.leaves_rows_open(rule)}

    def others(self, plan: Plan, computed: Mapping[str, Computed]) -> list[Rule]:
        """Each belongs to the last of its columns in the plan."""
        evidence = self.evidence
        order = [name for name in _search_order(plan) if name in evidence.columns]
        names = [name for name in order if name not in self.outputs]
        names += [name for name in order if name in self.outputs and not plan.graph.children(name)]
        links = nx.DiGraph((source, name) for name, rule in computed.items() for source in rule.inputs)
        modelled = self.targets - computed.keys()
        bounds = [
            bound
            for bound in find_bounds(evidence, names, self.targets)
            if bound.column not in computed or bound.inputs[0] not in nx.ancestors(links, bound.column)
        ]
        blanks = find_blanks(evidence, names, modelled - self.outputs)
        return [*bounds, *find_sometimes(evidence, names, modelled), *blanks]

    def leaves_rows_open(self, rule: Computed) -> bool:
        """Whether the column has values that its rule does not give, as where an input is blank."""
        is_known = ~np.isnan(self.evidence.sample[rule.column])
        return bool(np.isnan(rule.values(self.evidence.sample)[is_known]).mean() > TYPOS)


def _search_order(plan: Plan) -> list[str]:
    """The plan's order, but with what never changes as early as it can be, so that few rules fall to it."""
    adapted = {*plan.adapted}
    rank = {name: (name in adapted, i) for i, name in enumerate(plan.order)}
    return list(nx.lexicographical_topological_sort(plan.graph.to_networkx(), key=rank.get))
