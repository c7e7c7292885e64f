"""The tables of one dataset's results."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from fairbench.report.statistics import Estimate, difference
from fairbench.report.tables import Cell, Table, as_cell, number
from fairbench.report.tuned.frontier import Frontier
from fairbench.report.tuned.tables import frontier_table, leads_table
from fairbench.report.view import StudyView
from fairbench.runs.columns import BUILT_IN_COLUMNS, GAP_SIZE, LABELS, label_of
from fairbench.runs.stored import Entry, entry_name


def result_tables(study: StudyView) -> Iterator[Table]:
    """Those that come from the metrics."""
    yield headline_table(study)
    if study.is_sweep:
        values, is_exact = study.contributions
        caption = f"What each variable adds to the gap as a resolver ({contribution_method(is_exact)}; 95% intervals)."
        rows: list[list[str | Cell]] = [[name, _interval(value)] for name, value in values.items()]
        yield Table("contributions", "Contributions to the gap", caption, ["Variable", "Contribution"], rows)
    if len(study.entries) > 1:
        yield _differences(study) if study.trials is None else leads_table(Frontier(study))
    shown = (study.quality, "parity_gap", "noise_gap") if study.trials is None else ()
    others = [name for name in study.metrics if (name in LABELS or name not in BUILT_IN_COLUMNS) and name not in shown]
    others = [name for name in others if study.has(name)]
    rows = [[*_names(study, entry), *(spread(study, entry, name) for name in others)] for entry in study.entries]
    caption = "Mean ± standard deviation. A cell is empty where a method has no scores to compute it from."
    if study.trials is not None:
        caption += f" Each method is at its trial for the limit {Frontier(study).headline:g}, or else its nearest."
    if study.has("estimated_flips"):
        caption += (
            " Estimated flips rest on the graph, and on the engines that adaptation uses too, so they can flatter "
            "adaptation. On made-up models they fell short of its true flips by up to 0.005 with continuous twins, "
            "and by up to 0.03 with discrete ones (docs/audit.md)."
        )
    yield Table("other_metrics", "Other metrics", caption, [*_name_header(study), *map(label_of, others)], rows)


def contribution_method(is_exact: bool) -> str:
    return "Shapley values over all subsets" if is_exact else "an additive fit to the subsets that ran"


def headline_table(study: StudyView) -> Table:
    """Quality and the parity gap."""
    if study.trials is not None:
        return frontier_table(Frontier(study))
    best, equivalent = study.pareto_set, study.record["equivalent"]
    extra = [name for name in ("auc", "calibration_score") if study.is_sweep and study.has(name)]
    header = [*_name_header(study), label_of(study.quality), "Parity gap", "Mean |gap|", "Noise gap"]
    header += [*map(label_of, extra), "Pareto", *(["Same as"] if equivalent else [])]
    rows = [
        [
            *_names(study, entry),
            spread(study, entry, study.quality),
            spread(study, entry, "parity_gap"),
            *(number(study.mean(entry, name)) for name in (GAP_SIZE, "noise_gap")),
            *(spread(study, entry, name) for name in extra),
            "yes" if entry in best else "",
            *([equivalent.get(entry[1], "")] if equivalent else []),
        ]
        for entry in study.entries
    ]
    caption = (
        f"Mean ± standard deviation over repeats ({study.metrics['repeat'].nunique()}). The parity gap is the baseline "
        "minus the rest. Its mean can hide gaps that change sign between repeats; the mean of |gap| cannot. The noise "
        "gap is the mean |gap| that a perfectly fair method would show on a test set of this size. Pareto: no other "
        f"row is better on both {label_of(study.quality)} and mean |gap|."
    )
    if equivalent:
        caption += " Same as: the set adapts the same variables as a smaller one, and was computed once."
    return Table("summary", "Results", caption, header, rows)


def _differences(study: StudyView) -> Table:
    names = [study.quality, GAP_SIZE, *(name for name in ("auc", "counterfactual_flips") if study.has(name))]
    rows = [
        [*_names(study, entry), *(_interval(difference(study, entry, study.reference, name)) for name in names)]
        for entry in study.entries
        if entry != study.reference
    ]
    correction = "widened for overlapping splits (Nadeau and Bengio)" if study.overlap else "over independent draws"
    caption = (
        f"Each row minus {entry_name(study.reference)}, paired by repeat, with 95% t intervals {correction}. "
        "They are not adjusted for the number of comparisons."
    )
    return Table("differences", "Paired differences", caption, [*_name_header(study), *map(label_of, names)], rows)


def adaptation_tables(study: StudyView) -> Iterator[Table]:
    """Example twins and the engines behind them."""
    if "twins" not in study.details:
        return
    original, adapted = study.details["twins"]["original"], study.details["twins"]["adapted"]
    columns = [[_change(*pair) for pair in zip(original[name], adapted[name], strict=True)] for name in original]
    rows: list[list[str | Cell]] = [[name, *cells] for name, cells in zip(original, columns, strict=True)]
    header = ["Variable", *(f"Row {i + 1}" for i in range(len(columns[0])))]
    yield Table("twins", "Twins", "The first test rows outside the baseline group: original → twin.", header, rows)
    rows = [
        [
            row.variable,
            row.kind,
            row.engine,
            "for each group" if row.by_group else "shared",
            getattr(row, "effect", "not recorded"),
            row.rule,
            number(row.score),
        ]
        for row in pd.DataFrame(study.details["engines"]).itertuples()
    ]
    caption = "Each adapted variable's model on the first split, and its held-out score."
    for name, siblings in study.details["linked"].items():
        caption += f" {name} depends on {', '.join(siblings)} given their parents, so they are adapted jointly."
    if misfits := study.details["engine_findings"]:
        caption += f" The limits of engine={study.record['config']['engine']} show here. {' '.join(misfits)}"
    header = ["Variable", "Kind", "Engine", "Model", "Group's effect", "Rule", "Score"]
    yield Table("engines", "Engines", caption, header, rows)


def _change(before: object, after: object) -> str:
    return as_cell(before) if before == after else f"{as_cell(before)} → {as_cell(after)}"


def _has_resolvers(study: StudyView) -> bool:
    return any(resolvers != "none" for _, resolvers in study.entries)


def _name_header(study: StudyView) -> list[str]:
    return ["Method", "Resolvers"][: 1 + _has_resolvers(study)]


def _names(study: StudyView, entry: Entry) -> list[str | Cell]:
    return list(entry[: 1 + _has_resolvers(study)])


def spread(study: StudyView, entry: Entry, metric: str) -> str | Cell:
    values = study.entries[entry][metric]
    return number(values.mean(), values.std(), signed=metric == "parity_gap")


def _interval(value: Estimate) -> str | Cell:
    return number(value.mean, signed=True) if np.isnan(value.low) else Cell(str(value), value.mean)
