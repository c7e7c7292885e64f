"""Densities of scores by group, and Adult's sampling bias."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.ndimage import gaussian_filter1d

from fairbench.report.figures.style import PURPLE, SKY, short

# Groups have colours that the paper's methods do not use, and differ in line style too.
_SIDES: tuple[dict[str, Any], ...] = ({"color": SKY, "linestyle": "-"}, {"color": PURPLE, "linestyle": "--"})


def draw_densities(panels: dict[str, list[list[int]]], sides: tuple[str, str], share_y: bool = True) -> Figure:
    """A panel for each title, from histograms of the two sides' scores."""
    figure = Figure(figsize=(7.6, 3.2))
    all_axes = figure.subplots(1, len(panels), sharey=share_y, squeeze=False)[0]
    for axes, (title, histograms) in zip(all_axes, panels.items(), strict=True):
        for counts, look in zip(histograms, _SIDES, strict=True):
            density = gaussian_filter1d(np.array(counts) * len(counts) / max(sum(counts), 1), 0.8)
            centres = (np.arange(len(counts)) + 0.5) / len(counts)
            axes.plot(centres, density, **look)
            axes.fill_between(centres, density, color=look["color"], alpha=0.2, linewidth=0)
        axes.set(title=title, xlabel="Predicted probability", xlim=(0, 1))
    for axes in all_axes:
        axes.set_ylim(bottom=0)
    all_axes[0].set_ylabel("Density")
    figure.legend(all_axes[0].lines, list(map(short, sides)), loc="outside lower center", ncols=2)
    return figure


def draw_sampling_bias(counts: dict[str, Any]) -> Figure:
    """Race and age, as shares of each sex."""
    race, age = (pd.DataFrame(counts[name]).set_index("level") for name in ("race", "age"))
    race = race.sort_values("Male")
    figure = Figure(figsize=(7.6, 3.2))
    left, right = figure.subplots(1, 2)
    for offset, sex, look in zip((0.2, -0.2), ("Male", "Female"), _SIDES, strict=True):
        bars = left.barh(np.arange(len(race)) + offset, race[sex] / race[sex].sum(), 0.38, color=look["color"])
        left.bar_label(bars, fmt="{:.1%}", fontsize=7, padding=2)
        right.plot(age.index, age[sex] / age[sex].sum(), label=sex, **look)
    left.set_yticks(range(len(race)), race.index)
    left.set(title="Race by sex", xlabel="Share of the sex", xlim=(0, 1.05))
    right.set(title="Age by sex", xlabel="Age", ylabel="Share of the sex", ylim=(0, None))
    figure.legend(loc="outside lower center", ncols=2)
    return figure
