"""The three experiments that the paper's journal version (JMLR, 2020) adds."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

from fairbench.errors import listing
from fairbench.paper.chapter.names import PLAIN
from fairbench.report.chapter import Passage
from fairbench.report.figures import Drawing
from fairbench.report.figures.points import Mark, Panel, draw_panels
from fairbench.report.figures.style import BLUE, GREEN, GREY, ORANGE, short
from fairbench.report.study_figures import SPREAD
from fairbench.report.study_tables import spread
from fairbench.report.tables import Cell, Table
from fairbench.report.view import StudyView
from fairbench.runs.columns import label_of
from fairbench.runs.stored import Entry

_SCOPE = (
    "These are the set-ups of the journal version's further experiments. Its text and results were not at hand, so no "
    "claim is judged."
)
_METRICS = ("auc", "accuracy", "parity_gap")
_CAPTION = "Mean ± standard deviation over repeats. The parity gap is the baseline minus the other group."


def scope(studies: list[StudyView]) -> str:
    """Also names the journal's methods that have no results in this run."""
    parts = {
        "journal_engines": ("neural quantile engine", _is_neural),
        "journal_resolvers": ("path-specific competitor", _is_path_specific),
    }
    absent = []
    for experiment, (name, is_it) in parts.items():
        own = [study for study in studies if study.record["experiment"] == experiment]
        if own and not any(is_it(study, entry) for study in own for entry in study.entries):
            absent.append(f"its {name}")
    return _SCOPE + (f" This run lacks {' and '.join(absent)}, for which the extra [neural] is needed." * bool(absent))


def _settings(study: StudyView, entry: Entry) -> dict[str, Any]:
    return study.record["config"]["methods"].get(entry[0]) or {}


def _is_neural(study: StudyView, entry: Entry) -> bool:
    return _settings(study, entry).get("engine") == "neural"


def _is_path_specific(study: StudyView, entry: Entry) -> bool:
    return "mmd_weight" in _settings(study, entry)


def passages(studies: list[StudyView]) -> Iterator[Passage]:
    writers = {"journal_engines": _engines, "journal_training": _training, "journal_resolvers": _resolvers}
    for experiment, write in writers.items():
        if parts := [study for study in studies if study.record["experiment"] == experiment and study.entries]:
            yield write(parts)


def _engines(studies: list[StudyView]) -> Passage:
    text = "Adaptation with each engine. The figure leaves out the plain learner."
    panels = []
    for study in studies:
        marks = [
            Mark(entry, _settings(study, entry).get("engine") or _entry_label(study, entry))
            for entry in study.entries
            if entry != PLAIN  # so far off that the engines would fall on one spot
        ]
        panels.append(Panel(study, "parity_gap", "auc", marks, title=f"{study.title}, by engine"))
    return _points_passage("engines", "Engines", text, panels)


def _resolvers(studies: list[StudyView]) -> Passage:
    text = "Hollow marks have resolvers."
    for study in studies:
        if sets := [names for names in study.record["resolver_sets"].values() if names]:
            text += f" On {study.title}: {'; or '.join(map(listing, sets))}."
    if any("juv_count" in study.record["spec"]["graph"] for study in studies):
        text += " COMPAS's three juvenile counts are summed into one."
    if any(_is_path_specific(study, entry) for study in studies for entry in study.entries):
        text += (
            " β is the path-specific method's penalty on latents that differ between the groups. That method is this "
            "project's implementation, and predicts by a network of its own. Unless set otherwise it is smaller and "
            "trained for fewer steps than the authors', which can leave it a larger gap. The figure shows it only with "
            "resolvers."
        )
    panels = []
    for study in studies:
        marks = [
            Mark(entry, _mark_label(study, entry), hollow=entry[1] != "none")
            for entry in study.entries
            if entry[1] != "none" or not _is_path_specific(study, entry)
        ]
        panels.append(Panel(study, "parity_gap", "accuracy", marks, title=study.title))
    return _points_passage("resolvers", "Resolvers on real data", text, panels)


def _mark_label(study: StudyView, entry: Entry) -> str:
    return study.method_label(entry[0]) if _is_path_specific(study, entry) else _entry_label(study, entry)


def _points_passage(name: str, title: str, text: str, panels: list[Panel]) -> Passage:
    studies = [panel.study for panel in panels]
    rows = [
        [study.title, _entry_label(study, entry), *_cells(study, entry)] for study in studies for entry in study.entries
    ]
    table = Table("summary", title, _CAPTION, ["Dataset", "Method", *map(label_of, _METRICS)], rows)
    return Passage(name, title, text, [Drawing("tradeoff", SPREAD, partial(draw_panels, panels))], [table])


def _entry_label(study: StudyView, entry: Entry) -> str:
    return study.method_label(entry[0]) + ("" if entry[1] == "none" else " with resolvers")


def _cells(study: StudyView, entry: Entry) -> list[str | Cell]:
    return [spread(study, entry, metric) for metric in _METRICS]


def _training(studies: list[StudyView]) -> Passage:
    title = "Training options"
    text = (
        "The learner is trained on the original data (option A) or on twins with adapted labels (option B), and "
        "applied to twins."
    )
    for noise in sorted({study.record["config"]["dataset"].get("outcome_noise", 0) for study in studies} - {0}):
        text += f" Example A has a further normal noise, of standard deviation {noise:g}, inside its outcome's expit."
    rows, frames = [], []
    for study in studies:
        share = study.record["config"]["dataset"].get("baseline_share", 0.5)
        for entry, repeats in study.entries.items():
            label = _entry_label(study, entry)
            rows.append([study.title, Cell(f"{share:g}", share), label, *_cells(study, entry)])
            frames.append(repeats.assign(dataset=study.title, share=share, method=label))
    table = Table("summary", title, _CAPTION, ["Dataset", "Baseline's share", "Method", *map(label_of, _METRICS)], rows)
    draw = partial(_draw_training, pd.concat(frames, ignore_index=True))
    caption = SPREAD.replace("bars", "bands")
    return Passage("training", title, text, [Drawing("options", caption, draw)], [table])


def _draw_training(rows: pd.DataFrame) -> Figure:
    datasets, methods = rows["dataset"].unique(), rows["method"].unique()
    figure = Figure(figsize=(4.2 * len(datasets), 5.4))
    grid = figure.subplots(2, len(datasets), sharex=True, squeeze=False)
    looks = {"hue": "method", "style": "method", "markers": True, "errorbar": "sd"}
    palette = sns.color_palette([BLUE, ORANGE, GREEN, GREY], len(methods))
    for column, dataset in zip(grid.T, datasets, strict=True):
        for axes, metric in zip(column, ("auc", "parity_gap"), strict=True):
            shown = rows[rows["dataset"] == dataset]
            sns.lineplot(shown, x="share", y=metric, palette=palette, legend=axes is grid[0, 0], ax=axes, **looks)
            axes.set(xlabel="The baseline group's share of the rows", ylabel=label_of(metric))
        column[0].set_title(short(dataset))
        column[1].axhline(0, color=GREY, linewidth=0.8, zorder=1)
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    grid[0, 0].get_legend().remove()
    return figure
