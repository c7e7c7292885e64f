"""fairbench audit"""

import shlex
import warnings
from argparse import Namespace
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fairbench.adapt.settings import Settings
from fairbench.adapt.sharing import shared_fits
from fairbench.adapt.training import Training
from fairbench.analysis.checks import check_training
from fairbench.analysis.column_audit import Comparison, audit_column, column_gap, link_between, with_column
from fairbench.analysis.sentences import of_weights
from fairbench.columns.arrays import FloatArray
from fairbench.columns.weights import as_weights, normalised
from fairbench.commands.console import plain_console
from fairbench.datasets.base import Dataset
from fairbench.datasets.table import as_dataset, reading_note, scorable
from fairbench.errors import FairbenchError, FairbenchWarning, counted, listing
from fairbench.files import write_file
from fairbench.report.audit_page import AuditResults, audit_page, findings
from fairbench.tables.binding import Binding
from fairbench.tables.spec_file import SpecFile, blaming, read_options, read_spec


@dataclass(frozen=True, eq=False)
class _Tables:
    """`audited` has the audited column as its outcome.

    If the spec's outcome is another column, `pair` has each of the two as the outcome of the rows that have both.
    """

    audited: Dataset
    pair: tuple[Dataset, Dataset] | None
    notes: list[str]


def main(arguments: Namespace) -> int:
    table, out = Path(arguments.table), Path(arguments.out)
    _check(arguments, out)
    spec_file = read_spec(Path(arguments.spec))
    spec_file = replace(spec_file, options=read_options(vars(arguments), spec_file.options))
    tables, console = _read(table, spec_file, arguments), plain_console()
    data = checked = tables.audited

    def settings(of: Dataset) -> Settings:
        return Settings.of(of.spec, random_state=arguments.seed, n_jobs=-1)

    with blaming(table), shared_fits(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FairbenchWarning)
        with console.status("Splitting the gap"):
            weights = as_weights(data.sample_weight, len(data.frame), f"the column {data.spec.weight!r}")
            audited, shown = audit_column(settings(data), data.X, data.y, weights, arguments.show_rows)
            beside = None
            if tables.pair:
                common, outcome = tables.pair
                is_everyone = len(common.frame) == len(data.frame)
                checked = outcome if is_everyone else data
                beside = Comparison(
                    None if is_everyone else column_gap(settings(common), common.X, common.y, _weights(common), False),
                    column_gap(settings(outcome), outcome.X, outcome.y, _weights(outcome), True),
                    len(common.frame),
                    link_between(settings(outcome), outcome.X, common.y, outcome.y, _weights(outcome)),
                )
        with console.status("Checking the assumptions"):
            checks = check_training(Training(settings(checked), checked.X, checked.y, _weights(checked)))
    notes = [*tables.notes, *(str(warning.message) for warning in caught if warning.category is FairbenchWarning)]
    weighted = None if weights is None else of_weights(weights, f"the weights in {data.spec.weight!r}")
    results = AuditResults(
        table.name, data.spec, audited, beside, checks, _individuals(data, shown), list(dict.fromkeys(notes)), weighted
    )
    write_file(out, audit_page(results, _command(arguments)))
    for line in (*results.notes, "", *findings(results), *checks.findings, f"\nReport: {out}"):
        console.print(line)
    return 0


def _weights(data: Dataset) -> FloatArray | None:
    return None if data.sample_weight is None else normalised(data.sample_weight.to_numpy(dtype=float))


def _check(arguments: Namespace, out: Path) -> None:
    if out.suffix.lower() not in (".html", ".htm") or out.is_dir():
        raise FairbenchError(f"--out {out} must name a file that ends in .html.")
    if arguments.show_rows < 0 or arguments.seed < 0:
        raise FairbenchError("--show-rows and --seed must be 0 or more.")
    if arguments.positive is not None and arguments.threshold is not None:
        raise FairbenchError("--positive is for a column of labels, and --threshold for one of numbers. Keep one.")


