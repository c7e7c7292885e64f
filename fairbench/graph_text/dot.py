"""Graphviz's DOT, as people, Tetrad and causal-learn write it. An edge means what Graphviz would draw."""

import re
from dataclasses import dataclass
from itertools import pairwise, product

from fairbench.errors import FairbenchError
from fairbench.graph_text.sketch import Mark, Sketch, check_size, edge_error
from fairbench.graph_text.tokens import Tokens, is_set

Attributes = dict[str, str]

_EXAMPLE = "digraph { a -> b }"
_DRAWN_ENDS = {"forward": ("arrowhead",), "back": ("arrowtail",), "both": ("arrowtail", "arrowhead"), "none": ()}
_POINTED = "normal|vee|open|halfopen|empty"
_BLUNT = "tee|box|diamond|ediamond|crow|curve|icurve|inv|invempty|dot"
_TETRAD_SHAPES = ("none", "normal", "odot")


@dataclass(frozen=True)
class _Edge:
    tail: str
    head: str
    attributes: Attributes


def read_dot(text: str) -> Sketch:
    """A node is latent with [latent=true] or [observed=no]. One that is only numbered is named by its label."""
    drawing, sketch = _Drawing(text), Sketch()
    latent = _latent_nodes(drawing)
    names = _names(drawing.nodes, latent)
    sketch.dag.add_nodes_from(names.values())
    sketch.latent = {names[node] for node in latent}
    for edge in drawing.edges:
        if "invis" not in edge.attributes.get("style", ""):  # such edges only steer the layout
            tail, head = names[edge.tail], names[edge.head]
            sketch.connect(tail, head, *_marks(tail, head, edge.attributes))
    return sketch


class _Drawing:
    """The nodes and edges of the text, each with the defaults that held where it first stood."""

    def __init__(self, text: str) -> None:
        self.nodes: dict[str, Attributes] = {}
        self.edges: list[_Edge] = []
        self._subgraphs: dict[str, list[str]] = {}
        self._tokens = tokens = Tokens(text, "DOT", _EXAMPLE)
        tokens.take("strict")
        self._kind = tokens.take("digraph", "graph")
        if tokens.next.is_name:
            tokens.name()
        if not self._kind or not tokens.take("{"):
            raise tokens.error("it does not start with a digraph", f"Write it as {_EXAMPLE}.")
        self._block({"node": {}, "edge": {}, "graph": {}})
        tokens.finish()

    def _block(self, outer: dict[str, Attributes]) -> list[str]:
        """Read up to the closing brace, and return the nodes before it."""
        tokens, defaults = self._tokens, dict(outer)
        inside: list[str] = []
        while not tokens.take("}"):
            if kind := tokens.take("node", "edge", "graph"):
                if not tokens.is_at("["):
                    raise tokens.error(f"{kind!r} is a word of the language", "Put quotes around such a name.")
                defaults[kind] = defaults[kind] | tokens.attributes()
            elif not tokens.take(";", ","):
                inside += self._statement(defaults)
        return list(dict.fromkeys(inside))

    def _statement(self, defaults: dict[str, Attributes]) -> list[str]:
        tokens = self._tokens
        groups = [self._group(defaults)]
        while arrow := tokens.take("->", "--"):
            groups.append(self._group(defaults))
            if (arrow == "--" or self._kind == "graph") and groups[-2] and groups[-1]:
                problem = "has no direction. The text must hold one digraph, whose edges are cause -> effect"
                raise edge_error(groups[-2][0], groups[-1][0], problem)
        given = tokens.attributes()
        if len(groups) == 1:
            for node in groups[0]:
                self.nodes[node] = self.nodes[node] | given
        attributes = {key: value.strip().casefold() for key, value in (defaults["edge"] | given).items() if value}
        for tails, heads in pairwise(groups):
            check_size(len(self.nodes), len(self.edges) + len(tails) * len(heads))
            self.edges += [_Edge(tail, head, attributes) for tail, head in product(tails, heads)]
        return [node for group in groups for node in group]

    def _group(self, defaults: dict[str, Attributes]) -> list[str]:
        """A subgraph's nodes, or a list of nodes such as `a, b:port`."""
        tokens = self._tokens
        if tokens.take("{"):
            return self._block(defaults)
        if tokens.take("subgraph"):
            title = tokens.name() if tokens.next.is_name else None
            members = self._block(defaults) if tokens.take("{") else []
            if title is not None:  # a subgraph may be opened again
                members = self._subgraphs[title] = list(dict.fromkeys(self._subgraphs.get(title, []) + members))
            return members
        members = []
        while not members or (tokens.take(",") and tokens.next.is_name):
            node = tokens.name()
            if tokens.take("="):  # a setting of the whole graph, such as rankdir=LR
                tokens.name()
                break
            while tokens.take(":"):
                tokens.name()
            if node.strip() in ("", "\\n"):  # older versions of pydot end a graph with such a node
                break
            self.nodes.setdefault(node, defaults["node"])
            members.append(node)
        return members


