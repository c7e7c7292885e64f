"""The paper's figures with its own methods and axes, and beside them the baselines that it did not run."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

from fairbench.paper.chapter.names import (
    ADAPTATION,
    PAPERS_METHODS,
    PUBLISHED_REDUCTIONS,
    REWEIGHING,
    STRONG_REDUCTIONS,
)
from fairbench.report.figures import Drawing
from fairbench.report.figures.distributions import SIDES, draw_densities
from fairbench.report.figures.points import Mark, Panel, draw_panels
from fairbench.report.figures.tradeoffs import resolver_marks
from fairbench.report.study_figures import NOISE_BAND, SPREAD, density_figures, graph_figure
from fairbench.report.view import StudyView
from fairbench.runs.columns import GAP_SIZE

# Each figure's number in arXiv:1911.06685, and the section that holds them.
_PLACES = {
    "synthetic_a": ("6.2", {"graph": "1", "tradeoff": "2"}),
    "synthetic_b": ("6.2", {"graph": "1", "tradeoff": "3"}),
    "adult": ("6.3", {"graph": "4a", "sampling_bias": "5", "tradeoff": "6", "densities": "8"}),
    "compas": ("6.3", {"graph": "4b", "tradeoff": "7", "densities": "9"}),
}
_VERTICAL_BARS = "Means over repeats; vertical bars reach one standard deviation each way."


def papers_figures(study: StudyView) -> Iterator[Drawing]:
    section, numbers = _PLACES.get(study.name, ("", {}))
    for drawing in _drawings(study, numbers["tradeoff"]) if numbers else ():
        number = numbers.get(drawing.name)
        place = f"The paper's Figure {number}, in Section {section}." if number else "Not in the paper."
        yield replace(drawing, caption=f"{place} {drawing.caption}")


def _drawings(study: StudyView, number: str) -> Iterator[Drawing]:
    title = f"{study.title} (the paper's Figure {number})"
    if study.record["independent_draws"]:
        yield from _parity_to_calibration(study, title)
    elif marks := [Mark(entry, name) for entry, name in PAPERS_METHODS.items() if entry in study.entries]:
        panel = Panel(study, "parity_gap", "accuracy", marks, bars="y")
        caption = f"Its methods as its authors ran them. {_VERTICAL_BARS}"
        yield Drawing("tradeoff", caption, partial(draw_panels, [panel], title))
    yield from _stronger_baselines(study)
    yield from density_figures(study)
    if "sampling_bias" in study.details:
        caption = "All of Adult, before the subsampling: race and age depend on sex, which the graph rules out."
        yield Drawing("sampling_bias", caption, partial(_draw_sampling_bias, study.details["sampling_bias"]))
    yield graph_figure(study)


def _parity_to_calibration(study: StudyView, title: str) -> Iterator[Drawing]:
    if ADAPTATION in study.entries and study.has("calibration_score"):
        marks = resolver_marks(study, ADAPTATION[0])
        path = [mark.entry for mark in marks] if study.record["config"]["sweep"]["mode"] == "chain" else []
        marks += [Mark(REWEIGHING, "Reweighing")] if REWEIGHING in study.entries else []
        panels = [Panel(study, "parity_gap", y, marks, path=path, bars="y") for y in ("auc", "calibration_score")]
        beside = ", beside reweighing" if REWEIGHING in study.entries else ""
        caption = f"Adaptation, labelled by its resolvers{beside}. {_VERTICAL_BARS}"
        yield Drawing("tradeoff", caption, partial(draw_panels, panels, title))


def _stronger_baselines(study: StudyView) -> Iterator[Drawing]:
    names = PAPERS_METHODS | {entry: f"As published, ε = {value}" for entry, value in PUBLISHED_REDUCTIONS.items()}
    names |= {entry: f"With the group, ε = {value}" for entry, value in STRONG_REDUCTIONS.items()}
    marks = [
        Mark(entry, names.get(entry) or study.method_label(entry[0]), hollow=entry in PUBLISHED_REDUCTIONS)
        for entry in study.entries
        if entry[1] == "none"
    ]
    if any(mark.entry not in PAPERS_METHODS for mark in marks):
        caption, title = f"{SPREAD} Up and to the left is better. {NOISE_BAND}", "every method"
        if all(study.entries.keys() & form.keys() for form in (PUBLISHED_REDUCTIONS, STRONG_REDUCTIONS)):
            title = "reductions in both forms"
            caption = (
                "Reductions as published (hollow), and in their strongest form, which sees the group and decides at "
                f"random (filled). {caption}"
            )
        draw = partial(draw_panels, [Panel(study, GAP_SIZE, "accuracy", marks)], f"{study.title}: {title}")
        yield Drawing("stronger_baselines", caption, draw)


def appendix_figure(study: StudyView) -> Drawing:
    panels = {
        f"Noise {reading} 0.05\nGap in probabilities {np.mean(runs['probability_gap']):.3f}, "
        f"in decisions {np.mean(runs['decision_gap']):.2f}": runs["histograms"]
        for reading, runs in study.details["threshold_example"].items()
    }
    caption = (
        "The paper's Figure 10, in its appendix on probabilities: true twins, with X2 resolving. A small gap in "
        "probabilities is a large gap in decisions. The paper states a variance of 0.05; the right panel reads that "
        "as a standard deviation."
    )
    return Drawing("densities", caption, partial(draw_densities, panels, ("Male", "Female"), share_y=False))


def _draw_sampling_bias(counts: dict[str, Any]) -> Figure:
    """Race and age, as shares of each sex."""
    race, age = (pd.DataFrame(counts[name]).set_index("level")[["Male", "Female"]] for name in ("race", "age"))
    race, age = (
        (table / table.sum()).reset_index().melt("level", var_name="Sex", value_name="share") for table in (race, age)
    )
    figure = Figure(figsize=(7.6, 3.2))
    left, right = figure.subplots(1, 2)
    colours = {"hue": "Sex", "palette": [look["color"] for look in SIDES]}
    order = race.groupby("level")["share"].sum().sort_values(ascending=False).index
    sns.barplot(race, x="share", y="level", order=order, saturation=1, legend=False, ax=left, **colours)
    for bars in left.containers:
        left.bar_label(bars, fmt="{:.1%}", fontsize=7, padding=2)
    sns.lineplot(age, x="level", y="share", style="Sex", ax=right, **colours)
    left.set(title="A. Race by sex", xlabel="Share of the sex", ylabel="", xlim=(0, 1.05))
    right.set(title="B. Age by sex", xlabel="Age", ylabel="Share of the sex", ylim=(0, None))
    right.legend(title=None)
    return figure