def _read(path: Path, spec_file: SpecFile, arguments: Namespace) -> _Tables:
    spec, key, column = spec_file.spec, spec_file.options.key, arguments.column
    if column is None or key(column) == key(spec.outcome):
        binding = Binding(path, replace(spec_file, positive=arguments.positive or spec_file.positive))
        data = _dataset(binding, arguments.threshold)
        return _Tables(data, None, [reading_note(binding), *data.notes])
    binding = _bind_column(path, spec_file, arguments)
    data = _dataset(binding, arguments.threshold, role=f"value of {column!r}")
    notes = [reading_note(binding), *data.notes]
    if binding.table.find(spec.outcome, spec_file.options) is None:
        return _Tables(data, None, [*notes, f"The table has no {spec.outcome!r} to compare with."])
    own, has_column = Binding(path, spec_file, table=binding.as_read), scorable(binding)
    has_both = scorable(own)[has_column]
    if not has_both.all():
        notes.append(
            f"{counted((~has_both).sum(), 'row')} with no {spec.outcome!r} left out of the comparison with it, in "
            f"which both gaps rest on the other {has_both.sum():,}."
        )
    outcome = as_dataset(own, among=has_column)
    pair = replace(data, frame=data.frame[has_both]), outcome
    return _Tables(data, pair, [*notes, *outcome.notes, *_positive_note(own)])


def _bind_column(path: Path, spec_file: SpecFile, arguments: Namespace) -> Binding:
    """The table with --column as its outcome."""
    spec, key, column = spec_file.spec, spec_file.options.key, arguments.column
    if key(column) in map(key, spec.graph.order):
        raise FairbenchError(
            f"--column {column} is a variable of the graph. Make it the spec's outcome, or take it out."
        )
    graph = with_column(spec.graph, spec.outcome, column)
    kept: dict[str, Any] = {
        field: {name: value for name, value in getattr(spec, field).items() if name in graph}
        for field in ("kinds", "transport", "adaptation_parents", "derived")
    }
    resolvers = tuple(name for name in spec.resolvers if name in graph)
    scored = replace(spec, graph=graph, outcome=column, resolvers=resolvers, **kept)
    binding = Binding(path, replace(spec_file, spec=scored, positive=arguments.positive))
    if (
        arguments.positive is None
        and binding.frame[column].dtype != float
        and not (column in binding.no_and_yes and binding.outcome_has_direction)
    ):
        levels = binding.no_and_yes.get(column) or binding.frame[column].dropna().unique()
        raise FairbenchError(f"Say which value of {column!r} counts as 1, with --positive. Levels: {listing(levels)}.")
    return binding


def _positive_note(binding: Binding) -> list[str]:
    name = binding.spec.outcome
    if name not in binding.no_and_yes or not binding.outcome_has_direction or binding.no_and_yes[name][1] == "1":
        return []
    return [f"{name} counts as positive where it is {binding.no_and_yes[name][1]!r}."]


def _dataset(binding: Binding, threshold: float | None, role: str = "outcome") -> Dataset:
    data = as_dataset(binding, role=role)
    data = replace(data, notes=(*data.notes, *_positive_note(binding)))
    if threshold is None:
        return data
    name, decisions = data.spec.outcome, (data.y >= threshold).astype(np.int64)
    if decisions.nunique() < 2:
        raise FairbenchError(
            f"--threshold {threshold:g} gives everyone one decision: {name!r} runs from {data.y.min():g} to "
            f"{data.y.max():g}. Choose a value between those."
        )
    kinds, derived = ({key: own[key] for key in own if key != name} for own in (data.spec.kinds, data.spec.derived))
    spec = replace(data.spec, kinds=kinds, derived=derived)
    notes = (
        *data.notes,
        f"{name} counts as positive from {threshold:g} up. The gap that is split is that in these decisions, and not "
        "in the numbers, which audit(threshold=) splits in Python.",
    )
    return Dataset(data.frame.assign(**{name: decisions}), spec, data.checksums, notes)


def _individuals(data: Dataset, twins: pd.DataFrame) -> pd.DataFrame:
    """These people's outcomes, their twins' figures, and their features."""
    rows = data.frame.iloc[twins.index].assign(**{name: figures.to_numpy() for name, figures in twins.items()})
    rows = rows[[data.spec.outcome, *twins.columns, *data.X.columns]]
    return rows.reset_index(drop=data.spec.id_column is None)


def _command(arguments: Namespace) -> str:
    given = {key: value for key, value in vars(arguments).items() if key not in ("command", "table")}
    flags = [
        f"--{key.replace('_', '-')}={value}"
        for key, value in given.items()
        if value or (key, value) == ("threshold", 0)
    ]
    return shlex.join(["fairbench", "audit", arguments.table, *flags])
