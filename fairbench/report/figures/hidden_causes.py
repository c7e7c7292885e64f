"""Contours of what a hidden cause could leave of a part of a gap."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fairbench.analysis.hidden_causes import Robustness, bias_factor
from fairbench.analysis.sentences import GapWords
from fairbench.report.amounts import tick
from fairbench.report.figures.style import BLUE, GREY, RED, short

_MOST_VARIABLES = 3
_NAMES = {"direct": "Direct", "indirect": "Through other variables"}
CONTOURS_CAPTION = (
    "Each point is a possible hidden cause. Grey lines show what it could at worst turn the part into. Beyond the "
    "solid red line it could explain the part away, and beyond the dashed one bring its range to zero. Numbered dots "
    "are the strongest measured variables, as if they had been hidden."
)


@dataclass(frozen=True, eq=False)
class Panel:
    gap: GapWords
    part: str
    robustness: Robustness


def draw_contours(panels: list[Panel]) -> Figure:
    n_columns, n_rows = min(len(panels), 2), -(-len(panels) // 2)
    figure = Figure(figsize=(3.9 * n_columns, 4.1 * n_rows))
    for place, panel in enumerate(panels, 1):
        _draw_panel(figure.add_subplot(n_rows, n_columns, place), panel)
    return figure


def _draw_panel(axes: Axes, panel: Panel) -> None:
    gap, row = panel.gap, panel.robustness.table.loc[panel.part]
    measured = panel.robustness.measured[panel.part].head(_MOST_VARIABLES)
    ends = [min(1.0, max([2.5 * row["robustness"], *(1.15 * measured[name])])) for name in ("group", "outcome")]
    # The grid is finest near the axes, where the lines bend most.
    group, outcome = np.meshgrid(*(end * np.linspace(0, 0.99999, 150) ** 2 for end in ends))
    taken = bias_factor(outcome, group) * row["bias_scale"] / abs(row["estimate"])
    near_end = bias_factor(*[row["interval_robustness"]] * 2) * row["bias_scale"] / abs(row["estimate"])

    grey = axes.contour(group, outcome, taken, [0.25, 0.5, 1.5, 2], colors=GREY, linewidths=0.6)
    axes.clabel(grey, fmt=lambda share: gap.amount(row["estimate"] * (1 - share)), fontsize=7)
    axes.contourf(group, outcome, taken, [1, np.inf], colors=RED, alpha=0.08)
    for level, style in ((near_end, "dashed"), (1, "solid")):
        axes.contour(group, outcome, taken, [level], colors=RED, linewidths=1.3, linestyles=style)
    for number, (name, shares) in enumerate(measured.iterrows(), 1):
        dot = {"color": BLUE, "clip_on": False, "zorder": 4, "label": f"{number}  {short(name, 36)}"}
        axes.plot(shares["group"], shares["outcome"], "o", markersize=4, **dot)
        axes.annotate(str(number), (shares["group"], shares["outcome"]), (3, 3), textcoords="offset points", color=BLUE)
    if len(measured):
        axes.legend(loc="upper left", bbox_to_anchor=(0, -0.17), fontsize=8, handletextpad=0, borderaxespad=0)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(lambda share, _: f"{tick(100 * share)}%")
    axes.grid(visible=False)
    size = gap.amount(row["estimate"]) + (" points" if gap.is_rate else "")
    axes.set(
        xlim=(0, ends[0]),
        ylim=(0, ends[1]),
        xlabel="Its share in who is in which group",
        ylabel=f"Its share in {short(gap.title, 26)}",
        title=f"The gap in {short(gap.title, 28)}\n{_NAMES[panel.part]}: {size}",
    )
