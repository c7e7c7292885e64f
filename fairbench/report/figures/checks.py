"""The three assumption checks in one figure."""

from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from fairbench.columns.groups import group_name
from fairbench.report.figures.style import RED, SKY, short

_MOST_BARS = 16


def draw_checks(checks: Mapping[str, Any], name: Callable[[str], str] = str) -> Figure:
    """From the three tables of `AssumptionChecks`. `name` gives a variable's name for readers."""
    independence, uniformity, predictability = (
        pd.DataFrame(checks[name]) for name in ("independence", "uniformity", "predictability")
    )
    heights = [min(max(len(table), 1), _MOST_BARS) + 0.6 for table in (independence, uniformity, predictability)]
    figure = Figure(figsize=(7.2, 2.9 + 0.19 * sum(heights)))
    top, middle, bottom = figure.subplots(3, 1, height_ratios=heights)
    labels = [
        f"{name(row.variable)} and {name(row.protected)}{', given parents' if row.given else ''}"
        for row in independence.itertuples()
    ]
    _bars(
        top,
        independence,
        labels,
        "effect",
        "Independences that the graph implies",
        "Cramér's V (0 is independent)",
    )
    labels = [f"{name(row.variable)}, {group_name({'group': row.group})}" for row in uniformity.itertuples()]
    _bars(middle, uniformity, labels, "distance", "Held-out quantiles", "Largest distance from uniform")
    labels = [f"{features.capitalize()} features" for features in predictability["features"]]
    _bars(bottom, predictability, labels, "auc", "Predicting the group", "AUC (0.5 is chance)")
    keys = [Patch(facecolor=RED, hatch="///", edgecolor="white"), Patch(color=SKY)]
    figure.legend(keys, ["Flagged: large and beyond chance", "Not flagged"], loc="outside lower center", ncols=2)
    return figure


def _bars(axes: Axes, table: pd.DataFrame, labels: list[str], column: str, title: str, unit: str) -> None:
    axes.set_title(f"{title} (the {_MOST_BARS} worst of {len(table)})" if len(table) > _MOST_BARS else title)
    if table.empty:
        axes.text(0, 0.5, "None to check", transform=axes.transAxes, va="center")
        axes.set_axis_off()
        return
    table = table.assign(label=labels).sort_values(["flagged", column]).tail(_MOST_BARS).sort_index()
    origin = 0.5 if column == "auc" else 0.0
    lengths, places = (table[column] - origin).to_numpy(), list(range(len(table)))
    sns.barplot(x=lengths, y=places, orient="y", left=origin, color=SKY, saturation=1, width=0.7, ax=axes)
    for bar, flagged in zip(axes.patches, table["flagged"], strict=True):
        if flagged:
            bar.set(facecolor=RED, hatch="///", edgecolor="white")
    for position, value in enumerate(table[column]):
        axes.annotate(
            f"{value:.3f}",
            (max(value, origin), position),
            (3, 0),
            textcoords="offset points",
            va="center",
            fontsize=7,
        )
    axes.set_yticks(range(len(table)), map(short, table["label"]))
    right = 1.04 if column == "auc" else max(0.2, 1.15 * table[column].max())
    axes.set(xlabel=unit, xlim=(min(origin, table[column].min()), right), ylim=(len(table) - 0.4, -0.6))
    axes.grid(axis="y", visible=False)
