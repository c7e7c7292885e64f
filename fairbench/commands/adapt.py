"""fairbench adapt"""

import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import pandas as pd
from rich.console import Console

from fairbench.adapt.adaptation import Adaptation
from fairbench.adapt.settings import Settings
from fairbench.adapt.training import Training
from fairbench.analysis.checks import check_training
from fairbench.columns.weights import as_weights
from fairbench.commands.console import plain_console, print_table
from fairbench.engines.choosing.selection import ENGINE_NAMES
from fairbench.errors import FairbenchError, FairbenchWarning, counted, listing, require_choice
from fairbench.files import atomic_path
from fairbench.report.tables import Cell
from fairbench.report.tables import Table as TextTable
from fairbench.tables.binding import Binding, changed_rows
from fairbench.tables.spec_file import blaming, read_options, read_spec
from fairbench.tables.table import TEXT_FORMATS, Table, file_format
from fairbench.tables.writing import formula_like_cells, write_table


def main(arguments: Namespace) -> int:
    _check_paths(arguments)
    require_choice("engine", arguments.engine, ENGINE_NAMES)
    spec_file = read_spec(Path(arguments.spec))
    binding = Binding(
        Path(arguments.table), replace(spec_file, options=read_options(vars(arguments), spec_file.options))
    )
    new_rows = binding.read_new_rows(Path(arguments.apply)) if arguments.apply else None
    console, frame, outcome = plain_console(), binding.frame, binding.spec.outcome

    settings = Settings.of(binding.spec, engine=arguments.engine, random_state=arguments.seed, n_jobs=-1, verbose=True)
    X, y = frame.drop(columns=outcome), frame[outcome]
    with _announced(console, binding, binding.table, frame):
        weights = as_weights(binding.sample_weight, len(X), f"column {binding.spec.weight!r}")
        if binding.spec.weight is not None:
            console.print(f"The fit is weighted by {binding.spec.weight!r}, which is passed through unchanged.")
        training = Training(settings, X, y, weights)
        twins, adapted_outcome = training.twins()
    adaptation = training.adaptation
    twins[outcome] = adapted_outcome
    outputs = {Path(arguments.out): binding.with_twins(binding.table, frame, twins)}
    print_table(console, _changes(adaptation, frame, twins))
    if adaptation.rules.entries:
        console.print("\nRules of the table", *(f"  {entry}" for entry in adaptation.rules.entries), sep="\n")
    if new_rows is not None:
        console.print()
        with _announced(console, binding, *new_rows):
            new_twins = adaptation.serve(new_rows[1], settings.n_jobs)
        outputs[Path(arguments.apply_out)] = binding.with_twins(*new_rows, new_twins)
        print_table(console, _changes(adaptation, new_rows[1], new_twins))

    console.print("\nAssumption checks")
    with console.status("Fitting again to half of the rows"):
        checks = check_training(training)
    console.print(f"{checks}\n")
    # No output takes its place until all are written.
    with ExitStack() as stack:
        for path, table in outputs.items():
            write_table(table, stack.enter_context(atomic_path(path)))
        if arguments.checks_figure:
            checks.plot(stack.enter_context(atomic_path(Path(arguments.checks_figure))))
    for path, table in outputs.items():
        console.print(f"Wrote {path}: {counted(len(table), 'row')}.")
        if file_format(path) in TEXT_FORMATS and (risky := formula_like_cells(table)):
            console.print(
                f"  {counted(risky, 'cell')} beginning with =, +, - or @ kept as given. A spreadsheet may run such "
                "cells as formulas; in .xlsx output they are text."
            )
    return 0


def _check_paths(arguments: Namespace) -> None:
    if bool(arguments.apply) != bool(arguments.apply_out):
        raise FairbenchError("--apply and --apply-out go together: the new rows, and where their twins are written.")
    if arguments.checks_figure and Path(arguments.checks_figure).suffix.lower() not in (".png", ".pdf", ".svg"):
        raise FairbenchError("--checks-figure must end in .png, .pdf or .svg.")
    taken = [Path(name) for name in (arguments.table, arguments.spec, arguments.apply) if name]
    for path in [Path(name) for name in (arguments.out, arguments.apply_out) if name is not None]:
        file_format(path)
        if path.is_dir():
            raise FairbenchError(f"{path} is a folder. Name a file to write.")
        for other in taken:
            if path.resolve() == other.resolve() or (path.exists() and other.exists() and path.samefile(other)):
                raise FairbenchError(
                    f"Writing {path} would overwrite {other}, which this command also uses. Choose another name."
                )
        taken.append(path)


@contextmanager
def _announced(console: Console, binding: Binding, table: Table, frame: pd.DataFrame) -> Iterator[None]:
    """Say what was read, and afterwards what the adapter could not place."""
    console.print(f"Read {table.path}: {', '.join([counted(len(table), 'row'), *table.notes])}.")
    if outside := binding.unused_headers(table, frame):
        console.print(f"Passed through, not adapted, and may reveal the group: {listing(outside, most=50)}.")
    missing = frame.drop(columns=[*binding.spec.protected_columns, binding.spec.outcome], errors="ignore").isna().sum()
    if missing.any():
        fate = "" if binding.spec.adapt_missing else ", which stay missing"
        console.print(f"Missing cells{fate}: {listing(f'{name} {n:,}' for name, n in missing.items() if n)}.")
    with blaming(table.path), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FairbenchWarning)
        yield
    for warning in caught:
        console.print(str(warning.message))


def _changes(adaptation: Adaptation, frame: pd.DataFrame, twins: pd.DataFrame) -> TextTable:
    plan, engines, keepers = adaptation.plan, adaptation.engines(), adaptation.rules.keepers
    rows: list[list[str | Cell]] = []
    categories = {
        member: name for name, dummies in adaptation.schema.roles.dummies.items() for member in dummies.members
    }
    for column in frame:
        name, changed = categories.get(column, column), changed_rows(frame[column], twins[column])
        shift: str | Cell = ""
        if frame[column].dtype == float and pd.notna(mean := (twins[column] - frame[column]).iloc[changed].mean()):
            shift = Cell(f"{mean:+,.0f}" if abs(mean) >= 1000 else f"{mean:+.3g}", mean)
        if name in plan.protected:
            treatment = "set to the baseline"
        elif name in keepers and (rule := keepers[name].computed):
            treatment = f"computed from {listing(rule.inputs, 4)}"
        elif name in engines.index:
            partners = f", jointly with {listing(adaptation.links[name])}" if name in adaptation.links else ""
            kind = f"a level of {name}" if column in categories else adaptation.kinds[name]
            treatment = f"adapted ({kind}, {engines.at[name, 'engine']}{partners}){_effect(adaptation, name)}"
        else:
            treatment = "kept: a resolver" if name in plan.resolvers else "kept: no parent changes"
        rows.append([column, treatment, Cell(f"{len(changed):,}", len(changed)), shift])
    return TextTable("changes", "", "", ["Variable", "Treatment", "Cells changed", "Their mean change"], rows)


def _effect(adaptation: Adaptation, name: str) -> str:
    """What `auto` found of the group's own effect on a column, or on whether it is blank or follows a rule."""
    steps = [step for step in adaptation.steps if (step.column or step.variable) == name and step.needs_model]
    models = [adaptation.models[step.variable] for step in steps]
    records = [each for model in models if model.protected for each in model.selection.scores if each["chosen"]]
    kinds = dict.fromkeys(kind for each in records for kind in str(each["effect"]).split(", ") if kind != "none")
    if not records or "all" in kinds:
        return ""
    return f"; the group affects its {listing(kinds)}" if kinds else "; no direct effect of the group found"
