"""The causal graph, causes on the left."""

from collections.abc import Mapping
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, Patch

from fairbench.columns.arrays import FloatArray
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
_MARGINS = (-0.12, 0.12)  # in inches, around an arc
_CAUSE: dict[str, Any] = {"arrowstyle": "-|>", "color": "#444444"}
_CONFOUNDED: dict[str, Any] = {"arrowstyle": "<|-|>", "color": RED, "linestyle": "--"}


def draw_graph(
    spec: dict[str, Any], resolvers: list[str], names: Mapping[str, str], amounts: Mapping[str, str] | None = None
) -> Figure:
    """Variables with the same role, parents and children share a box, which keeps a graph of tiers readable."""
    shown = {
        name: f"{short(names.get(name, name), 26)}  {(amounts or {}).get(name, '')}".strip() for name in spec["graph"]
    }
    graph = CausalGraph(spec["graph"], spec["confounded"])
    roles = dict.fromkeys(graph.order, "unaffected") | dict.fromkeys(graph.descendants(spec["protected"]), "descendant")
    roles |= {name: "outcome" for name in graph.order if name == spec["outcome"]} | dict.fromkeys(resolvers, "resolver")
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
    arrows = []
    for start, end in dag.edges:
        # An edge that skips a layer arcs around it, on the side where its ends lie.
        side = places[start][1] + places[end][1] or (-1) ** depth[start]
        bend = 0 if depth[end] - depth[start] == 1 else -0.32 if side > 0 else 0.32
        arrows.append((start, end, bend, _CAUSE))
    arrows += [(start, end, 0.5, _CONFOUNDED) for start, end in graph.confounded]
    half, spare = pitch * max(map(len, layers)) / 2, max(4.6 - sum(widths), 0) / 2
    arcs = [_arc(places[start], places[end], bend) for start, end, bend, _ in arrows]
    points = np.vstack([(-spare, -half), (sum(widths) + spare, half), *(arc + by for arc in arcs for by in _MARGINS)])
    (left, bottom), (right, top) = points.min(axis=0), points.max(axis=0)
    figure = Figure(figsize=(min(right - left, 40), min(top - bottom + 0.4, 40)))
    axes = figure.subplots()
    axes.set(xlim=(left, right), ylim=(bottom, top))
    axes.set_axis_off()
    patches = {}
    for name, place in places.items():
        box = {"boxstyle": "round,pad=0.45", "facecolor": _ROLES[roles[name]], "edgecolor": GREY, "linewidth": 0.8}
        patches[name] = axes.text(*place, labels[name], ha="center", va="center", bbox=box, zorder=1).get_bbox_patch()
    for start, end, bend, look in arrows:
        ends: Any = {"patchA": patches[start], "patchB": patches[end], "connectionstyle": f"arc3,rad={bend}"}
        arrow = FancyArrowPatch(places[start], places[end], mutation_scale=10, linewidth=0.8, zorder=2, **ends, **look)
        axes.add_artist(arrow).set_in_layout(False)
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


def _arc(start: tuple[float, float], end: tuple[float, float], bend: float) -> FloatArray:
    """Points along matplotlib's "arc3"."""
    (dx, dy), along = np.subtract(end, start), np.linspace(0, 1, 21)
    return np.asarray(start + np.outer(along, (dx, dy)) + np.outer(2 * bend * along * (1 - along), (dy, -dx)))


def _label(names: list[str]) -> str:
    more = [f"and {len(names) - _MOST_NAMES} more"] if len(names) > _MOST_NAMES else []
    return "\n".join([*names[:_MOST_NAMES], *more])
