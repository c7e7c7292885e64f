"""fairbench audit"""

import shlex
import warnings
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fairbench.adapt.settings import Settings
from fairbench.adapt.sharing import shared_fits
from fairbench.adapt.training import Training
from fairbench.analysis.checks import check_training
from fairbench.analysis.column_audit import ColumnAudit, audit_column, column_gap, with_column
from fairbench.commands.console import plain_console
from fairbench.datasets.base import Dataset
from fairbench.datasets.table import as_dataset
from fairbench.errors import FairbenchError, FairbenchWarning, listing
from fairbench.files import write_file
from fairbench.report.audit_page import AuditResults, audit_page, findings
from fairbench.tables.binding import Binding
from fairbench.tables.spec_file import SpecFile, blaming, read_options, read_spec


def main(arguments: Namespace) -> int:
    table, out = Path(arguments.table), Path(arguments.out)
    _check(arguments, out)
    spec_file = read_spec(Path(arguments.spec))
    spec_file = replace(spec_file, options=read_options(vars(arguments), spec_file.options))
    data, outcome = _read(table, spec_file, arguments)
    console = plain_console()

    def settings(of: Dataset) -> Settings:
        return Settings.of(of.spec, random_state=arguments.seed, n_jobs=-1)

    with blaming(table), shared_fits(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FairbenchWarning)
        with console.status("Splitting the gap"):
            audited = audit_column(settings(data), data.X, data.y)
            beside = column_gap(settings(outcome), outcome.X, outcome.y) if outcome else None
        with console.status("Checking the assumptions"):
            checked = outcome or data
            checks = check_training(Training(settings(checked), checked.X, checked.y))
    notes = [*data.notes, *(str(warning.message) for warning in caught if warning.category is FairbenchWarning)]
    rows = _most_affected(data, audited, arguments.show_rows)
    results = AuditResults(table.name, data.spec, audited, beside, checks, rows, list(dict.fromkeys(notes)))
    write_file(out, audit_page(results, _command(arguments)))
    for line in (*results.notes, "", *findings(results), *checks.findings, f"\nReport: {out}"):
        console.print(line)
    return 0


def _check(arguments: Namespace, out: Path) -> None:
    if out.suffix.lower() not in (".html", ".htm") or out.is_dir():
        raise FairbenchError(f"--out {out} must name a file that ends in .html.")
    if arguments.show_rows < 0 or arguments.seed < 0:
        raise FairbenchError("--show-rows and --seed must be 0 or more.")
    if arguments.positive is not None and arguments.threshold is not None:
        raise FairbenchError("--positive is for a column of labels, and --threshold for one of numbers. Keep one.")


def _read(path: Path, spec_file: SpecFile, arguments: Namespace) -> tuple[Dataset, Dataset | None]:
    """The rows with the audited column as their outcome, and those with the spec's own if that is another column."""
    spec, key, column = spec_file.spec, spec_file.options.key, arguments.column
    if column is None or key(column) == key(spec.outcome):
        own = replace(spec_file, positive=arguments.positive or spec_file.positive)
        return _dataset(Binding(path, own), arguments.threshold), None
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
    data = _dataset(binding, arguments.threshold)
    if binding.table.find(spec.outcome, spec_file.options) is None:
        return replace(data, notes=(*data.notes, f"The table has no {spec.outcome!r} to compare with.")), None
    return data, as_dataset(Binding(path, spec_file))


def _dataset(binding: Binding, threshold: float | None) -> Dataset:
    data = as_dataset(binding)
    data = replace(data, notes=tuple(note for note in data.notes if "no method sees" not in note))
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
    notes = (*data.notes, f"{name} counts as positive from {threshold:g} up.")
    return Dataset(data.frame.assign(**{name: decisions}), spec, data.checksums, notes)


def _most_affected(data: Dataset, audited: ColumnAudit, count: int) -> pd.DataFrame:
    people = audited.people
    chosen = np.argsort(-(people["twin_value"] - people["value"]).abs().to_numpy(), kind="stable")[:count]
    rows = data.frame.iloc[people.index[chosen]].assign(
        **{f"{audited.name} of the twin": people["twin_value"].to_numpy()[chosen]}
    )
    rows = rows[[audited.name, rows.columns[-1], *data.X.columns]]
    return rows.reset_index(drop=data.spec.id_column is None)


def _command(arguments: Namespace) -> str:
    given = {key: value for key, value in vars(arguments).items() if key not in ("command", "table")}
    flags = [
        f"--{key.replace('_', '-')}={value}"
        for key, value in given.items()
        if value or (key, value) == ("threshold", 0)
    ]
    return shlex.join(["fairbench", "audit", arguments.table, *flags])
