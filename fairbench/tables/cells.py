"""Read one column of the graph as numbers or as levels, and put twins back in the same terms."""

import math
import re
from collections import Counter
from dataclasses import dataclass, field
from datetime import date, time, timedelta
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fairbench.columns.codes import mix_digits_and_letters
from fairbench.errors import counted, listing
from fairbench.tables.column import FileColumn
from fairbench.tables.numbers import COMMA, POINT, NumberText, Reading, is_ambiguous, proven_styles, readings
from fairbench.tables.table import ReadOptions, Table, option, tidy

# Missing in a column of numbers. In a column of text, each of these is a level like any other.
MISSING_WORDS = frozenset({"na", "n/a", "#n/a", "<na>", "nan", "null", "none"})
_PLAIN_NUMBER = r"\A(-?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][-+]?[0-9]+)?)?\z"
_AMBIGUOUS = r"\A-?[1-9][0-9]{0,2}\.[0-9]{3}([eE].*)?\z"
_NO_YES = [("no", "yes"), ("false", "true"), ("n", "y"), ("f", "t"), ("0", "1")]


class Cells:
    """A column's distinct cells, so that each spelling is parsed once."""

    def __init__(self, table: Table, header: str, options: ReadOptions) -> None:
        self.table, self.header, self.options = table, header, options
        self.column = table.columns[header]
        self.codes = self.column.codes

    @cached_property
    def counts(self) -> np.ndarray:
        return np.bincount(self.codes)

    @cached_property
    def texts(self) -> list[str]:
        """Each distinct cell as tidy text, which is empty if the cell is declared missing."""
        key, declared = self.options.key, {self.options.key(word) for word in self.options.missing}
        texts = map(_as_text, self.column.values)
        tidied = (text if text.isascii() and " " not in text and text.isprintable() else tidy(text) for text in texts)
        return ["" if declared and key(text) in declared else text for text in tidied]

    @cached_property
    def plain_numbers(self) -> np.ndarray | None:
        """The distinct cells as floats, at Arrow's speed, if none of them leaves any doubt. Otherwise None."""
        distinct = self.column.distinct
        if isinstance(distinct, np.ndarray) or any(readings(tidy(word)) for word in self.options.missing):
            return None
        if self.column.is_arrow_text:
            if not pc.all(pc.match_substring_regex(distinct, _PLAIN_NUMBER)).as_py():
                return None
            pointed = distinct.filter(pc.match_substring(distinct, "."))
            in_doubt = self.options.decimal == COMMA or pc.all(pc.match_substring_regex(pointed, _AMBIGUOUS)).as_py()
            if len(pointed) and in_doubt:
                return None
            distinct = pc.if_else(pc.equal(distinct, ""), None, distinct)
        elif not (pa.types.is_integer(distinct.type) or distinct.type in (pa.float32(), pa.float64())):
            return None
        values = distinct.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
        return None if np.isinf(values).any() or np.isnan(values).all() else values

    @cached_property
    def readings(self) -> list[dict[str, Reading]]:
        """Each distinct cell as a number. One that the file stores as a number needs no decimal sign."""
        return [
            dict.fromkeys((POINT, COMMA), Reading(NumberText(text))) if text and _is_number(cell) else readings(text)
            for cell, text in zip(self.column.values, self.texts, strict=True)
        ]

    @cached_property
    def words(self) -> list[int]:
        """The distinct cells that are neither numbers nor missing among numbers."""
        return [
            i
            for i, text in enumerate(self.texts)
            if text and not self.readings[i] and text.casefold() not in MISSING_WORDS
        ]

    def looks_numeric(self) -> bool:
        """Mostly numbers, or many different ones. Leading zeros, or letters among the digits of many, mark codes."""
        if self.plain_numbers is not None:
            return True
        numbers = [i for i, found in enumerate(self.readings) if found]
        texts = [self.texts[i] for i in numbers]
        if all(text.isdigit() for text in texts) and any(len(text) > 1 and text[0] == "0" for text in texts):
            return False
        if mix_digits_and_letters([self.texts[i] for i in self.words], len(numbers)):
            return False
        return len(numbers) > 10 or bool(self.counts[numbers].sum() > self.counts[self.words].sum())

    def error(self, distinct: int, problem: str) -> Exception:
        return self.table.error(int(np.argmax(self.codes == distinct)), self.header, problem)


def _is_number(cell: Any) -> bool:
    return isinstance(cell, int | float | Decimal) and not isinstance(cell, bool) and math.isfinite(cell)


def _as_text(cell: Any) -> str:
    return "" if cell is None or (isinstance(cell, float) and math.isnan(cell)) else str(cell)


@dataclass
class Parsed:
    """Each distinct cell's value for the adapter, and the column to write wherever a value does not change."""

    values: np.ndarray
    column: FileColumn
    notes: list[str]


