"""Densities of scores by group."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import seaborn as sns
from matplotlib.figure import Figure

from fairbench.report.figures.style import ORANGE, SKY, short

# The baseline and the others differ in line style as well as in colour.
SIDES: tuple[dict[str, Any], ...] = ({"color": SKY, "linestyle": "-"}, {"color": ORANGE, "linestyle": "--"})


def draw_densities(panels: dict[str, list[list[int]]], sides: Sequence[str], share_y: bool = True) -> Figure:
    """A panel for each title, from histograms of the two sides' scores."""
    figure = Figure(figsize=(7.6, 3.2))
    all_axes = figure.subplots(1, len(panels), sharey=share_y, squeeze=False)[0]
    for axes, (title, histograms) in zip(all_axes, panels.items(), strict=True):
        for counts, side, look in zip(histograms, sides, SIDES, strict=True):
            centres = (np.arange(len(counts)) + 0.5) / len(counts)
            # Mirrored at 0 and 1, or the smoothing would spill the ends' mass outside the range.
            mirrored = np.r_[-centres, centres, 2 - centres]
            weights = np.tile(counts, 3) + 1e-9
            width = 0.8 / len(counts) / np.sqrt(np.cov(mirrored, aweights=weights))
            curve = {"bw_method": width, "clip": (0, 1), "label": short(side), "ax": axes}
            line = sns.kdeplot(x=mirrored, weights=weights, **curve, **look).lines[-1]
            line.set_ydata(3 * line.get_ydata())
            axes.fill_between(*line.get_data(), color=look["color"], alpha=0.2, linewidth=0)
        axes.set(title=title, xlabel="Predicted probability", ylabel="", xlim=(0, 1))
    for axes in all_axes:
        lines = [line for each in (all_axes if share_y else [axes]) for line in each.lines]
        axes.set_ylim(0, 1.15 * max(line.get_ydata().max() for line in lines))
    all_axes[0].set_ylabel("Density")
    all_axes[0].legend(all_axes[0].lines, list(map(short, sides)))
    return figure
