"""Rewrite a graph so that each computed column is a child of its inputs, wherever it was listed."""

from collections.abc import Collection, Iterable
from dataclasses import replace

import networkx as nx

from fairbench.adapt.folding import Layout
from fairbench.adapt.plan import Plan
from fairbench.graph import CausalGraph, as_names
from fairbench.rules.rule import Computed


def rewire(layout: Layout, plan: Plan, rules: Iterable[Computed], also_modelled: Collection[str]) -> Layout:
    """Columns that are `also_modelled`, in the rows that their rule leaves open, keep their other parents too."""
    by_column, dag = {rule.column: rule for rule in rules}, layout.graph.to_networkx()
    chosen = {name: set(as_names(parents)) for name, parents in layout.adaptation_parents.items()}
    links = nx.DiGraph((source, name) for name, rule in by_column.items() for source in rule.inputs)
    ordered = [
        by_column[name] for name in nx.lexicographical_topological_sort(links, plan.order.index) if name in by_column
    ]
    for rule in ordered:
        name, parents = rule.column, list(dag.predecessors(rule.column))
        upstream = {*rule.inputs}.union(*(nx.ancestors(dag, source) for source in rule.inputs))
        heirs = [each for each in dag.successors(name) if each in upstream]
        # These children come before the column now. They take its parents, and depend on each other as they did by it.
        heirs.sort(key=lambda heir: (len(nx.ancestors(dag, heir)), plan.order.index(heir)))
        for turn, heir in enumerate(heirs):
            inherited = [each for each in (*parents, *heirs[:turn]) if not dag.has_edge(each, heir)]
            dag.remove_edge(name, heir)
            dag.add_edges_from((parent, heir) for parent in inherited)
            if name in chosen.get(heir, ()):
                chosen[heir] = chosen[heir] - {name} | {*inherited}
        if name not in also_modelled:
            dag.remove_edges_from((parent, name) for parent in parents)
        dag.add_edges_from((source, name) for source in rule.inputs)
        chosen.pop(name, None)
    # Such a column tells nothing to a model that has its inputs, and only makes that model fragile.
    for rule in (rule for rule in reversed(ordered) if rule.column not in also_modelled):
        for child in [each for each in dag.successors(rule.column) if each not in (*by_column, *chosen)]:
            if all(dag.has_edge(source, child) for source in rule.inputs):
                dag.remove_edge(rule.column, child)
    confounded = [pair for pair in layout.graph.confounded if not by_column.keys() & {*pair}]
    graph = CausalGraph({name: list(dag.predecessors(name)) for name in layout.graph.order}, confounded)
    descendants = graph.descendants(plan.protected)
    return replace(
        layout,
        graph=graph,
        resolvers=[name for name in layout.resolvers if name in descendants],
        adaptation_parents={name: parents for name, parents in chosen.items() if name in descendants},
    )