def _marks(tail: str, head: str, attributes: Attributes) -> tuple[Mark, Mark]:
    direction = attributes.get("dir", "forward")
    if direction not in _DRAWN_ENDS:
        raise edge_error(tail, head, f"has dir={direction}. Use forward, back or both")
    # Tetrad once wrote its marks without dir=both. Other shapes are a style, and an undrawn one says nothing.
    is_marked = attributes.get("arrowhead") in _TETRAD_SHAPES and attributes.get("arrowtail") in _TETRAD_SHAPES
    if "dir" not in attributes and is_marked and attributes["arrowtail"] != "none":
        raise edge_error(
            tail,
            head,
            f"has arrowtail={attributes['arrowtail']}, which is not drawn without dir=both, so its direction is in "
            "doubt. Add dir=both, or remove the arrowtail",
        )
    shapes = {
        end: attributes.get(end, "normal") if end in _DRAWN_ENDS[direction] else "none"
        for end in ("arrowtail", "arrowhead")
    }
    # A blunt shape shows a direction only while the other end is bare.
    arrows = f"{_POINTED}|{_BLUNT}" if "none" in shapes.values() else _POINTED
    marks = []
    for end, shape in shapes.items():
        if shape == "none":
            marks.append(Mark.TAIL)
        elif "odot" in shape or "circle" in shape or ("dot" in shape and direction == "both"):
            marks.append(Mark.CIRCLE)
        elif re.fullmatch(rf"(o?[lr]?({arrows})){{1,4}}", shape.replace("none", "")):
            marks.append(Mark.ARROW)
        else:
            raise edge_error(tail, head, f"has {end}={shape}, which shows no direction. Use normal or none")
    return marks[0], marks[1]


def _latent_nodes(drawing: _Drawing) -> set[str]:
    nodes = drawing.nodes
    latent = {
        node
        for node, attributes in nodes.items()
        if is_set(attributes, "latent", "unobserved")
        or (attributes.get("observed") and not is_set(attributes, "observed"))
    }
    # causal-learn numbers its nodes, marks both ends of each edge, and gives a shape to latent nodes alone.
    is_causal_learn = (
        all(node.isdecimal() and "label" in attributes for node, attributes in nodes.items())
        and {attributes.get("shape") for attributes in nodes.values()} == {None, "square"}
        and all({"dir", "arrowtail", "arrowhead"} <= edge.attributes.keys() for edge in drawing.edges)
    )
    return latent | {node for node in nodes if is_causal_learn and "shape" in nodes[node]}


def _names(nodes: dict[str, Attributes], latent: set[str]) -> dict[str, str]:
    names: dict[str, str] = {}
    owners: dict[str, str] = {}
    for node in sorted(nodes, key=latent.__contains__):
        label = nodes[node].get("label", "") if node.isdecimal() else ""
        name = re.sub(r"\\[nlr]", " ", label.replace("\\N", node)).strip() or node
        if name in owners and node in latent:  # hidden causes are often all labelled U
            name = f"{name} (node {node})"
        if owners.setdefault(name, node) != node:
            raise FairbenchError(
                f"The nodes {owners[name]} and {node} are both named {name!r}. Give each its own label."
            )
        names[node] = name
    return {node: names[node] for node in nodes}
