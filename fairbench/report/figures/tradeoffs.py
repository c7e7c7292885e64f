"""Methods and resolver sets against each other."""

from collections.abc import Collection

import seaborn as sns
from matplotlib.figure import Figure

from fairbench.report.amounts import tick
from fairbench.report.figures.points import Mark, Panel, draw_panels
from fairbench.report.figures.style import BLUE, short
from fairbench.report.statistics import largest_contributor, swept_method, undominated
from fairbench.report.view import StudyView
from fairbench.runs.columns import GAP_SIZE
from fairbench.runs.stored import Entry

_MOST_LABELLED = 10


def draw_comparison(study: StudyView) -> Figure:
    return draw_panels(comparison_panels(study), short(study.title))


def comparison_panels(study: StudyView) -> list[Panel]:
    """Quality against the size of the parity gap; on a structural equation model, also against flips."""
    marks = [Mark(entry, study.method_label(entry[0])) for entry in study.entries]
    panels = [Panel(study, GAP_SIZE, study.quality, marks, path=study.pareto_set)]
    if study.has("counterfactual_flips"):
        panels.append(Panel(study, "counterfactual_flips", study.quality, marks))
    return panels


def draw_sweep(study: StudyView) -> Figure:
    method = short(study.method_label(swept_method(study)))
    return draw_panels(sweep_panels(study), f"{short(study.title)}: {method} by resolver set")


def sweep_panels(study: StudyView) -> list[Panel]:
    """AUC, calibration and quality against the signed gap, for each resolver set and for the other methods."""
    method = swept_method(study)
    marks = resolver_marks(study, method)
    costs = {mark.entry: (abs(study.mean(mark.entry, "parity_gap")),) for mark in marks}
    marks += [Mark(entry, study.method_label(entry[0])) for entry in study.entries if entry[0] != method]
    panels = []
    for y in filter(study.has, ("auc", "calibration_score", study.quality)):
        both = {entry: (gap, study.mean(entry, y)) for entry, (gap,) in costs.items()}
        panels.append(Panel(study, "parity_gap", y, marks, path=undominated(both) if y == "calibration_score" else []))
    return panels


def resolver_marks(study: StudyView, method: str) -> list[Mark]:
    """Few sets are all labelled. Of many, the ends and the strongest variable are, and hollow sets lack that one."""
    sets = study.record["resolver_sets"]
    entries = [entry for entry in study.entries if entry[0] == method]
    entries = [entry for entry in entries if entry[1] not in study.record["equivalent"]] or entries
    if len(entries) <= _MOST_LABELLED:
        return [Mark(entry, study.set_label(entry[1])) for entry in entries]
    top = largest_contributor(study.contributions[0]) if study.contributions[0] else None
    by_size = sorted(entries, key=lambda entry: len(sets.get(entry[1], ())))
    labelled: Collection[Entry] = (by_size[0], by_size[-1], (method, str(top)))
    return [
        Mark(
            entry,
            study.set_label(entry[1]) if entry in labelled else "",
            hollow=top not in (None, *sets.get(entry[1], ())),
        )
        for entry in entries
    ]


def draw_contributions(study: StudyView, method: str) -> Figure:
    """Each variable's part of the gap, with its interval. `method` says how they were found."""
    values = study.contributions[0]
    figure = Figure(figsize=(6.4, 1.3 + 0.3 * len(values)))
    axes = figure.subplots()
    means, places = [value.mean for value in values.values()], list(range(len(values)))
    sns.barplot(x=means, y=places, orient="y", color=BLUE, width=0.6, saturation=1, ax=axes)
    axes.errorbar(
        means, places, xerr=[value.high - value.mean for value in values.values()], fmt="none", ecolor="black"
    )
    axes.set_yticks(places, [short(study.variable_label(name)) for name in values])
    axes.xaxis.set_major_formatter(tick)
    axes.locator_params(axis="x", nbins=6)
    axes.axvline(0, color="black", linewidth=0.8)
    axes.set(xlabel="Change in the parity gap from making it a resolver", title=f"{short(study.title)}: {method}")
    return figure
