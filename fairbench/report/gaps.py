"""A gap's parts for a reader who is no statistician: as a table and as a waterfall."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fairbench.analysis.sentences import GapWords
from fairbench.report.amounts import tick
from fairbench.report.figures.style import BLUE, GREY, ORANGE, RED, short
from fairbench.report.tables import Cell

_MOST_MEDIATORS = 8
WATERFALL_CAPTION = (
    "Each bar starts where the one above it ends, and together they make the whole gap. Thin lines are 95% intervals "
    "for a bar's length, and a bar is pale unless its interval leaves out zero. A mediator's bar is the gap that first "
    "enters there, with all that it then causes."
)


@dataclass(frozen=True, eq=False)
class GapView(GapWords):
    """A gap's words, with its cells and its bars."""

    @classmethod
    def of(cls, stored: Mapping[str, Any], title: str, is_rate: bool, label: Callable[[str], str]) -> "GapView":
        parts, mediators = (pd.DataFrame(**stored[key]).astype(float) for key in ("parts", "mediators"))
        return cls(title, parts, mediators.rename(label), is_rate)

    def cell(self, row: pd.Series) -> str | Cell:
        return self.text(row) if np.isinf(row["low"]) else Cell(self.text(row), row["estimate"])

    def steps(self) -> pd.DataFrame:
        """The rows that add up to the total. Of many mediators the smallest are joined, with no interval."""
        mediators = self.mediators.rename("Through {}".format)
        if len(mediators) > _MOST_MEDIATORS:
            is_small = (mediators["estimate"].abs().rank(method="first", ascending=False) >= _MOST_MEDIATORS).to_numpy()
            rest = {"estimate": mediators["estimate"][is_small].sum()}
            if np.isinf(mediators["low"][is_small]).any():
                rest |= {"low": -np.inf, "high": np.inf}
            mediators = pd.concat([mediators[~is_small], pd.DataFrame(rest, [f"Through {is_small.sum()} others"])])
        ends = self.parts.rename({"spurious": "Background", "direct": "Direct"})
        return pd.concat([ends.loc[["Background"]], mediators, ends.loc[["Direct"]]])


def draw_waterfalls(views: list[GapView], sides: list[str]) -> Figure:
    heights = [len(view.steps()) + 1 for view in views]
    figure = Figure(figsize=(6.8, 0.85 * len(views) + 0.3 * sum(heights)))
    shares_axis = all(view.is_rate for view in views)
    panels = figure.subplots(len(views), 1, height_ratios=heights, squeeze=False, sharex=shares_axis).ravel()
    for axes, view in zip(panels, views, strict=True):
        _draw_waterfall(axes, view)
        unit = ", in percentage points" if view.is_rate else ""
        axes.set_xlabel(f"{short(sides[0], 30)} minus {short(sides[1], 30)}{unit}")
        axes.tick_params(labelbottom=True)
    return figure


def _draw_waterfall(axes: Axes, view: GapView) -> None:
    steps, scale = view.steps(), 100 if view.is_rate else 1
    rows = pd.concat([steps, view.parts.loc[["total"]].rename({"total": "Whole gap"})])
    starts = np.r_[0, steps["estimate"].cumsum()[:-1], 0] * scale
    colours = [ORANGE, *[BLUE] * (len(steps) - 2), RED, GREY]
    for place, (start, colour, (_, row)) in enumerate(zip(starts, colours, rows.iterrows(), strict=True)):
        length, low, high = row * scale
        is_unknown = np.isinf(low)
        look: dict[str, Any] = {"color": colour, "alpha": 1 if low > 0 or high < 0 else 0.35}
        if is_unknown:
            look = {"fill": False, "hatch": "////", "edgecolor": "#BBBBBB"}
        axes.barh(place, length, 0.6, start, linewidth=0, **look).patches[0].sticky_edges.x.clear()
        if np.isfinite(low):
            axes.plot([start + low, start + high], [place, place], color="black", linewidth=0.8)
        if place < len(steps):
            axes.plot([start + length] * 2, [place + 0.3, place + 0.7], color=GREY, linewidth=0.6)
        text = "cannot be told" if is_unknown else view.amount(row["estimate"])
        axes.text(1.01, place, text, transform=axes.get_yaxis_transform(), va="center", fontsize=9)
    axes.xaxis.set_major_formatter(tick)
    axes.axvline(0, color="black", linewidth=0.8)
    axes.set_yticks(range(len(rows)), [short(name, 36) for name in rows.index], fontsize=9)
    axes.set(ylim=(len(rows) - 0.5, -0.5), title=f"The gap in {short(view.title)}")
    axes.grid(axis="y", visible=False)
