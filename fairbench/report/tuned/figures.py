"""The picture of methods by datasets, and each dataset's frontiers."""

from functools import partial

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fairbench.report.figures import Drawing
from fairbench.report.figures.style import BLUE, GREY, RED, short
from fairbench.report.statistics import estimate
from fairbench.report.tuned.frontier import Frontier
from fairbench.report.tuned.ranks import methods_in_order, ranking_at
from fairbench.report.tuned.tables import marks, method_label

_STRONGEST_COLOUR = 3.0  # points
_PANELS_A_ROW = 5


def overview_figure(frontiers: list[Frontier]) -> Drawing:
    caption = (
        "Blue is better than the baseline to beat, whose row shows its own level. Differences are paired over the "
        "repeats in which both met the limit on validation rows. † The mean violation on test rows is beyond the "
        "limit. (k/n): the limit was met in only k of n repeats."
    )
    if len(frontiers) > 1:
        caption += " After each name is its mean rank, in which a missed limit scores as a constant prediction does."
    return Drawing("overview", caption, partial(draw_overview, frontiers))


def draw_overview(frontiers: list[Frontier]) -> Figure:
    """A row for each method and a column for each dataset; with one dataset, a column for each limit."""
    first, names = frontiers[0], methods_in_order(frontiers)
    columns = [(each, first.headline, short(each.study.title, 30).replace(" ", "\n", 1)) for each in frontiers]
    if len(frontiers) == 1:
        columns = [(first, limit, f"Limit {limit:g}" if np.isfinite(limit) else "No limit") for limit in first.limits]
    leads, texts = np.full((len(names), len(columns)), np.nan), {}
    for i, name in enumerate(names):
        for j, (each, limit, _) in enumerate(columns):
            if name not in each.methods or each.met(name, limit).empty:
                texts[i, j] = "not met" if name in each.methods else "not run"
                continue
            leads[i, j] = 100 * each.lead(name, limit).mean
            shown = (
                f"{100 * each.mean(name, limit, 'accuracy'):.1f}" if name == each.baseline else f"{leads[i, j]:+z.1f}"
            )
            texts[i, j] = shown.replace("+nan", "met").replace("-", "−") + marks(each, name, limit)
    ranks = ranking_at(frontiers, first.headline).ranks if len(frontiers) > 1 else {}
    labels = [
        short(method_label(frontiers, name), 32) + (f"  {ranks[name]:.1f}" if name in ranks else "") for name in names
    ]
    figure = Figure(figsize=(max(2.6 + 0.85 * len(columns), 6.8), 1.2 + 0.22 * len(names)))
    axes = figure.subplots()
    sns.heatmap(
        pd.DataFrame(leads, labels, [title for *_, title in columns]),
        vmin=-_STRONGEST_COLOUR,
        vmax=_STRONGEST_COLOUR,
        cmap=sns.blend_palette([RED, "#F7F7F7", BLUE], as_cmap=True),
        cbar=False,
        linewidths=1,
        xticklabels=True,
        yticklabels=True,
        ax=axes,
    )
    for (i, j), text in texts.items():
        colour = (
            "#909090" if np.isnan(leads[i, j]) else "white" if abs(leads[i, j]) > 0.8 * _STRONGEST_COLOUR else "black"
        )
        axes.text(j + 0.5, i + 0.5, text, ha="center", va="center", fontsize=8, color=colour)
    for label, name in zip(axes.get_yticklabels(), names, strict=True):
        label.set_fontweight("bold" if any(name in each.own for each in frontiers) else "normal")
    axes.grid(False)
    axes.xaxis.tick_top()
    axes.tick_params(length=0, rotation=0)
    quality = " or ".join(dict.fromkeys(each.study.quality_name for each in frontiers))
    baselines = " or ".join(dict.fromkeys(short(each.study.method_label(each.baseline)) for each in frontiers))
    where = f"on {short(first.study.title)}" if len(frontiers) == 1 else f"at a violation of at most {first.headline:g}"
    figure.suptitle(f"Test {quality} {where}, in points above {baselines}", fontsize=10)
    return figure


def frontier_figure(frontier: Frontier) -> Drawing:
    caption = (
        "Each line joins a method's mean test results at the limits that it met in most repeats, with a 95% band. A "
        "hollow point is beyond its limit on test rows. Faint dots are single trials, and triangles are trials below "
        f"the frame. Grey is {frontier.baseline}, the baseline to beat."
    )
    return Drawing("frontier", caption, partial(draw_frontiers, frontier))


def draw_frontiers(frontier: Frontier) -> Figure:
    names, trials = methods_in_order([frontier]), frontier.trials
    width = min(len(names), _PANELS_A_ROW)
    height = -(-len(names) // width)
    figure = Figure(figsize=(max(1.9 * width + 0.6, 5), 1.6 * height + 0.8))
    panels = figure.subplots(height, width, sharex=True, sharey=True, squeeze=False).ravel()
    top = trials["accuracy"].max()
    bottom = min(trials["accuracy"].quantile(0.1), frontier.met(frontier.baseline, np.inf)["accuracy"].min())
    margin = 0.08 * (top - bottom) + 1e-3
    for axes, name in zip(panels, names, strict=False):
        colour, own = RED if name in frontier.own else BLUE, trials[trials["method"] == name]
        if name != frontier.baseline:
            _draw_line(axes, frontier, frontier.baseline, GREY)
        for rows, marker in (
            (own[own["accuracy"] >= bottom - margin], "."),
            (own[own["accuracy"] < bottom - margin], "v"),
        ):
            heights = rows["accuracy"].clip(lower=bottom - 0.7 * margin)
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
    panels[0].set(ylim=(bottom - margin, top + margin), xlim=(0, None))
    figure.suptitle(short(frontier.study.title), fontsize=10)
    figure.supxlabel(f"Test violation: the {frontier.violation_name}", fontsize=9)
    figure.supylabel(f"Test {frontier.study.quality_name}", fontsize=9)
    return figure


def _draw_line(axes: Axes, frontier: Frontier, name: str, colour: str) -> None:
    limits = [limit for limit in frontier.limits if frontier.mostly_meets(name, limit)]
    limits.sort(key=lambda limit: frontier.mean(name, limit, "violation"))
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
