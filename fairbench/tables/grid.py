"""From rows of cells to a table: find the header, and set aside what is not data."""

import re
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, islice, repeat
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from fairbench.errors import FairbenchError, counted
from fairbench.tables.column import FileColumn
from fairbench.tables.table import ReadOptions, Table, check_shape, option, tidy

Row = tuple[int, list[Any]]  # a row's number in the file, and its cells
HEADER_SEARCH_ROWS = 100
_BATCH_CELLS = 100_000


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def names_found(cells: Sequence[Any], names: Sequence[str], options: ReadOptions) -> int:
    return len(_keys(tuple(names), options).intersection(map(options.key, cells)))


@lru_cache(maxsize=1)
def _keys(names: tuple[str, ...], options: ReadOptions) -> frozenset[str]:
    return frozenset(map(options.key, names))


@dataclass
class Head:
    """The header, with its number in the file, and the rows after it that were read in finding it."""

    number: int
    cells: list[Any]
    n_titles: int
    following: list[Row]


@dataclass
class Body:
    """The rows that are not blank."""

    columns: list[FileColumn]
    row_numbers: np.ndarray
    n_blank: int = 0
    n_short: int = 0


def find_head(path: Path, rows: Iterator[Row], names: Sequence[str], options: ReadOptions, is_text: bool) -> Head:
    """`names` are the columns that the spec expects, if there is a spec."""
    given = int(options.header_row) if options.header_row and options.header_row.isdecimal() else 0
    top, filled = [], []
    for row in rows:
        top.append(row)
        if not all(map(is_blank, row[1])):
            filled.append(row)
        if len(filled) > 2 * HEADER_SEARCH_ROWS and row[0] > given + HEADER_SEARCH_ROWS:
            break
    if not filled:
        raise FairbenchError(f"{path} is empty. Save it again with its content.")
    start = _header_position(path, filled, names, options)
    (number, cells), body = filled[start], filled[start + 1 :]
    if not body:
        raise FairbenchError(f"{path} has a header and no rows. Save it again with its rows.")
    if is_text and _has_unheaded_row_names(cells, body):
        cells = ["", *cells]
    return Head(number, cells, start, [row for row in top if row[0] > number])


def gather_body(path: Path, head: Head, rest: Iterable[Row], is_text: bool) -> Body:
    """Text goes to Arrow a few rows at a time, as Python's strings take ten times the room."""
    width = len(head.cells)
    if not is_text:
        rest = list(rest)
        width = max(width, *(len(cells) for _, cells in chain(head.following, rest)))
    rows = chain(head.following, rest)
    parts: list[list[Any]] = [[] for _ in range(width)]
    numbers, blanks, lengths = array("q"), array("q"), Counter[int]()
    while batch := list(islice(rows, 1 + _BATCH_CELLS // width)):
        filled = []
        for number, cells in batch:
            if all(map(is_blank, cells)):
                blanks.append(number)
            else:
                numbers.append(number)
                lengths[len(cells)] += 1
                filled.append(cells if len(cells) == width else _fitted(path, (number, cells), width, is_text))
        check_shape(path, len(numbers), width)
        for part, column in zip(parts, zip(*filled, strict=True), strict=False):
            part += [pa.array(column, pa.string())] if is_text else column
    columns = [FileColumn.of_arrow(pa.chunked_array(part)) if is_text else FileColumn.of_cells(part) for part in parts]
    usual = min(width, lengths.most_common(1)[0][0])
    n_short = sum(count for length, count in lengths.items() if length < usual) if is_text else 0
    return Body(columns, np.array(numbers), sum(number < numbers[-1] for number in blanks), n_short)


def build_table(path: Path, head: Head, body: Body) -> Table:
    notes = [f"header in row {head.number}, below {counted(head.n_titles, 'title row')}"] if head.n_titles else []
    if body.n_blank:
        notes.append(f"{counted(body.n_blank, 'blank row')} skipped")
    if body.n_short:
        notes.append(f"{counted(body.n_short, 'short row')} filled up with empty cells")
    headers = ["" if cell is None else str(cell).strip() for cell in head.cells]
    columns: dict[str, FileColumn] = {}
    for position, (name, column) in enumerate(zip(chain(headers, repeat("")), body.columns, strict=False)):
        if not name and all(map(is_blank, column.values)):
            continue
        if not columns and name in ("", "Unnamed: 0") and _counts_rows(column.cells()):
            notes.append("a first column of row numbers left out")
            continue
        name = name or f"column {position + 1}"
        if name in columns:
            raise FairbenchError(f"{path}, row {head.number}: the header {name!r} is there twice. Rename one.")
        columns[name] = column
    return Table(path, columns, body.row_numbers, notes)


def _header_position(path: Path, rows: list[Row], names: Sequence[str], options: ReadOptions) -> int:
    if options.header_row is not None:
        for position, (number, _) in enumerate(rows):
            if str(number) == options.header_row:
                return position
        raise FairbenchError(
            f"{path}: row {options.header_row} is blank or absent. Correct {option('header_row', '1')}."
        )
    top = [cells for _, cells in rows[:HEADER_SEARCH_ROWS]]
    found = [names_found(cells, names, options) for cells in top]
    if any(found):
        return found.index(max(found))
    # With no names to go by, the header is the first row that is about as full as the usual row.
    counts = [sum(not is_blank(cell) for cell in cells) for cells in top]
    usual = Counter(counts).most_common(1)[0][0]
    return next(position for position, count in enumerate(counts) if count >= max(usual - 1, min(usual, 3)))


def _fitted(path: Path, row: Row, width: int, is_text: bool) -> list[Any]:
    number, cells = row
    if not all(map(is_blank, cells[width:])):
        raise FairbenchError(
            f"{path}, row {number}: {len(cells)} cells under a header of {width}. Put quotes around values that "
            f"hold the delimiter, or give {option('header_row', 'N')}."
        )
    return cells[:width] + ["" if is_text else None] * (width - len(cells))


def _has_unheaded_row_names(header: list[Any], body: list[Row]) -> bool:
    """R's write.table gives its row names no header cell."""
    if any(len(cells) != len(header) + 1 for _, cells in body) or all(is_blank(cells[-1]) for _, cells in body):
        return False
    return len({cells[0] for _, cells in body if cells[0].strip().isdigit()}) == len(body)


def _counts_rows(cells: np.ndarray) -> bool:
    first = tidy(cells[0])
    return bool(re.fullmatch("[01]", first)) and all(tidy(cell) == str(i) for i, cell in enumerate(cells, int(first)))
