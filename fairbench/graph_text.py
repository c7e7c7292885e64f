"""Read a graph from dagitty's or Graphviz's text, and turn its latent nodes into confounding edges."""

import re
from collections.abc import Iterator, Mapping
from contextlib import redirect_stdout
from dataclasses import dataclass, field
from io import StringIO
from itertools import combinations, product
from typing import Any

import networkx as nx

from fairbench.errors import FairbenchError

_QUOTED = r'"(?:[^"\\]|\\.)*"'
_DAGITTY_TOKEN = re.compile(rf"{_QUOTED}|<->|->|<-|--|[][{{}}=,;]|[\w.]+|\S")
_LATENT_WORDS = {"latent", "unobserved", "l", "u"}
_NO = ("no", "false", "0")


@dataclass
class Sketch:
    """A graph as it was drawn, with its latent nodes."""

    dag: nx.DiGraph = field(default_factory=nx.DiGraph)
    bidirected: list[tuple[str, str]] = field(default_factory=list)
    latent: set[str] = field(default_factory=set)

    def connect(self, lefts: list[str], arrow: str, rights: list[str]) -> None:
        for left, right in product(lefts, rights):
            if arrow == "--":
                raise FairbenchError(f"The edge between {left!r} and {right!r} has no direction. Give it one.")
            if arrow == "<->":
                self.bidirected.append((left, right))
            else:
                self.dag.add_edge(*((left, right) if arrow == "->" else (right, left)))

    def observed(self) -> tuple[dict[str, list[str]], list[tuple[str, str]]]:
        """The latent projection: parents through latent nodes, and the pairs that share a hidden cause."""

        def reached(node: str) -> list[str]:
            """The node if it is observed; otherwise the first observed ones on the paths from it."""
            if node not in self.latent:
                return [node]
            hidden = {node} | nx.descendants(self.dag.subgraph(self.latent), node)
            return [name for name in self.dag if name not in self.latent and hidden & set(self.dag.pred[name])]

        parents: dict[str, list[str]] = {name: [] for name in self.dag if name not in self.latent}
        for parent, child in self.dag.edges:
            for name in reached(child) if parent in parents else ():
                parents[name].append(parent)
        pairs = [pair for node in self.dag if node in self.latent for pair in combinations(reached(node), 2)]
        pairs += [pair for left, right in self.bidirected for pair in product(reached(left), reached(right))]
        return parents, [pair for pair in pairs if pair[0] != pair[1]]


def is_dot(text: str) -> bool:
    return bool(re.search(r"\b(di)?graph\b", text.partition("{")[0], re.IGNORECASE))


def _unquoted(word: str) -> str:
    return re.sub(r'\\(["\\])', r"\1", word[1:-1]) if re.fullmatch(_QUOTED, word, re.DOTALL) else word


def read_dagitty(text: str) -> Sketch:
    """The text of dagitty.net's model code, or of a `dagitty()` call in R."""
    tokens = _DAGITTY_TOKEN.findall(text.lstrip("\ufeff"))
    if "{" not in tokens[1:3] or tokens[0].casefold() != "dag":
        raise FairbenchError("A dagitty graph is written as dag { a -> b }. Other types leave edges' directions open.")
    sketch, rest = Sketch(), tokens[: tokens.index("{") : -1]
    _dagitty_block(rest, sketch)
    if rest:
        raise FairbenchError(f"The dagitty text goes on after its last brace, with {rest[-1]!r}. Remove that.")
    return sketch


def _dagitty_block(rest: list[str], sketch: Sketch) -> list[str]:
    """Take tokens from the end of `rest` up to the closing brace, and return the nodes among them."""
    inside: list[str] = []
    last: list[str] = []
    arrow, is_edge = None, False
    while rest:
        token = rest.pop()
        if token == "}" and arrow is None:
            return inside
        if token in ("->", "<-", "<->", "--") and last and arrow is None:
            arrow = token
        elif token == "[" and "]" in rest:
            attributes = list(iter(rest.pop, "]"))
            if not is_edge and _LATENT_WORDS & set(attributes):
                sketch.latent.update(last)
        elif rest[-1:] == ["="] and len(rest) > 1:
            del rest[-2:]  # a setting of the whole graph, such as bb="0,0,1,1"
        elif token == "{" or re.fullmatch(rf"{_QUOTED}|[\w.]+", token, re.DOTALL):
            nodes = _dagitty_block(rest, sketch) if token == "{" else [_unquoted(token)]
            sketch.dag.add_nodes_from(nodes)
            if arrow:
                sketch.connect(last, arrow, nodes)
            inside, last, is_edge, arrow = inside + nodes, nodes, arrow is not None, None
        elif token not in ";," or arrow:
            raise FairbenchError(f"The dagitty text has a stray {token!r}. Put quotes around a name with such signs.")
    raise FairbenchError("The dagitty text lacks a closing brace. Add it.")


def read_dot(text: str) -> Sketch:
    """A digraph. A node is latent with [latent=true] or [observed=no]; an edge with [dir=both] is a confounding one."""
    import pydot

    with redirect_stdout(StringIO()) as complaint:  # pydot prints its errors
        graphs = pydot.graph_from_dot_data(text.lstrip("\ufeff"))
    if not graphs:
        reason = (complaint.getvalue().strip().splitlines() or ["no graph in it"])[-1]
        raise FairbenchError(f"The text is not valid DOT ({reason}). Write it as digraph {{ a -> b }}.")
    if len(graphs) > 1 or graphs[0].get_type() != "digraph":
        raise FairbenchError("The DOT text must hold one digraph, whose edges are cause -> effect.")
    sketch = Sketch()
    _dot_block(graphs[0].obj_dict, sketch, {"node": {}, "edge": {}})
    return sketch


def _dot_block(block: Mapping[str, Any], sketch: Sketch, outer: Mapping[str, dict[str, str]]) -> list[str]:
    defaults, inside = {kind: dict(settings) for kind, settings in outer.items()}, []

    def nodes(end: Any, settings: Mapping[str, str]) -> list[str]:
        if not isinstance(end, str):
            return _dot_block(end, sketch, defaults)
        name = _unquoted(re.split(rf"({_QUOTED})|:", end)[1] if end.startswith('"') else end.partition(":")[0])
        settings = {**({} if name in sketch.dag else defaults["node"]), **settings}
        marks = [settings[word] not in _NO for word in ("latent", "unobserved") if word in settings]
        if any(marks) or settings.get("observed") in _NO:
            sketch.latent.add(name)
        sketch.dag.add_node(name)
        return [name]

    for statement in _dot_statements(block):
        settings = {key: _unquoted(str(value)).casefold() for key, value in statement["attributes"].items()}
        if statement["type"] == "edge":
            lefts, rights = (nodes(end, {}) for end in statement["points"])
            direction = (defaults["edge"] | settings).get("dir", "forward")
            sketch.connect(lefts, {"both": "<->", "back": "<-", "none": "--"}.get(direction, "->"), rights)
            inside += lefts + rights
        elif statement["type"] != "node":
            inside += nodes(statement, {})
        elif statement["name"] in ("node", "edge", "graph"):
            defaults.setdefault(statement["name"], {}).update(settings)
        elif _unquoted(statement["name"]).strip() not in ("", "\\n"):
            inside += nodes(statement["name"], settings)
    return inside


def _dot_statements(block: Mapping[str, Any]) -> Iterator[Mapping[str, Any]]:
    found = [entry for part in ("nodes", "edges", "subgraphs") for entries in block[part].values() for entry in entries]
    return iter(sorted(found, key=lambda entry: entry["sequence"]))
