"""The causal graph: validation, order, descendants and confounded components."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import compress
from typing import Any, Self

import networkx as nx
import numpy as np

from fairbench.errors import FairbenchError, nearest
from fairbench.graph_text import read_dagitty, read_dot, read_tetrad

MAX_VARIABLES = 500
Pairs = Iterable[Sequence[str]]


def as_names(names: Any) -> list[str]:
    """Read one name, several names or None as a list, so that a string is never split into letters."""
    if names is None:
        return []
    if isinstance(names, str) or not isinstance(names, Iterable):
        return [names]
    return sorted(names, key=str) if isinstance(names, set | frozenset) else list(names)


class CausalGraph:
    """An immutable directed acyclic graph, with optional bidirected (confounding) edges.

    Parameters
    ----------
    parents : mapping of child to parents
        Roots need no entry of their own.
    confounded : pairs of names
        Each pair shares an unmeasured cause.
    """

    def __init__(self, parents: Mapping[str, Iterable[str] | None], confounded: Pairs = ()) -> None:
        if not isinstance(parents, Mapping):
            raise FairbenchError(
                "A graph is a mapping such as {'child': ['parent']}. For other forms use "
                "CausalGraph.from_tiers, from_order, from_edges, from_adjacency, from_networkx, from_dagitty, "
                "from_dot or from_tetrad."
            )
        given = {child: as_names(names) for child, names in parents.items()}
        roots = [name for names in given.values() for name in names if name not in given]
        position = {name: index for index, name in enumerate(dict.fromkeys([*roots, *given]))}
        _check_size(len(position))
        self._dag = nx.DiGraph()
        self._dag.add_nodes_from(position)
        self._dag.add_edges_from((parent, child) for child, names in given.items() for parent in names)
        if not nx.is_directed_acyclic_graph(self._dag):
            cycle = [str(edge[0]) for edge in nx.find_cycle(self._dag)]
            raise FairbenchError(
                f"The graph has a cycle: {' -> '.join([*cycle, cycle[0]])}. Remove one of these edges."
            )
        self._order = tuple(nx.lexicographical_topological_sort(self._dag, key=position.get))
        self._confounding = nx.Graph()
        self._confounding.add_nodes_from(self._order)
        for pair in confounded:
            names = as_names(pair)
            if len(names) != 2 or names[0] == names[1]:
                raise FairbenchError(f"A confounding edge joins two different variables, not {pair!r}.")
            require_variables(self, names, "confounded variable")
            self._confounding.add_edge(*names)

    @classmethod
    def from_tiers(cls, tiers: Iterable[str | Iterable[str]], confounded: Pairs = ()) -> Self:
        """Make each variable a child of everything in earlier tiers, with no edge inside a tier."""
        layers = [as_names(tier) for tier in tiers]
        _check_size(sum(map(len, layers)))
        parents: dict[str, list[str]] = {}
        for layer in layers:
            earlier = list(parents)
            for name in layer:
                if name in parents:
                    raise FairbenchError(f"{name!r} is in the order twice. Keep it in one tier.")
                parents[name] = earlier
        return cls(parents, confounded)

    @classmethod
    def from_order(cls, order: Iterable[str], confounded: Pairs = ()) -> Self:
        """Make each variable a child of all earlier ones, which assumes no independence."""
        return cls.from_tiers(order, confounded)

    @classmethod
    def from_edges(cls, edges: Pairs, confounded: Pairs = ()) -> Self:
        """Read (parent, child) pairs."""
        parents: dict[str, list[str]] = {}
        for edge in edges:
            if len(as_names(edge)) != 2:
                raise FairbenchError(f"An edge is a (parent, child) pair, not {edge!r}.")
            parents.setdefault(edge[1], []).append(edge[0])
        return cls(parents, confounded)

    @classmethod
    def from_networkx(cls, graph: nx.DiGraph, confounded: Pairs = ()) -> Self:
        """Read a networkx DiGraph."""
        if not graph.is_directed():
            raise FairbenchError("The networkx graph is undirected. Pass a DiGraph, with edges cause -> effect.")
        return cls({node: list(graph.predecessors(node)) for node in graph}, confounded)

    @classmethod
    def from_adjacency(cls, matrix: Any, names: Sequence[str] | None = None, confounded: Pairs = ()) -> Self:
        """Read a square DataFrame, or an array with `names`; a non-zero entry is an edge row -> column."""
        if names is None:
            if not hasattr(matrix, "columns"):
                raise FairbenchError("An adjacency array has no labels. Pass names=[...] or a DataFrame.")
            names = list(matrix.columns)
            if set(matrix.index) == set(names):
                matrix = matrix.loc[names]
            elif list(matrix.index) != list(range(len(matrix))):
                raise FairbenchError("The adjacency matrix needs the same labels on its rows and its columns.")
        entries = np.asarray(matrix, dtype=float)
        if entries.shape != (len(names), len(names)) or np.isnan(entries).any():
            raise FairbenchError(f"The adjacency matrix must be {len(names)} by {len(names)}, with no empty cell.")
        parents = {child: list(compress(names, entries[:, j])) for j, child in enumerate(names)}
        return cls(parents, confounded)

    @classmethod
    def from_dagitty(cls, text: str) -> Self:
        """Read `dag { ... }`. `<->` is a confounding edge, and the effects of a [latent] node are joined by such."""
        return cls(*read_dagitty(str(text)).observed())

    @classmethod
    def from_dot(cls, text: str) -> Self:
        """Read a Graphviz digraph as it would be drawn: an arrow at each end makes a confounding edge.

        A node is latent with [latent=true] or [observed=no]. One that is only numbered is named by its label.
        """
        return cls(*read_dot(str(text)).observed())

    @classmethod
    def from_tetrad(cls, text: str) -> Self:
        """Read `Graph Nodes: ... Graph Edges: 1. a --> b`, as Tetrad saves a graph and causal-learn prints one."""
        return cls(*read_tetrad(str(text)).observed())

    @property
    def order(self) -> tuple[str, ...]:
        """All variables, causes first; ties keep the order in which they were given."""
        return self._order

    @property
    def confounded(self) -> tuple[tuple[str, ...], ...]:
        """The bidirected edges."""
        return tuple(in_order(self, edge) for edge in self._confounding.edges)

    def parents(self, name: str) -> tuple[str, ...]:
        """The direct causes of a variable, in graph order."""
        require_variables(self, [name])
        return in_order(self, self._dag.predecessors(name))

    def children(self, name: str) -> tuple[str, ...]:
        """The direct effects of a variable, in graph order."""
        require_variables(self, [name])
        return in_order(self, self._dag.successors(name))

    def descendants(self, names: str | Iterable[str]) -> tuple[str, ...]:
        """All that these variables affect, themselves apart, in graph order."""
        sources = as_names(names)
        require_variables(self, sources)
        return in_order(self, {node for name in sources for node in nx.descendants(self._dag, name)} - {*sources})

    def to_dict(self) -> dict[str, list[str]]:
        """The mapping of child to parents, roots included."""
        return {name: list(self.parents(name)) for name in self._order}

    def to_networkx(self) -> nx.DiGraph:
        """A copy of the directed part."""
        return self._dag.copy()

    def __contains__(self, name: object) -> bool:
        return name in self._dag

    def _identity(self) -> tuple[frozenset[Any], ...]:
        return frozenset(self._order), frozenset(self._dag.edges), frozenset(map(frozenset, self.confounded))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CausalGraph) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.to_dict(), self.confounded)

    def __repr__(self) -> str:
        confounded = f", confounded={list(self.confounded)}" if self.confounded else ""
        return f"CausalGraph({self.to_dict()}{confounded})"


def in_order(graph: CausalGraph, names: Iterable[str]) -> tuple[str, ...]:
    """These variables in graph order."""
    wanted = set(names)
    return tuple(name for name in graph.order if name in wanted)


def require_variables(graph: CausalGraph, names: Iterable[str], role: str = "variable") -> None:
    """Refuse a name that the graph lacks."""
    for name in names:
        if name not in graph:
            raise FairbenchError(f"The {role} {name!r} is not in the graph. {nearest(name, graph.order, 'Variables')}")


def confounded_component(graph: CausalGraph, name: str, among: Iterable[str]) -> set[str]:
    """The variables that bidirected edges join to `name` without leaving `among`."""
    if not graph._confounding.degree(name):
        return {name}
    return set(nx.node_connected_component(graph._confounding.subgraph({name, *among}), name))


def are_separated(graph: CausalGraph, first: str, second: str, given: Iterable[str]) -> bool:
    """Whether the graph implies that two variables are independent given the others."""
    dag = graph.to_networkx()
    dag.add_edges_from((pair, name) for pair in graph.confounded for name in pair)
    return bool(nx.is_d_separator(dag, first, second, set(given)))


def _check_size(n_variables: int) -> None:
    if n_variables == 0:
        raise FairbenchError("The graph is empty. List each variable with its parents.")
    if n_variables > MAX_VARIABLES:
        raise FairbenchError(
            f"The graph has {n_variables:,} variables and the limit is {MAX_VARIABLES}. Leave out or combine some."
        )
