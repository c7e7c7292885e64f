"""Each dataset's frontiers."""

import textwrap
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fairbench.report.amounts import amount
from fairbench.report.figures import Drawing
from fairbench.report.figures.style import BLUE, GREY, RED, short
from fairbench.report.statistics import estimate
from fairbench.report.tuned.frontier import Frontier
from fairbench.report.tuned.ranks import methods_in_order

_PANELS_A_ROW = 5


def frontier_figure(frontier: Frontier) -> Drawing:
    drawn = [
        (name, limit) for name in frontier.methods for limit in frontier.limits if frontier.mostly_meets(name, limit)
    ]
    band = ", with a 95% band" if frontier.study.repeats > 1 else ""
    notes = {
        f"Points are a method's mean test results at the limits that it met in half the repeats or more{band}.": True,
        "A hollow point is beyond its limit on test rows.": any(frontier.overshoots(*each) for each in drawn),
        "Faint dots are single trials.": True,
        "Triangles are trials below the frame.": _is_below(frontier, frontier.trials).any(),
        f"Grey is {frontier.baseline}, the baseline to beat.": len(frontier.methods) > 1,
    }
    caption = " ".join(note for note, is_there in notes.items() if is_there)
    return Drawing("frontier", caption, partial(draw_frontiers, frontier))


def _frame(frontier: Frontier) -> tuple[float, float]:
    """The lowest and highest quality shown. Poor trials, and a constant far below, would flatten the rest."""
    qualities, constant = frontier.trials["accuracy"], frontier.constant.mean()
    top = max(qualities.max(), constant)
    bottom = min(qualities.quantile(0.1), frontier.met(frontier.baseline, np.inf)["accuracy"].min())
    if bottom - constant < top - bottom:
        bottom = min(bottom, constant)
    margin = 0.08 * (top - bottom) + 1e-3
    return bottom - margin, top + margin


def _is_below(frontier: Frontier, trials: pd.DataFrame) -> pd.Series:
    return trials["accuracy"] < _frame(frontier)[0]


def draw_frontiers(frontier: Frontier) -> Figure:
    names, trials = methods_in_order([frontier]), frontier.trials
    width = min(len(names), _PANELS_A_ROW)
    height = -(-len(names) // width)
    figure = Figure(figsize=(max(1.9 * width + 0.6, 5), 1.6 * height + 1.0))
    panels = figure.subplots(height, width, sharex=True, sharey=True, squeeze=False).ravel()
    (bottom, top), constant = _frame(frontier), frontier.constant.mean()
    lowest = bottom + 0.03 * (top - bottom)
    for axes, name in zip(panels, names, strict=False):
        colour, own = RED if name in frontier.own else BLUE, trials[trials["method"] == name]
        if name != frontier.baseline:
            _draw_line(axes, frontier, frontier.baseline, GREY)
        axes.axhline(max(constant, lowest), color="black", linestyle=":", linewidth=0.8)
        is_below = _is_below(frontier, own)
        for rows, marker in ((own[~is_below], "."), (own[is_below], "v")):
            heights = rows["accuracy"].clip(lower=lowest)
            axes.plot(
                rows[frontier.criterion], heights, marker, color=colour, alpha=0.3, markersize=3, markeredgewidth=0
            )
        _draw_line(axes, frontier, name, colour)
        axes.set_title(short(frontier.study.method_label(name), 27), fontsize=8)
        axes.locator_params(nbins=4)
    for axes in panels[len(names) :]:
        axes.set_visible(False)
    for axes in panels[len(names) - width : len(names)]:
        axes.tick_params(labelbottom=True)
    panels[0].set(ylim=(bottom, top), xlim=(0, None))
    where = ", which is below the frame" if constant < bottom else ""
    grey = f" Grey: {short(frontier.study.method_label(frontier.baseline))}." * (len(names) > 1)
    key = f"Dotted: a constant prediction, at {amount(constant)}{where}.{grey} Faint dots: single trials."
    figure.suptitle(f"{short(frontier.study.title)}\n{textwrap.fill(key, int(14 * figure.get_figwidth()))}", fontsize=9)
    figure.supxlabel(f"Test violation: the {frontier.violation_name}", fontsize=9)
    figure.supylabel(f"Test {frontier.study.quality_name}", fontsize=9)
    return figure


def _draw_line(axes: Axes, frontier: Frontier, name: str, colour: str) -> None:
    limits = [limit for limit in frontier.limits if frontier.mostly_meets(name, limit)]
    # Where two limits choose the same trials, the hollow point comes last, and so on top.
    limits.sort(key=lambda limit: (frontier.mean(name, limit, "violation"), frontier.overshoots(name, limit)))
    places = [frontier.mean(name, limit, "violation") for limit in limits]
    values = [estimate(frontier.met(name, limit)["accuracy"], frontier.study.overlap) for limit in limits]
    lows, means, highs = ([getattr(value, side) for value in values] for side in ("low", "mean", "high"))
    if len(set(places)) > 1:
        axes.fill_between(places, lows, highs, color=colour, alpha=0.15, linewidth=0)
    else:
        axes.vlines(places[:1], lows[:1], highs[:1], color=colour, alpha=0.25, linewidth=4)
    axes.plot(places, means, color=colour, linewidth=1.2)
    faces = ["white" if frontier.overshoots(name, limit) else colour for limit in limits]
    axes.scatter(places, means, 12, facecolors=faces, edgecolors=colour, linewidths=0.8, zorder=3)
