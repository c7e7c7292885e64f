"""Flips at equal accuracy in each world, and as each stress grows."""

import textwrap
from collections.abc import Iterator
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from fairbench.report.figures import Drawing
from fairbench.report.figures.style import BLUE, FAMILY_COLOURS, GREY, RED, short
from fairbench.report.flips.standings import FLIPS, Standings
from fairbench.report.flips.stress import Stress, stressed_methods
from fairbench.report.flips.tables import choice_note
from fairbench.report.tuned.frontier import CONSTANT

_WORLDS_A_ROW = 4


def worlds_figure(whole: Standings, worlds: list[Standings]) -> Drawing:
    return Drawing("worlds", choice_note(whole), partial(draw_worlds, whole, worlds))


def draw_worlds(whole: Standings, worlds: list[Standings]) -> Figure:
    names = list(dict.fromkeys([*whole.in_order(), *(name for world in worlds for name in world.methods)]))
    labels = {name: short(world.label(name), 30) for world in reversed(worlds) for name in world.methods}
    width, height = min(len(worlds), _WORLDS_A_ROW), -(-len(worlds) // _WORLDS_A_ROW)
    figure = Figure(figsize=(max(1.7 + 1.95 * width, 7), 1.0 + height * (0.75 + 0.165 * (len(names) + 1))))
    panels = figure.subplots(height, width, sharey=True, squeeze=False).ravel()
    for axes, world in zip(panels, worlds, strict=False):
        _draw_world(axes, world, names)
    for axes in panels[len(worlds) :]:
        axes.set_visible(False)
    panels[0].set_yticks(range(len(names) + 1), [*(labels[name] for name in names), CONSTANT])
    panels[0].set_ylim(len(names) + 0.6, -0.6)
    quality, baseline = whole.first.study.quality_name, short(whole.label(whole.baseline))
    figure.suptitle(f"{_measure(whole)}, within a point of the {quality} of {baseline}", fontsize=10)
    key = (
        f"Shorter is fairer. The number is the test {quality} in points above that of the baseline, whose bar is grey. "
        "Hollow: not within a point on validation rows."
    )
    key += " Orange is yours." * bool(whole.own)
    key += " R: it honours the resolver." * any(world.first.study.held for world in worlds)
    figure.supxlabel(textwrap.fill(key, int(15 * figure.get_figwidth())), x=0.01, ha="left", fontsize=8)
    return figure


def _measure(standings: Standings) -> str:
    if standings.first.study.record["is_regression"]:
        return "Change for a true twin, in standard deviations"
    return "Decisions that flip for a person's true twin"


def _draw_world(axes: Axes, world: Standings, names: list[str]) -> None:
    flips, qualities, study = world.means(FLIPS).dropna(), world.means("accuracy"), world.first.study
    accurate, level = world.accurate(), qualities[world.baseline]

    def note(place: int, length: float, quality: float, mark: str = "") -> None:
        text = f" {100 * (quality - level):+z.1f}{mark}".replace("-", "−")
        axes.text(length, place, text, va="center", fontsize=7, color="#333333")

    for name, length in flips.items():
        colour = RED if name in world.own else GREY if name == world.baseline else BLUE
        place, face = names.index(name), colour if name in accurate else "white"
        axes.barh(place, length, 0.68, facecolor=face, edgecolor=colour, linewidth=0.7)
        note(place, length, qualities[name], " R" if study.held and study.record["uses_resolvers"].get(name) else "")
    note(len(names), 0, world.constant)
    axes.set_xlim(0, 1.38 * max(flips.max(), 1e-3))
    axes.set_title(textwrap.fill(short(study.title, 50), 24), fontsize=9)
    axes.locator_params(axis="x", nbins=3)
    axes.grid(False, axis="y")
    _in_per_cent(axes.xaxis, world)


def _in_per_cent(axis: Any, standings: Standings) -> None:
    if not standings.first.study.record["is_regression"]:
        axis.set_major_formatter(lambda share, _: f"{100 * share:g}%")


def stress_figure(stresses: list[Stress]) -> Drawing:
    calm = stresses[0].levels[0][1]
    caption = f"{choice_note(calm)} In the middle row the parity gap stands in for them, as a real user's might."
    return Drawing("flips", caption, partial(draw_stresses, stresses))


def draw_stresses(stresses: list[Stress]) -> Figure:
    calm, methods = stresses[0].levels[0][1], stressed_methods(stresses)
    noun, quality = calm.noun.capitalize(), calm.first.study.quality_name
    rows = {
        f"{noun}, tuned on\ntrue twins": (FLIPS, FLIPS),
        f"{noun}, tuned without\n(on the parity gap)": (FLIPS, "parity"),
        f"{quality[:1].upper()}{quality[1:]}, tuned on\ntrue twins": ("accuracy", FLIPS),
    }
    figure = Figure(figsize=(max(0.8 + 2.05 * len(stresses), 7), 8.4))
    panels = figure.subplots(len(rows), len(stresses), sharex="col", sharey="row", squeeze=False)
    styles = _styles(calm, methods)
    for column, stress in zip(panels.T, stresses, strict=True):
        for axes, (score, guide) in zip(column, rows.values(), strict=True):
            _draw_lines(axes, stress, styles, score, guide)
        column[0].set_title(short(stress.title, 32), fontsize=9)
        column[-1].set_xticks(range(len(stress.levels)), [f"{level:g}" for level, _ in stress.levels])
        column[-1].set_xlabel(short(stress.axis, 32), fontsize=8)
    for axes, label in zip(panels[:, 0], rows, strict=True):
        axes.set_ylabel(label)
        _in_per_cent(axes.yaxis, calm)
    # Methods far below the rest would flatten them.
    qualities = [each.means("accuracy")[each.accurate()] for stress in stresses for _, each in stress.levels]
    panels[-1, 0].set_ylim(np.nanmin(np.concatenate(qualities)) - 0.02, np.nanmax(np.concatenate(qualities)) + 0.005)
    handles = [Line2D([], [], label=short(calm.label(name), 30), **styles[name]) for name in methods]
    figure.legend(
        handles=handles,
        loc="outside lower center",
        ncols=min(5, max(len(stresses), 3)),
        fontsize=8,
        title="Hollow: not within a point on validation rows. A line may lie below the last row's frame.",
        title_fontsize=8,
    )
    worlds = f"the mean of {len(calm.worlds)} worlds" if len(calm.worlds) > 1 else short(calm.first.study.title)
    baseline = short(calm.label(calm.baseline))
    figure.suptitle(
        f"{_measure(calm)}, as an assumption fails\nWithin a point of the {quality} of {baseline}; {worlds}",
        fontsize=10,
    )
    return figure


def _styles(calm: Standings, methods: list[str]) -> dict[str, dict[str, Any]]:
    """A colour for each family, and a marker for each of its members."""
    study, styles = calm.first.study, {}
    markers: dict[str | None, Iterator[str]] = {}
    colours = dict(zip(study.families, cycle(FAMILY_COLOURS)))
    for name in methods:
        family = study.family(name)
        marker = next(markers.setdefault(family, cycle("osD^v<>")))
        is_bold = name in (*calm.own, calm.baseline, *calm.accurate()[:1])
        styles[name] = {
            "color": colours.get(str(family), "black"),
            "marker": marker,
            "markersize": 4,
            "markeredgewidth": 0.8,
            "linewidth": 1.8 if is_bold else 0.7,
        }
    return styles


def _draw_lines(axes: Axes, stress: Stress, styles: dict[str, dict[str, Any]], score: str, guide: str) -> None:
    means = [each.means(score, guide) for _, each in stress.levels]
    accurate = [each.accurate(guide) for _, each in stress.levels]
    for name, style in styles.items():
        heights, filled = [each[name] for each in means], [name in each for each in accurate]
        axes.plot(heights, **style, markerfacecolor="white")
        axes.plot(heights, **style, linestyle="none", markevery=filled)
    axes.margins(x=0.1)
