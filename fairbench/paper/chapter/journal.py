"""The three experiments that the paper's journal version (JMLR, 2020) adds."""

from collections.abc import Iterator
from functools import partial

import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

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

SCOPE = (
    "These are the set-ups of the journal version's three further experiments. Its text and results were not at hand, "
    "so no claim is judged. Its neural quantile engine and its neural path-specific competitor are absent."
)
_METRICS = ("auc", "accuracy", "parity_gap")
_CAPTION = "Mean ± standard deviation over repeats. The parity gap is the baseline minus the other group."


def passages(studies: list[StudyView]) -> Iterator[Passage]:
    writers = {"journal_engines": _engines, "journal_training": _training, "journal_resolvers": _resolvers}
    for experiment, write in writers.items():
        if parts := [study for study in studies if study.record["experiment"] == experiment and study.entries]:
            yield write(parts)


def _engines(studies: list[StudyView]) -> Passage:
    text = "Adaptation with each engine and no resolvers. The neural engine is absent."
    panels = []
    for study in studies:
        methods = study.record["config"]["methods"]
        marks = [
            Mark(entry, (methods.get(entry[0]) or {}).get("engine") or _entry_label(study, entry))
            for entry in study.entries
            if entry != PLAIN  # so far off that the engines would fall on one spot
        ]
        panels.append(Panel(study, "parity_gap", "auc", marks, title=f"{study.title}, by engine"))
    return _points_passage("engines", "Engines", text, panels)


def _resolvers(studies: list[StudyView]) -> Passage:
    text = (
        "Adaptation with and without resolvers, beside the plain learner: on Adult the three work variables, and on "
        "COMPAS the charge degree. The neural path-specific method is absent."
    )
    panels = []
    for study in studies:
        marks = [Mark(entry, _entry_label(study, entry), hollow=entry[1] != "none") for entry in study.entries]
        panels.append(Panel(study, "parity_gap", "accuracy", marks, title=study.title))
    return _points_passage("resolvers", "Resolvers on real data", text, panels)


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
        "applied to twins. Example A has a further normal noise, of standard deviation 0.5, inside its outcome's expit."
    )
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
