"""Write a workbook of one sheet."""

import math
import re
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from itertools import chain
from pathlib import Path
from typing import Any

import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from fairbench.errors import FairbenchError
from fairbench.tables.cell_values import as_text, is_midnight, typed_values
from fairbench.tables.table import Table

_MOST_ROWS, _LONGEST_CELL = 1_048_575, 32_767


def write_xlsx(table: Table, path: Path) -> None:
    if len(table) > _MOST_ROWS:
        raise FairbenchError(
            f"A worksheet holds {_MOST_ROWS:,} rows, and the table has {len(table):,}. Write .csv or .parquet."
        )
    book = xlsxwriter.Workbook(path, {"in_memory": True})
    sheet, formats = book.add_worksheet(), {}
    sheet.freeze_panes(1, 0)
    for place, (header, column) in enumerate(table.columns.items()):
        sheet.set_column(place, place, min(max(len(header) + 2, 12), 40))
        values = typed_values(column, from_text=table.delimiter is not None)
        for row, cell in enumerate(chain([header], (values[code] for code in column.codes))):
            if isinstance(cell, bool):
                sheet.write_boolean(row, place, cell)
            elif _fits_a_float(cell):
                sheet.write_number(row, place, _AllDigits(cell))
            elif form := _time_format(cell):
                if form not in formats:
                    formats[form] = book.add_format({"num_format": form})
                sheet.write_number(row, place, _AllDigits(_days(cell)), formats[form])
            elif len(text := as_text(cell)) > _LONGEST_CELL:
                raise table.error(
                    row - 1, header, "the text is too long for a worksheet's cell. Write .csv or .parquet."
                )
            elif text:
                _write_string(book, sheet, row, place, text)
    try:
        book.close()
    except FileCreateError as error:
        raise error.args[0] from error


def _fits_a_float(cell: Any) -> bool:
    """A worksheet would round an id or a decimal of more than 15 digits."""
    if isinstance(cell, Decimal):
        return cell.is_finite() and Decimal(f"{float(cell):.15g}") == cell and abs(cell) < 1e15
    return math.isfinite(cell) if isinstance(cell, float) else isinstance(cell, int) and abs(cell) < 1e15


def _time_format(cell: Any) -> str | None:
    """A worksheet holds no time zone, no date before 1901, nothing finer than a millisecond, and no negative time."""
    if not isinstance(cell, date | time | timedelta) or getattr(cell, "tzinfo", None) is not None:
        return None
    microseconds = cell.microseconds if isinstance(cell, timedelta) else getattr(cell, "microsecond", 0)
    if microseconds % 1000 or getattr(cell, "nanosecond", 0) or getattr(cell, "nanoseconds", 0):
        return None
    seconds = "ss.000" if microseconds else "ss"
    if isinstance(cell, timedelta):
        return f"[h]:mm:{seconds}" if 0 <= cell.days < 1_000_000 else None
    if isinstance(cell, time):
        return f"hh:mm:{seconds}"
    if cell.year <= 1900:
        return None
    return f"yyyy-mm-dd hh:mm:{seconds}" if isinstance(cell, datetime) and not is_midnight(cell) else "yyyy-mm-dd"


def _days(cell: Any) -> float:
    """The number that a worksheet stores."""
    if isinstance(cell, timedelta):
        return cell.total_seconds() / 86_400
    whole = cell.toordinal() - date(1899, 12, 30).toordinal() if isinstance(cell, date) else 0
    if not isinstance(cell, datetime | time):
        return whole
    return whole + (3600 * cell.hour + 60 * cell.minute + cell.second + cell.microsecond / 1e6) / 86_400


class _AllDigits(float):
    """XlsxWriter prints 16 significant digits, and a float can need 17."""

    def __format__(self, format_spec: str) -> str:
        return repr(float(self)).upper().removesuffix(".0")


def _write_string(book: Any, sheet: Any, row: int, place: int, text: str) -> None:
    # XlsxWriter takes <r>...</r> for its own markup, and misses an escape that shares an underscore with another.
    # Cut into runs, such text holds neither.
    if (text.startswith("<r>") and text.endswith("</r>")) or re.search("(_x[0-9A-Fa-f]{4}){2}_", text):
        first, *others = filter(None, re.split(r"(?<=_)(?=x)|(?<=<)(?=r>)", text))
        if not re.search(r"[\x00-\x08\x0b-\x1f]", text):
            sheet.write_rich_string(row, place, first, *chain.from_iterable((book.add_format(), run) for run in others))
            return
    sheet.write_string(row, place, text)
