"""The user's own table, with its spec file."""

import hashlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from fairbench.adapt.settings import Settings
from fairbench.columns.arrays import BoolArray
from fairbench.datasets.base import Dataset
from fairbench.errors import FairbenchError, counted, listing
from fairbench.tables.binding import Binding
from fairbench.tables.spec_file import blaming, read_spec


def load_table(path: str | Path, spec: str | Path) -> Dataset:
    """Read a CSV, TSV, xlsx or Parquet file as `fairbench adapt` does, and keep the graph's columns.

    Rows with a missing protected value or outcome, or with a weight of 0, are left out, and counted in `notes`.
    """
    binding = Binding(Path(str(path)).expanduser(), read_spec(Path(str(spec)).expanduser()))
    data, unused = as_dataset(binding), binding.unused_headers(binding.table, binding.frame)
    unseen = [f"Columns outside the graph, which no method sees: {listing(unused)}."] if unused else []
    return replace(data, notes=(reading_note(binding), *unseen, *data.notes))


def reading_note(binding: Binding) -> str:
    return f"Read {binding.table.path.name}: {', '.join([counted(len(binding.frame), 'row'), *binding.table.notes])}."


def scorable(binding: Binding) -> BoolArray:
    """The rows that have a group and an outcome, and no weight of 0."""
    return _has_roles(binding) & (True if binding.sample_weight is None else binding.sample_weight.to_numpy() > 0)


def _has_roles(binding: Binding) -> BoolArray:
    return binding.frame[[*binding.spec.protected_columns, binding.spec.outcome]].notna().all(axis=1).to_numpy()


def as_dataset(binding: Binding, among: BoolArray | None = None, role: str = "outcome") -> Dataset:
    """The scorable rows, or those of them that are `among` these. `role` is what the notes call the outcome."""
    path, frame, roles, notes = binding.table.path, binding.frame, binding.spec, []
    complete = scorable(binding)
    if among is not None:
        complete = complete & among
    else:
        has_roles = _has_roles(binding)
        left_out = {f"a missing protected value or {role}": ~has_roles, "a weight of 0": has_roles & ~complete}
        notes += [f"{counted(rows.sum(), 'row')} with {why} left out." for why, rows in left_out.items() if rows.any()]
    frame = frame if complete.all() else frame[complete]
    outcome = _numeric_outcome(binding, frame[roles.outcome], notes, role)
    kinds = {name: kind for name, kind in roles.kinds.items() if name != roles.outcome or outcome.dtype == float}
    ordered = {name: pd.CategoricalDtype(kind, ordered=True) for name, kind in kinds.items() if isinstance(kind, list)}
    # Checked first, as the conversion to ordered categories would turn an unlisted level into a missing value.
    with blaming(path):
        coded = frame.assign(**{name: levels[complete] for name, levels in binding.categories.items()})
        Settings.of(roles).inspect(coded.drop(columns=roles.outcome), coded[roles.outcome])
    frame = frame.astype(ordered)
    frame[roles.outcome] = outcome
    if binding.sample_weight is not None:
        frame[roles.weight] = binding.sample_weight.to_numpy()[complete]
    with path.open("rb") as file:
        checksums = {path.name: hashlib.file_digest(file, "sha256").hexdigest()}
    return Dataset(frame, replace(roles, kinds=kinds), checksums, tuple(notes))


def _numeric_outcome(binding: Binding, outcome: pd.Series, notes: list[str], role: str) -> pd.Series:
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
        f"The {role} is 1 for {positive!r} and 0 for {listing(repr(level) for level in levels if level != positive)}."
    )
    return (outcome == positive).astype(np.int64)
