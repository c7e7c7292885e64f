"""The causal graph, causes on the left."""

from collections.abc import Mapping
from typing import Any

import networkx as nx
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, Patch

from fairbench.graph import CausalGraph, as_names, in_order
from fairbench.report.figures.style import GREY, RED, short

_ROLES = {
    "protected": "#F5D08A",
    "descendant": "#BFE0F5",
    "resolver": "#B5E3D0",
    "unaffected": "#EEEEEE",
    "outcome": "#EBCBDD",
}
_MOST_NAMES = 8


def draw_graph(
    spec: dict[str, Any], resolvers: list[str], names: Mapping[str, str], amounts: Mapping[str, str] | None = None
) -> Figure:
    """Variables with the same role, parents and children share a box, which keeps a graph of tiers readable."""
    shown = {
        name: f"{short(names.get(name, name), 26)}  {(amounts or {}).get(name, '')}".strip() for name in spec["graph"]
    }
    graph = CausalGraph(spec["graph"], spec["confounded"])
    roles = dict.fromkeys(graph.order, "unaffected") | dict.fromkeys(graph.descendants(spec["protected"]), "descendant")
    roles |= {spec["outcome"]: "outcome"} | dict.fromkeys(resolvers, "resolver")
    roles |= dict.fromkeys(as_names(spec["protected"]), "protected")
    confounded = {name for pair in graph.confounded for name in pair}
    alike: dict[Any, list[str]] = {}
    for name in graph.order:
        kind = name if name in confounded else (roles[name], graph.parents(name), graph.children(name))
        alike.setdefault(kind, []).append(name)
    boxes = {box[0]: box for box in alike.values()}
    dag = graph.to_networkx().subgraph(boxes)
    layers = [in_order(graph, layer) for layer in nx.topological_generations(dag)]
    labels = {first: _label([shown[name] for name in box]) for first, box in boxes.items()}

    widths = [0.075 * max(len(line) for name in layer for line in labels[name].split("\n")) + 0.75 for layer in layers]
    pitch = 0.75 + 0.15 * max(label.count("\n") for label in labels.values())
    places = {
        name: (sum(widths[:i]) + widths[i] / 2, pitch * ((len(layer) - 1) / 2 - j))
        for i, layer in enumerate(layers)
        for j, name in enumerate(layer)
    }
    depth = {name: i for i, layer in enumerate(layers) for name in layer}
    longest = max((places[b][0] - places[a][0] for a, b in dag.edges if depth[b] - depth[a] > 1), default=0)
    half = pitch * max(map(len, layers)) / 2 + 0.11 * longest
    width = max(sum(widths), 4.6)
    figure = Figure(figsize=(min(width, 40), min(2 * half + 0.4, 40)))
    axes = figure.subplots()
    axes.set(xlim=((sum(widths) - width) / 2, (sum(widths) + width) / 2), ylim=(-half, half))
    axes.set_axis_off()
    patches = {}
    for name, place in places.items():
        box = {"boxstyle": "round,pad=0.45", "facecolor": _ROLES[roles[name]], "edgecolor": GREY, "linewidth": 0.8}
        patches[name] = axes.text(*place, labels[name], ha="center", va="center", bbox=box, zorder=1).get_bbox_patch()

    def connect(start: str, end: str, bend: float, **look: Any) -> None:
        ends: Any = {"patchA": patches[start], "patchB": patches[end], "connectionstyle": f"arc3,rad={bend}"}
        arrow = FancyArrowPatch(places[start], places[end], mutation_scale=10, linewidth=0.8, zorder=2, **ends, **look)
        axes.add_artist(arrow).set_in_layout(False)

    for start, end in dag.edges:
        # An edge that skips a layer arcs around it, on the side where its ends lie.
        side = places[start][1] + places[end][1] or (-1) ** depth[start]
        bend = 0 if depth[end] - depth[start] == 1 else -0.32 if side > 0 else 0.32
        connect(start, end, bend, arrowstyle="-|>", color="#444444")
    for start, end in graph.confounded:
        connect(start, end, 0.5, arrowstyle="<|-|>", color=RED, linestyle="--")
    used = [role for role in _ROLES if role in roles.values()]
    keys = [Patch(facecolor=_ROLES[role], edgecolor=GREY) for role in used]
    figure.legend(
        keys,
        [role.capitalize() for role in used],
        loc="outside lower center",
        ncols=len(used),
        fontsize=8,
        columnspacing=1,
        handlelength=1.2,
    )
    return figure


def _label(names: list[str]) -> str:
    more = [f"and {len(names) - _MOST_NAMES} more"] if len(names) > _MOST_NAMES else []
    return "\n".join([*names[:_MOST_NAMES], *more])
