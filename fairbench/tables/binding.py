"""Join a spec file to a table: a typed frame for the adapter, and the way back from twins to cells."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from fairbench.columns.groups import baseline_levels, check_weighted_groups
from fairbench.errors import FairbenchError, nearest
from fairbench.tables.cells import MISSING_WORDS, Cells, LevelColumn, NumberColumn
from fairbench.tables.column import objects
from fairbench.tables.reading import read_table
from fairbench.tables.spec_file import SpecFile, blaming
from fairbench.tables.table import Table
from fairbench.tables.weight_column import read_weights


class Binding:
    """How the training table's columns are read, which then holds for new rows too.

    Two-valued columns of yes and no, and any two-valued outcome, become 0 and 1, so that the words change no result.
    `sample_weight` has the index of `frame`, and is no column of it.
    To bind another spec without reading the file again, pass `table=binding.as_read`.
    """

    def __init__(self, path: Path, spec_file: SpecFile, table: Table | None = None) -> None:
        self.spec_file, self.options, typed = spec_file, spec_file.options, spec_file.spec
        self.readers: dict[str, NumberColumn | LevelColumn] = {}
        self.no_and_yes: dict[str, list[str]] = {}
        self.categories: dict[str, pd.Categorical] = {}  # the columns of levels again, in a form that is quick to check
        self.outcome_has_direction = True
        self.as_read = read_table(path, self.options, typed.graph.order, spec_file.words) if table is None else table
        self.table, self.frame = self._parse(self.as_read, typed.graph.order, learn=True)
        self.sample_weight: pd.Series | None = None
        if typed.weight is not None:
            weights = read_weights(Cells(self.table, self.table.require(typed.weight, self.options), self.options))
            self.sample_weight = pd.Series(weights, self.frame.index, name=typed.weight)
        baseline = [
            self._level(name, word, "baseline")
            for name, word in zip(typed.protected_columns, typed.baseline, strict=True)
        ]
        kinds = {name: kind for name in typed.graph.order if (kind := self._kind(name))}
        self.spec = replace(typed, baseline=baseline[0] if len(baseline) == 1 else baseline, kinds=kinds)
        if self.sample_weight is not None:
            with blaming(path):
                check_weighted_groups(self.frame, tuple(typed.protected_columns), self.spec.baseline, weights)

    def read_new_rows(self, path: Path) -> tuple[Table, pd.DataFrame]:
        """Another table, which needs no outcome."""
        names = [name for name in self.spec.graph.order if name != self.spec.outcome]
        return self._parse(read_table(path, self.options, names, self.spec_file.words), names, learn=False)

    def with_twins(self, table: Table, frame: pd.DataFrame, twins: pd.DataFrame) -> Table:
        """The table with new cells wherever a twin's value differs."""
        columns = {}
        baseline = baseline_levels(tuple(self.spec.protected_columns), self.spec.baseline)
        for name in frame:
            header, changed = table.require(name, self.options), changed_rows(frame[name], twins[name])
            if name in baseline:
                # One spelling for the baseline, or the spelling would tell who was in it.
                changed = np.flatnonzero(twins[name] == baseline[name])
            codes, values = pd.factorize(twins[name].iloc[changed])
            codes = np.where(codes < 0, len(values), codes)  # a twin's cell that has become blank
            levels: Any = [self.no_and_yes[name][int(value)] for value in values] if name in self.no_and_yes else values
            if len(changed):
                cells = [*(self.readers[name].cell(level) for level in levels), None]
                columns[header] = table.columns[header].with_rows(changed, cells, codes)
        return replace(table, columns=table.columns | columns, adapted=frozenset(columns))

    def unused_headers(self, table: Table, frame: pd.DataFrame) -> list[str]:
        """The table's columns that are not in the frame, and are neither the id nor the weight."""
        names = [*frame, self.spec.id_column, self.spec.weight]
        used = {table.find(name, self.options) for name in names if name is not None}
        return [header for header in table.columns if header not in used]

    def positive_level(self) -> str | None:
        """The outcome's level that `positive:` names."""
        word = self.spec_file.positive
        return None if word is None else self._level(self.spec_file.spec.outcome, word, "positive level")

    def _parse(self, as_read: Table, names: Sequence[str], learn: bool) -> tuple[Table, pd.DataFrame]:
        table = replace(as_read, columns=dict(as_read.columns), notes=list(as_read.notes))
        headers = {name: table.require(name, self.options) for name in names}
        values = {}
        for name, header in headers.items():
            cells = Cells(table, header, self.options)
            if learn:
                self.readers[name] = self._choose_reader(name, cells)
            parsed = self.readers[name].parse(cells)
            if learn:
                self._learn(name, cells, parsed.values)
            distinct, table.columns[header] = parsed.values, parsed.column
            table.notes += [note for note in parsed.notes if note not in table.notes]
            if name in self.no_and_yes:
                codes = {level: code for code, level in enumerate(self.no_and_yes[name])}
                distinct = objects([codes.get(level, level) for level in parsed.values])
            values[name] = pd.Series(distinct).take(cells.codes).reset_index(drop=True)
            if learn and distinct.dtype == object:
                codes_of_cells, levels = pd.factorize(distinct)
                self.categories[name] = pd.Categorical.from_codes(
                    codes_of_cells[cells.codes], pd.Index(levels, dtype=object)
                )
        frame = pd.DataFrame(values, copy=False)
        if (id_column := self.spec_file.spec.id_column) is not None:
            # As the index, where the adapter finds it and no learner does.
            ids = Cells(table, table.require(id_column, self.options), self.options)
            frame.index = pd.Index(objects([text or None for text in ids.texts])[ids.codes], name=id_column)
        return table, frame

    def _choose_reader(self, name: str, cells: Cells) -> NumberColumn | LevelColumn:
        typed = self.spec_file.spec
        kind = typed.kinds.get(name)
        if kind in ("continuous", "discrete"):
            return NumberColumn()
        levels = LevelColumn(self.options)
        is_category = (
            kind == "nominal" or isinstance(kind, list) or _parquet_order(cells.table, cells.header) is not None
        )
        if name not in typed.protected_columns and (name != typed.outcome or len(cells.column.distinct) > 50):
            return NumberColumn() if not is_category and cells.looks_numeric() else levels
        keys = {levels.key(text) for text in cells.texts} - {""}
        gaps = frozenset(key for key in keys if key.casefold() in MISSING_WORDS) - set(
            map(levels.key, self.spec_file.words)
        )
        if name == typed.outcome and len(keys - gaps) == 2:
            # R writes NA for a missing outcome. Beside two other values, that is what it means.
            return replace(levels, not_levels=gaps)
        if name in typed.protected_columns:
            return replace(levels, not_levels=gaps) if cells.looks_numeric() else levels
        return NumberColumn() if cells.looks_numeric() and not is_category else levels

    def _learn(self, name: str, cells: Cells, values: np.ndarray) -> None:
        typed, reader = self.spec_file.spec, self.readers[name]
        if isinstance(reader, NumberColumn):
            if name not in typed.kinds and len(values) == len(cells.codes) and _looks_like_id(cells.header, values):
                raise FairbenchError(
                    f"{cells.table.path}: column {cells.header!r} looks like an id, with its own number for each row. "
                    "Take it out of the graph to pass it through; if it is a quantity, say so under `kinds:`."
                )
            if name == typed.outcome and self.spec_file.positive is not None:
                raise FairbenchError(
                    f"{self.spec_file.path}: `positive:` is for an outcome with two values, and {name!r} has "
                    f"{len(np.unique(values[~np.isnan(values)]))} different numbers. Remove it, or correct the column."
                )
        elif name not in typed.protected_columns and len(reader.names) == 2:
            pair = reader.no_and_yes()
            if name == typed.outcome:
                positive = self.positive_level()
                self.outcome_has_direction = bool(positive or pair)
                pair = pair or sorted(reader.names.values(), key=str.casefold)
                pair.sort(key=lambda level: level == positive)
            if pair and (name == typed.outcome or name not in typed.kinds):
                self.no_and_yes[name] = pair

    def _kind(self, name: str) -> Any:
        reader, kind = self.readers[name], self.spec_file.spec.kinds.get(name)
        if name in self.no_and_yes:
            return [0, 1]
        if isinstance(reader, NumberColumn):
            return kind
        order = kind if isinstance(kind, list) else _parquet_order(self.table, self.table.require(name, self.options))
        if order is not None:
            return [reader.name(str(word)) or str(word) for word in order]
        # An outcome whose order is not given is left to the adapter, which warns of it.
        return kind or (None if name == self.spec_file.spec.outcome else "nominal")

    def _level(self, name: str, word: str, role: str) -> str:
        reader = self.readers[name]
        levels = reader.names.values() if isinstance(reader, LevelColumn) else ()
        level = reader.name(word) if isinstance(reader, LevelColumn) else None
        if level is None:
            raise FairbenchError(
                f"{self.spec_file.path}: the {role} {word!r} does not occur in column {name!r}. "
                f"{nearest(word, levels, 'Levels')}"
            )
        return level


def changed_rows(original: pd.Series, twins: pd.Series) -> np.ndarray:
    return np.flatnonzero((original != twins).fillna(True) & (original.notna() | twins.notna()))


def _parquet_order(table: Table, header: str) -> list[Any] | None:
    column = None if table.arrow is None else table.arrow.column(list(table.columns).index(header))
    if column is None or not pa.types.is_dictionary(column.type) or not column.type.ordered:
        return None
    return column.combine_chunks().dictionary.to_pylist()


def _looks_like_id(header: str, values: np.ndarray) -> bool:
    if len(values) < 20 or len(np.unique(values)) < len(values) or (values != np.round(values)).any():
        return False
    return bool(np.ptp(values) < 1.5 * len(values) or re.search(r"(?i:(^|[\W_])id)$|[a-z]I[Dd]$", header))
