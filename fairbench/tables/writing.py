"""Write a table in the format that a path's extension names. Text stays text in all of them."""

import csv
import math
import re
from datetime import date, datetime, time
from decimal import Decimal
from itertools import chain
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from fairbench.errors import FairbenchError
from fairbench.tables.numbers import NumberText, readings
from fairbench.tables.table import TEXT_FORMATS, Table, file_format

_XLSX_ROWS, _XLSX_CELL_LENGTH = 1_048_575, 32_767
# A number that a float holds exactly and prints back the same: no leading or trailing zeros, at most 15 digits.
_LOSSLESS_NUMBER = re.compile(r"(?!-0$)(?=.{1,15}$)-?(0|[1-9]\d*)(\.\d*[1-9])?", re.ASCII)


def write_table(table: Table, path: Path) -> None:
    suffix = file_format(path)
    if suffix in TEXT_FORMATS:
        _write_text(table, path, TEXT_FORMATS[suffix])
    elif suffix == ".xlsx":
        _write_xlsx(table, path)
    else:
        _write_parquet(table, path)


def formula_like_cells(table: Table) -> int:
    """How many cells a spreadsheet might run as formulas if it opened them from a text file."""
    cells = (cell for cell in chain(table.columns, *table.columns.values()) if type(cell) is str)
    return sum(len(cell) > 1 and cell[0] in "=+-@" and not readings(cell) for cell in cells)


def as_text(cell: Any) -> str:
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return ""
    if isinstance(cell, datetime) and cell.time() == time() and cell.tzinfo is None:
        return cell.date().isoformat()
    return str(cell)


def _write_text(table: Table, path: Path, delimiter: str) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        # The csv module quotes a line break only if the terminator has it. So it is told CRLF, and LF is written.
        writer = csv.writer(SimpleNamespace(write=lambda line: file.write(line[:-2] + "\n")), delimiter=delimiter)
        writer.writerow(table.columns)
        writer.writerows(zip(*(map(as_text, cells) for cells in table.columns.values()), strict=True))


def _typed(table: Table, cells: np.ndarray) -> list[Any]:
    """Cells as values. A text file's column becomes numbers only if that loses nothing."""
    if any(isinstance(cell, NumberText) for cell in cells):
        return [
            cell.value() if isinstance(cell, NumberText) else None if isinstance(cell, str) else cell for cell in cells
        ]
    if table.delimiter is None:
        return list(cells)
    if all(not cell or _LOSSLESS_NUMBER.fullmatch(cell) for cell in cells):
        return [NumberText(cell).value() if cell else None for cell in cells]
    return [cell or None for cell in cells]


def _write_xlsx(table: Table, path: Path) -> None:
    if len(table) > _XLSX_ROWS:
        raise FairbenchError(
            f"A worksheet holds {_XLSX_ROWS:,} rows, and the table has {len(table):,}. Write .csv or .parquet."
        )
    book = xlsxwriter.Workbook(path, {"in_memory": True})
    sheet = book.add_worksheet()
    day, moment = (book.add_format({"num_format": form}) for form in ("yyyy-mm-dd", "yyyy-mm-dd hh:mm:ss"))
    sheet.freeze_panes(1, 0)
    for column, (header, cells) in enumerate(table.columns.items()):
        sheet.set_column(column, column, min(max(len(header) + 2, 12), 40))
        for row, cell in enumerate([header, *_typed(table, cells)]):
            text = as_text(cell)
            if len(text) > _XLSX_CELL_LENGTH:
                raise table.error(
                    row - 1, header, "the text is too long for a worksheet's cell. Write .csv or .parquet."
                )
            if isinstance(cell, bool):
                sheet.write_boolean(row, column, cell)
            elif _fits_a_float(cell):
                sheet.write_number(row, column, _AllDigits(cell))
            elif isinstance(cell, date) and getattr(cell, "tzinfo", None) is None and cell.year > 1900:
                sheet.write_datetime(row, column, cell, day if len(text) == 10 else moment)
            elif text:
                _write_string(book, sheet, row, column, text)
    try:
        book.close()
    except FileCreateError as error:
        raise error.args[0] from error


def _fits_a_float(cell: Any) -> bool:
    """A worksheet would round a whole number of more than 15 digits, such as an id."""
    return math.isfinite(cell) if isinstance(cell, float) else isinstance(cell, int | Decimal) and -1e15 < cell < 1e15


class _AllDigits(float):
    """XlsxWriter prints 16 significant digits, and a float can need 17."""

    def __format__(self, format_spec: str) -> str:
        return repr(float(self)).upper().removesuffix(".0")


def _write_string(book: Any, sheet: Any, row: int, column: int, text: str) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take this for its own markup
        sheet.write_rich_string(row, column, text[:1], book.add_format(), text[1:])
    else:
        sheet.write_string(row, column, text)


def _write_parquet(table: Table, path: Path) -> None:
    if table.arrow is None:
        output = pa.table({header: _inferred(_typed(table, cells)) for header, cells in table.columns.items()})
    else:
        output = table.arrow
        for position, (cells, original) in enumerate(zip(table.columns.values(), table.arrow.columns, strict=True)):
            if not _is_adaptable(original.type):
                continue
            column = _like(original, cells if _holds_text(original.type) else _typed(table, cells))
            output = output.set_column(position, output.field(position).with_type(column.type), column)
    pq.write_table(output, path)


def _holds_text(kind: Any) -> bool:
    return "string" in str(kind.value_type if pa.types.is_dictionary(kind) else kind)


def _is_adaptable(kind: Any) -> bool:
    checks = (
        pa.types.is_integer,
        pa.types.is_floating,
        pa.types.is_decimal,
        pa.types.is_boolean,
        pa.types.is_dictionary,
    )
    return not pa.types.is_nested(kind) and (_holds_text(kind) or any(check(kind) for check in checks))


def _inferred(values: list[Any]) -> Any:
    try:
        return pa.array(values)
    except (pa.ArrowException, OverflowError):  # a worksheet's column can mix types
        return pa.array([as_text(value) or None for value in values])


def _like(original: Any, values: Any) -> Any:
    """The values in the input column's own type, if it can hold them."""
    kind = original.type
    if pa.types.is_dictionary(kind):
        levels = list(
            dict.fromkeys([*original.combine_chunks().dictionary.to_pylist(), *(v for v in values if v is not None)])
        )
        codes = {level: code for code, level in enumerate(levels)}
        indices = pa.array([codes.get(value) for value in values], kind.index_type if len(levels) < 128 else pa.int32())
        return pa.DictionaryArray.from_arrays(indices, pa.array(levels, kind.value_type), ordered=kind.ordered)
    if pa.types.is_decimal(kind):
        values = [Decimal(f"{value:.{kind.scale}f}") if isinstance(value, int | float) else value for value in values]
    if pa.types.is_integer(kind) and any(isinstance(value, float) for value in values):
        return _inferred(list(values))
    try:
        return pa.array(list(values), kind)
    except (pa.ArrowException, OverflowError):
        return _inferred(list(values))
