"""The tables of one dataset's results."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from fairbench.report.amounts import amount, decimals_for
from fairbench.report.claims import interval_note
from fairbench.report.flips.tables import standings_table
from fairbench.report.statistics import Estimate, difference
from fairbench.report.tables import Cell, Table, as_cell, number
from fairbench.report.tuned.tables import frontier_table, leads_table
from fairbench.report.view import StudyView
from fairbench.runs.columns import BUILT_IN_COLUMNS, GAP_SIZE, LABELS, label_of
from fairbench.runs.stored import Entry, entry_name


def result_tables(study: StudyView) -> Iterator[Table]:
    """Those that come from the metrics."""
    if study.standings:
        yield standings_table(study.standings)
    yield headline_table(study)
    if study.is_sweep:
        values, is_exact = study.contributions
        caption = f"What each variable adds to the gap as a resolver ({contribution_method(is_exact)}). "
        caption += interval_note(study)
        rows: list[list[str | Cell]] = [[name, _interval(study, value, "parity_gap")] for name, value in values.items()]
        yield Table("contributions", "Contributions to the gap", caption, ["Variable", "Contribution"], rows)
    if len(study.entries) > 1:
        yield leads_table(study.tuned) if study.tuned else _differences(study)
    shown = (study.quality, "parity_gap", "noise_gap") if study.trials is None else ()
    others = [name for name in study.metrics if (name in LABELS or name not in BUILT_IN_COLUMNS) and name not in shown]
    others = [name for name in others if study.has(name)]
    rows = [[*_names(study, entry), *(spread(study, entry, name) for name in others)] for entry in study.entries]
    caption = _spread_note(study)
    if any("" in row for row in rows):
        caption += " A cell is empty where it cannot be computed, as for a method with no scores."
    if tuned := study.tuned:
        caption += f" Each method is at its trial for the {tuned.limit_text(tuned.headline)}, or else its nearest."
    if study.has("estimated_flips"):
        caption += (
            " Estimated flips rest on the graph, and on the engines that adaptation uses too, so they can flatter "
            "adaptation. On made-up models they fell short of its true flips by up to 0.005 with continuous twins, "
            "and by up to 0.03 with discrete ones (docs/audit.md)."
        )
    yield Table("other_metrics", "Other metrics", caption, [*_name_header(study), *map(label_of, others)], rows)


def _spread_note(study: StudyView) -> str:
    return f"Mean ± standard deviation over {study.repeats} repeats." if study.repeats > 1 else "From one repeat."


def contribution_method(is_exact: bool) -> str:
    return "Shapley values over all subsets" if is_exact else "an additive fit to the subsets that ran"


def headline_table(study: StudyView) -> Table:
    """Quality and the parity gap."""
    if study.tuned:
        return frontier_table(study.tuned)
    best, equivalent = study.pareto_set, study.record["equivalent"]
    extra = [name for name in ("auc", "calibration_score") if study.is_sweep and study.has(name)]
    header = [*_name_header(study), label_of(study.quality), "Parity gap", "Mean |gap|", "Noise gap"]
    header += [*map(label_of, extra), "Pareto", *(["Same as"] if equivalent else [])]
    rows = [
        [
            *_names(study, entry),
            spread(study, entry, study.quality),
            spread(study, entry, "parity_gap"),
            *(number(study.mean(entry, name), decimals=study.decimals(name)) for name in (GAP_SIZE, "noise_gap")),
            *(spread(study, entry, name) for name in extra),
            "yes" if entry in best else "",
            *([equivalent.get(entry[1], "")] if equivalent else []),
        ]
        for entry in study.entries
    ]
    caption = (
        f"{_spread_note(study)} The parity gap is the baseline "
        "minus the rest. Its mean can hide gaps that change sign between repeats; the mean of |gap| cannot. The noise "
        "gap is the mean |gap| that a perfectly fair method would show on a test set of this size. Pareto: no other "
        f"row has better means of both {label_of(study.quality)} and |gap|, which may be by chance."
    )
    if study.constant is not None:
        caption += f" A constant prediction has {study.quality_name} {amount(study.constant.mean())} and no gap."
    if equivalent:
        caption += " Same as: the set adapts the same variables as a smaller one, and was computed once."
    return Table("summary", "Results", caption, header, rows)


def _differences(study: StudyView) -> Table:
    names = [study.quality, GAP_SIZE, *(name for name in ("auc", "counterfactual_flips") if study.has(name))]
    rows = [
        [
            *_names(study, entry),
            *(_interval(study, difference(study, entry, study.reference, name), name) for name in names),
        ]
        for entry in study.entries
        if entry != study.reference
    ]
    caption = f"Each row minus {entry_name(study.reference)}, paired by repeat. {interval_note(study)}"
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
            number(row.score, decimals=decimals_for(row.score or 0)),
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
    return number(values.mean(), values.std(), signed=metric == "parity_gap", decimals=study.decimals(metric))


def _interval(study: StudyView, value: Estimate, metric: str) -> str | Cell:
    decimals = study.decimals(metric)
    if np.isnan(value.low):
        return number(value.mean, signed=True, decimals=decimals)
    return Cell(value.text(decimals), value.mean)