@dataclass
class NumberColumn:
    """Reads numbers, and writes twins with the same unit."""

    unit: tuple[str, str] = ("", "")

    def parse(self, cells: Cells) -> Parsed:
        if cells.plain_numbers is not None:
            self.unit, column = ("", ""), cells.column
            return Parsed(cells.plain_numbers, FileColumn(column.distinct, column.codes, column.is_arrow_text), [])
        for i in cells.words:
            raise cells.error(i, _not_a_number(cells, i))
        style, note = _decimal_style(cells)
        values, output = np.full(len(cells.texts), np.nan), cells.column.values.copy()
        units = Counter(found[style].unit for found in cells.readings if style in found)
        self.unit = max(units, key=units.__getitem__, default=self.unit)
        for i, found in enumerate(cells.readings):
            if not found:
                continue
            if style not in found:
                raise cells.error(
                    i, f"{cells.texts[i]!r} does not have the column's decimal {style}. Use one sign throughout."
                )
            if "".join(found[style].unit).strip() != "".join(self.unit).strip():
                raise cells.error(
                    i, f"{cells.texts[i]!r} has another unit than the rest of the column. Use one throughout."
                )
            values[i] = float(found[style].number)
            if math.isinf(values[i]):
                raise cells.error(i, f"{cells.texts[i]!r} is infinite. Give it a number or leave it empty.")
            if isinstance(output[i], str):
                output[i] = self._with_unit(found[style].number)
        return Parsed(values, FileColumn(output, cells.codes), [note] if note else [])

    def cell(self, value: float) -> Any:
        return self._with_unit(
            NumberText(int(value) if float(value).is_integer() and abs(value) < 1e15 else repr(float(value)))
        )

    def _with_unit(self, number: NumberText) -> str:
        return f"{self.unit[0]}{number}{self.unit[1]}" if any(self.unit) else number


def _not_a_number(cells: Cells, i: int) -> str:
    text = cells.texts[i]
    if re.fullmatch(r"[-+−]?(inf|infinity|∞)", text, re.IGNORECASE):
        return f"{text!r} is infinite. Give it a number or leave it empty."
    return (
        f"{text!r} is not a number. Correct it, or list it as `missing:` under `read:` in the spec; if the column "
        "holds categories, say so under `kinds:`."
    )


def _decimal_style(cells: Cells) -> tuple[str, str | None]:
    """The column's own cells decide, then the table's other columns of numbers."""
    proven = proven_styles(cells.readings)
    ambiguous = [i for i, found in enumerate(cells.readings) if is_ambiguous(found)]
    if cells.options.decimal:
        proven = {cells.options.decimal}
    elif len(proven) == 2:
        proven = {max((POINT, COMMA), key=lambda style: sum(style in found for found in cells.readings))}
    elif ambiguous and not proven:
        proven = _table_styles(cells.table)
        if cells.table.delimiter == "," and proven != {COMMA} and all("." in cells.texts[i] for i in ambiguous):
            proven = {POINT}
        if len(proven) != 1:
            found = cells.readings[ambiguous[0]]
            raise cells.error(
                ambiguous[0],
                f"{cells.texts[ambiguous[0]]!r} could be {found[POINT].number} or {found[COMMA].number}. "
                f"Give the decimal sign, point or comma: {option('decimal', 'point')}.",
            )
    style = proven.pop() if proven else POINT
    if style == COMMA:
        return style, "decimal commas"
    return style, "commas as thousands separators" if any("," in text for text in cells.texts) else None


def _table_styles(table: Table) -> set[str]:
    styles = set()
    for column in table.columns.values():
        texts = {tidy(cell) for cell in column.head(2000) if isinstance(cell, str)}
        found = [readings(text) for text in texts if text and text.casefold() not in MISSING_WORDS]
        if all(found):
            styles |= proven_styles(found)
    return styles


@dataclass
class LevelColumn:
    """Reads levels. Spellings that differ in spaces or letter case are one level, named by the commonest."""

    options: ReadOptions
    names: dict[str, str] = field(default_factory=dict)  # by key
    spellings: dict[str, Any] = field(default_factory=dict)  # a cell that holds the level, by name
    not_levels: frozenset[str] = frozenset()

    def key(self, text: str) -> str:
        """1, 1.0 and 1,0 are one level."""
        whole = re.fullmatch(r"(-?\d+)[.,](0|00)", tidy(text))
        return whole[1] if whole else self.options.key(text)

    def parse(self, cells: Cells) -> Parsed:
        values, output = np.full(len(cells.texts), None, dtype=object), cells.column.values.copy()
        for i in np.argsort(-cells.counts, kind="stable"):
            if isinstance(cells.column.values[i], date | time | timedelta | list | dict):
                raise cells.error(
                    i, "dates and lists cannot be adapted. Use a number, or take the column out of the graph."
                )
            key = self.key(cells.texts[i])
            if key and key not in self.not_levels:
                values[i] = self.names.setdefault(key, cells.texts[i])
                output[i] = output[i].strip() if isinstance(output[i], str) else output[i]
                self.spellings.setdefault(values[i], output[i])
        merged = sorted({text for text, name in zip(cells.texts, values, strict=True) if name and text != name})
        note = f"{counted(len(merged), 'other spelling')} in {cells.header!r} matched ({listing(map(repr, merged), 3)})"
        return Parsed(values, FileColumn(output, cells.codes), [note] if merged else [])

    def name(self, text: str) -> str | None:
        """The level that a spec's word means."""
        return self.names.get(self.key(text))

    def no_and_yes(self) -> list[str] | None:
        """The two levels in order, if they are a usual pair of words for no and yes."""
        by_word = {key.casefold(): name for key, name in self.names.items()}
        return next(([by_word[word] for word in pair] for pair in _NO_YES if set(pair) == by_word.keys()), None)

    def cell(self, value: str) -> Any:
        return self.spellings[value]
