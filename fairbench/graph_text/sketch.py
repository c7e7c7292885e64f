"""A graph as it was drawn, and the way from its latent nodes to confounding edges."""

from dataclasses import dataclass, field
from enum import Enum, auto
from itertools import combinations, product

import networkx as nx

from fairbench.errors import FairbenchError

MAX_NODES, MAX_EDGES = 2_000, 250_000  # with the latent ones


class Mark(Enum):
    """What stands at one end of an edge."""

    TAIL = auto()
    ARROW = auto()
    CIRCLE = auto()


def marks_of(arrow: str) -> tuple[Mark, Mark]:
    """The two ends of an edge that is typed, such as `<->`, `o->` or `@--`."""
    marks = {"-": Mark.TAIL, "<": Mark.ARROW, ">": Mark.ARROW, "o": Mark.CIRCLE, "@": Mark.CIRCLE}
    return marks[arrow[0]], marks[arrow[-1]]


def edge_error(left: str, right: str, problem: str) -> FairbenchError:
    return FairbenchError(f"The edge between {left!r} and {right!r} {problem}.")


def check_size(n_nodes: int, n_edges: int) -> None:
    """A short text can join groups of nodes by very many edges, so readers ask before they make them."""
    for count, most, noun in ((n_nodes, MAX_NODES, "nodes"), (n_edges, MAX_EDGES, "edges")):
        if count > most:
            raise FairbenchError(f"The graph's text has more than {most:,} {noun}, which is the limit. Leave some out.")


@dataclass
class Sketch:
    dag: nx.DiGraph = field(default_factory=nx.DiGraph)
    bidirected: list[tuple[str, str]] = field(default_factory=list)
    latent: set[str] = field(default_factory=set)
    n_edges: int = 0

    def connect(self, left: str, right: str, at_left: Mark, at_right: Mark) -> None:
        """Add an edge, unless its marks leave open which way it goes."""
        self.n_edges += 1
        check_size(len(self.dag), self.n_edges)
        if Mark.CIRCLE in (at_left, at_right):
            raise edge_error(
                left,
                right,
                "has a circle mark, which leaves its direction open. Decide which causes which, or give it an arrow "
                "at each end for a hidden common cause",
            )
        if at_left == at_right == Mark.TAIL:
            raise edge_error(left, right, "has no direction. Give it one")
        if at_left == at_right:
            self.bidirected.append((left, right))
        else:
            self.dag.add_edge(*((left, right) if at_right == Mark.ARROW else (right, left)))

    def observed(self) -> tuple[dict[str, list[str]], list[tuple[str, str]]]:
        """The latent projection: parents through latent nodes, and the pairs that share a hidden cause."""
        check_size(len(self.dag), self.n_edges)
        parents: dict[str, list[str]] = {name: [] for name in self.dag if name not in self.latent}
        # An observed node stands for itself, and a latent one for the first observed ones on the paths from it.
        reached = {name: [name] for name in parents}
        from_latent = nx.DiGraph(edge for edge in self.dag.edges if edge[0] in self.latent)
        from_latent.add_nodes_from(self.latent)
        for node in self.latent:
            below = nx.descendants(from_latent, node)
            reached[node] = [name for name in parents if name in below]
        for parent in parents:
            for name in dict.fromkeys(name for child in self.dag[parent] for name in reached[child]):
                parents[name].append(parent)
        pairs = dict.fromkeys(pair for node in self.dag for pair in combinations(reached[node], 2))
        for left, right in dict.fromkeys(self.bidirected):
            pairs.update(dict.fromkeys(product(reached[left], reached[right])))
        return parents, [pair for pair in pairs if pair[0] != pair[1]]
