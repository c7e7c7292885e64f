"""Panels of methods as labelled points."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fairbench.report.amounts import tick
from fairbench.report.figures.labels import label_points
from fairbench.report.figures.style import FAMILY_COLOURS, GREY, short
from fairbench.report.view import StudyView
from fairbench.runs.columns import GAP_SIZE, label_of
from fairbench.runs.stored import Entry

_BAND = "#F3EEE3"
_AXIS_LABELS = {
    GAP_SIZE: "Size of the parity gap (square-root scale)",
    "counterfactual_flips": "Share of decisions that flip for the true twin (square-root scale)",
    "calibration_score": "Calibration score (lower is better)",
}


@dataclass(frozen=True)
class Mark:
    """How an entry is shown. One with no label is small and has no bars."""

    entry: Entry
    label: str
    hollow: bool = False


@dataclass(frozen=True)
class Panel:
    """Marks at their means of two metrics. `bars` are the axes along which a standard deviation is drawn."""

    study: StudyView
    x: str
    y: str
    marks: Sequence[Mark]
    title: str = ""
    path: Sequence[Entry] = field(default_factory=list)  # joined by a dashed line
    bars: str = "xy"

    @property
    def shown(self) -> list[Mark]:
        """The marks that have both metrics."""
        return [mark for mark in self.marks if self.study.entries[mark.entry][[self.x, self.y]].notna().any().all()]

    @property
    def has_line(self) -> bool:
        return len({(self.study.mean(entry, self.x), self.study.mean(entry, self.y)) for entry in self.path}) > 1


def colour_of(study: StudyView, method: str) -> str:
    """A family shares a colour. A method with none, such as the user's, is black."""
    family = study.family(method)
    return "black" if family is None else FAMILY_COLOURS[study.families.index(family) % len(FAMILY_COLOURS)]


def draw_panels(panels: Sequence[Panel], title: str = "") -> Figure:
    """Side by side, and larger where there are many labels."""
    crowd = max(sum(bool(mark.label) for mark in panel.marks) for panel in panels)
    width = min(4.0 + 0.13 * crowd + 2.0 * (len(panels) == 1), 9)
    figure = Figure(figsize=(width * len(panels), min(3.2 + 0.12 * crowd, 9)))
    if title:
        figure.suptitle(title, x=0.01, ha="left", fontsize=11)
    all_axes = figure.subplots(1, len(panels), squeeze=False)[0]
    drawn = [_draw_panel(axes, panel) for axes, panel in zip(all_axes, panels, strict=True)]
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    for axes, labels in zip(all_axes, drawn, strict=True):
        label_points(axes, *labels)
    return figure


def _draw_panel(axes: Axes, panel: Panel) -> tuple[np.ndarray, list[str], list[str], np.ndarray]:
    """Draw all but the labels, and return what placing them needs."""
    study, metrics = panel.study, [panel.x, panel.y]
    marks = panel.shown
    spots = np.array([study.entries[mark.entry][metrics].mean() for mark in marks]).reshape(-1, 2)
    colours, ink = [colour_of(study, mark.entry[0]) for mark in marks], [np.empty((0, 2))]
    for mark, spot, colour in zip(marks, spots, colours, strict=True):
        spreads = study.entries[mark.entry][metrics].std().fillna(0).to_numpy()
        for axis in panel.bars if mark.label else "":
            bar = spot + np.outer(np.linspace(-1, 1, 15), spreads * [axis == "x", axis == "y"])
            axes.plot(*bar.T, color=colour, linewidth=0.9, alpha=0.35)
            ink.append(bar)
    if marks:
        looks: dict[str, Any] = {
            "facecolor": ["white" if mark.hollow else colour for mark, colour in zip(marks, colours, strict=True)],
            "edgecolor": colours,
            "s": [34 if mark.label else 14 for mark in marks],
        }
        sns.scatterplot(x=spots[:, 0], y=spots[:, 1], ax=axes, linewidth=1.1, zorder=4, **looks)
    if panel.has_line:
        line = np.array(sorted(tuple(study.entries[entry][metrics].mean()) for entry in panel.path))
        axes.plot(*line.T, color=GREY, linestyle="--", linewidth=0.8, zorder=1)
        ink.append(np.linspace(line[:-1], line[1:], 12).reshape(-1, 2))
    axes.margins(0.14, 0.12)
    _set_axes(axes, panel)
    return spots, [short(mark.label) for mark in marks], colours, np.concatenate(ink)


def _set_axes(axes: Axes, panel: Panel) -> None:
    x_label, y_label = (_AXIS_LABELS.get(metric, label_of(metric)) for metric in (panel.x, panel.y))
    if panel.x == "parity_gap":
        x_label += " ({} minus {})".format(*(short(side, 22) for side in panel.study.record["labels"]["sides"]))
        axes.axvline(0, color="#BBBBBB", linewidth=0.8, zorder=0.6)
        axes.xaxis.set_major_formatter(tick)
        axes.locator_params(axis="x", nbins=6)
    else:
        # The methods that matter most crowd together near zero.
        right = axes.get_xlim()[1] * 1.1
        axes.set_xscale("function", functions=(_signed_root, lambda root: root * np.abs(root)))
        axes.set_xlim(-right / 2000, right)
        rounded = [step * 10.0**power for power in range(-12, 15) for step in (1, 2, 5)]
        ticks = [0, *(place for place in rounded if right / 60 < place <= right)]
        axes.set_xticks(ticks, list(map(tick, ticks)))
    if panel.x == GAP_SIZE:
        axes.axvspan(0, panel.study.mean(panel.study.reference, "noise_gap"), color=_BAND, linewidth=0, zorder=0)
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.set(xlabel=x_label, ylabel=y_label, title=panel.title)


def _signed_root(values: np.ndarray) -> np.ndarray:
    return np.sign(values) * np.sqrt(np.abs(values))
