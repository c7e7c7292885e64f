"""From rows of cells to a table: find the header, and set aside what is not data."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fairbench.errors import FairbenchError, counted
from fairbench.tables.table import ReadOptions, Table, check_shape, option, tidy

Row = tuple[int, list[Any]]  # a row's number in the file, and its cells
HEADER_SEARCH_ROWS = 100


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def names_found(cells: Sequence[Any], names: Sequence[str], options: ReadOptions) -> int:
    return len({options.key(cell) for cell in cells} & {options.key(name) for name in names})


def build_table(path: Path, rows: list[Row], names: Sequence[str], options: ReadOptions, is_text: bool) -> Table:
    """`names` are the columns that the spec expects, if there is a spec."""
    filled = [row for row in rows if not all(map(is_blank, row[1]))]
    if not filled:
        raise FairbenchError(f"{path} is empty. Save it again with its content.")
    start = _header_position(path, filled, names, options)
    (header_number, header), body = filled[start], filled[start + 1 :]
    if not body:
        raise FairbenchError(f"{path} has a header and no rows. Save it again with its rows.")
    check_shape(path, len(body), len(header))
    notes = [f"header in row {header_number}, below {counted(start, 'title row')}"] * bool(start)
    if blank := sum(header_number < number < body[-1][0] for number, _ in rows) + 1 - len(body):
        notes.append(f"{counted(blank, 'blank row')} skipped")
    if is_text and _has_unheaded_row_names(header, body):
        header = ["", *header]
    grid, n_short = _rectangle(path, body, len(header), is_text)
    if n_short:
        notes.append(f"{counted(n_short, 'short row')} filled up with empty cells")
    header = ["" if cell is None else str(cell).strip() for cell in header] + [""] * (grid.shape[1] - len(header))
    columns: dict[str, np.ndarray] = {}
    for position, (name, cells) in enumerate(zip(header, grid.T, strict=True)):
        if not name and all(map(is_blank, cells)):
            continue
        if not columns and name in ("", "Unnamed: 0") and _counts_rows(cells):
            notes.append("a first column of row numbers left out")
            continue
        name = name or f"column {position + 1}"
        if name in columns:
            raise FairbenchError(f"{path}, row {header_number}: the header {name!r} is there twice. Rename one.")
        columns[name] = cells
    return Table(path, columns, np.array([number for number, _ in body]), notes)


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


def _rectangle(path: Path, body: list[Row], width: int, is_text: bool) -> tuple[np.ndarray, int]:
    if not is_text:
        width = max(width, max(len(cells) for _, cells in body))
    grid = np.full((len(body), width), "" if is_text else None, dtype=object)
    usual = min(width, Counter(len(cells) for _, cells in body).most_common(1)[0][0])
    n_short = 0
    for position, (number, cells) in enumerate(body):
        if len(cells) > width and not all(map(is_blank, cells[width:])):
            raise FairbenchError(
                f"{path}, row {number}: {len(cells)} cells under a header of {width}. Put quotes around values that "
                f"hold the delimiter, or give {option('header_row', 'N')}."
            )
        n_short += is_text and len(cells) < usual
        grid[position, : min(len(cells), width)] = cells[:width]
    return grid, n_short


def _has_unheaded_row_names(header: list[Any], body: list[Row]) -> bool:
    """R's write.table gives its row names no header cell."""
    if any(len(cells) != len(header) + 1 for _, cells in body) or all(is_blank(cells[-1]) for _, cells in body):
        return False
    return len({cells[0] for _, cells in body if cells[0].strip().isdigit()}) == len(body)


def _counts_rows(cells: np.ndarray) -> bool:
    first = tidy(cells[0])
    return bool(re.fullmatch("[01]", first)) and all(tidy(cell) == str(i) for i, cell in enumerate(cells, int(first)))
