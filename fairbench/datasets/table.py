"""The user's own table, with its spec file."""

import hashlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from fairbench.adapt.settings import Settings
from fairbench.datasets.base import Dataset
from fairbench.errors import FairbenchError, counted, listing
from fairbench.tables.binding import Binding
from fairbench.tables.spec_file import blaming, read_spec


def load_table(path: str | Path, spec: str | Path) -> Dataset:
    """Read a CSV, TSV, xlsx or Parquet file as `fairbench adapt` does, and keep the graph's columns.

    Rows with a missing protected value or outcome cannot be scored, so they are left out, and counted in `notes`.
    """
    return as_dataset(Binding(Path(str(path)).expanduser(), read_spec(Path(str(spec)).expanduser())))


def as_dataset(binding: Binding) -> Dataset:
    path, frame, roles = binding.table.path, binding.frame, binding.spec
    notes = [f"Read {path.name}: {', '.join([counted(len(frame), 'row'), *binding.table.notes])}."]
    complete = frame[[*roles.protected_columns, roles.outcome]].notna().all(axis=1)
    if not complete.all():
        notes.append(f"{counted((~complete).sum(), 'row')} with a missing protected value or outcome left out.")
        frame = frame[complete]
    used = {binding.table.require(name, binding.options) for name in (*frame, *filter(None, frame.index.names))}
    if unused := [header for header in binding.table.columns if header not in used]:
        notes.append(f"Columns outside the graph, which no method sees: {listing(unused)}.")
    outcome = _numeric_outcome(binding, frame[roles.outcome], notes)
    kinds = {name: kind for name, kind in roles.kinds.items() if name != roles.outcome or outcome.dtype == float}
    ordered = {name: pd.CategoricalDtype(kind, ordered=True) for name, kind in kinds.items() if isinstance(kind, list)}
    # Checked first, as the conversion to ordered categories would turn an unlisted level into a missing value.
    with blaming(path):
        coded = frame.assign(**{name: levels[complete.to_numpy()] for name, levels in binding.categories.items()})
        Settings.of(roles).inspect(coded.drop(columns=roles.outcome), coded[roles.outcome])
    frame = frame.astype(ordered)
    frame[roles.outcome] = outcome
    with path.open("rb") as file:
        checksums = {path.name: hashlib.file_digest(file, "sha256").hexdigest()}
    return Dataset(frame, replace(roles, kinds=kinds), checksums, tuple(notes))


def _numeric_outcome(binding: Binding, outcome: pd.Series, notes: list[str]) -> pd.Series:
    name = binding.spec.outcome
    if outcome.dtype == float:
        return outcome
    if name in binding.no_and_yes and binding.outcome_has_direction:
        return outcome.astype(np.int64)
    positive, levels = binding.positive_level(), binding.no_and_yes.get(name) or outcome.unique().tolist()
    if positive is None:
        raise FairbenchError(
            f"{binding.spec_file.path}: say which value of {name!r} counts as 1, with `positive:`. "
            f"Levels: {listing(levels)}."
        )
    notes.append(
        f"The outcome is 1 for {positive!r} and 0 for {listing(repr(level) for level in levels if level != positive)}."
    )
    return (outcome == positive).astype(np.int64)
