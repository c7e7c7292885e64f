"""Excel workbooks."""

import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any

from openpyxl.cell.text import Text
from openpyxl.reader.excel import ExcelReader
from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS
from openpyxl.xml.functions import iterparse

from fairbench.errors import FairbenchError, listing, nearest
from fairbench.tables.grid import HEADER_SEARCH_ROWS, Row, build_table, find_head, gather_body, is_blank, names_found
from fairbench.tables.table import MAX_BYTES, ReadOptions, Table, option

# Only these are ever escaped. Any other, as in crop_x1024_y768, is text from a program that escapes nothing.
_ESCAPE = re.compile("_x(00[01][0-9A-Fa-f]|005[Ff]|FFF[EF])_")


def _unescape(text: str) -> str:
    return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text)


class _Unescaped(str):
    """A shared string, whose escapes must not be undone a second time."""


class _Reader(ExcelReader):
    @classmethod
    def open(cls, path: Path, data_only: bool) -> Any:
        reader = cls(path, read_only=True, data_only=data_only)
        reader.read()
        return reader.wb

    def read_strings(self) -> None:
        """openpyxl's own deletes x005F_ wherever it stands, after which an escape cannot be told from text."""
        if (part := self.package.find(SHARED_STRINGS)) is None:
            return
        with self.archive.open(part.PartName[1:]) as source:
            for _, node in iterparse(source):
                if node.tag == f"{{{SHEET_MAIN_NS}}}si":
                    text = Text.from_tree(node)
                    runs = [text.plain, *(run.t for run in text.formatted)]
                    self.shared_strings.append(_Unescaped("".join(map(_unescape, filter(None, runs)))))
                    node.clear()


def read_xlsx(path: Path, names: Sequence[str], options: ReadOptions) -> Table:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(part.file_size for part in archive.infolist()) > 2 * MAX_BYTES:
                raise FairbenchError(f"{path} unpacks to more than the limit of 2 GB. Save it as CSV or Parquet.")
            sheets = (archive.read(part) for part in archive.namelist() if "worksheets/" in part)
            has_formulas = any(re.search(rb"<(\w+:)?f[ >]", sheet) for sheet in sheets)
        # openpyxl warns of styles and extensions that it drops, none of which is data.
        with warnings.catch_warnings(action="ignore"):
            title, rows, n_sheets = _read_sheet(path, names, options, has_formulas)
    except (FairbenchError, PermissionError):
        raise
    except Exception as error:
        raise FairbenchError(
            f"{path} is not a readable .xlsx workbook ({error}). Save it again as .xlsx, without a password."
        ) from error
    rest = iter(rows)
    head = find_head(path, rest, names, options, is_text=False)
    table = build_table(path, head, gather_body(path, head, rest, is_text=False))
    table.notes[:0] = [
        f"sheet {title!r} of {n_sheets}" if n_sheets > 1 else f"sheet {title!r}",
        *(["formulas read as their values"] if has_formulas else []),
    ]
    return table


def _read_sheet(
    path: Path, names: Sequence[str], options: ReadOptions, has_formulas: bool
) -> tuple[str, list[Row], int]:
    with closing(_Reader.open(path, data_only=True)) as book:
        title = _choose_sheet(path, book, names, options)
        rows, n_sheets = list(_rows(book[title])), len(book.worksheets)
    if has_formulas:
        # A formula that was never calculated has no value. Its text is kept, so that the cell is not lost.
        with closing(_Reader.open(path, data_only=False)) as book:
            for (_, values), (_, formulas) in zip(rows, _rows(book[title]), strict=True):
                values[:] = [
                    formula if value is None else value for value, formula in zip(values, formulas, strict=True)
                ]
    return title, rows, n_sheets


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs record them wrongly
    for number, cells in enumerate(sheet.iter_rows(), 1):
        yield number, [_value(cell) for cell in cells]


def _value(cell: Any) -> Any:
    value = cell.value
    if isinstance(value, str):
        return str(value) if isinstance(value, _Unescaped) else _unescape(value)
    if value is None and cell.data_type == "str":  # a formula that gives empty text
        return ""
    if type(value) is int and re.fullmatch("00+", cell.number_format or ""):  # an id shown with leading zeros
        return str(value).zfill(len(cell.number_format))
    return value


def _choose_sheet(path: Path, book: Any, names: Sequence[str], options: ReadOptions) -> str:
    titles = [sheet.title for sheet in book.worksheets]
    if options.sheet is not None:
        for title in titles:
            if options.key(title) == options.key(options.sheet):
                return title
        raise FairbenchError(f"{path} has no sheet {options.sheet!r}. {nearest(options.sheet, titles, 'Sheets')}")
    ranks = {}
    for sheet in book.worksheets:
        top = [cells for _, cells in islice(_rows(sheet), HEADER_SEARCH_ROWS)]
        is_table = sum(sum(not is_blank(cell) for cell in cells) > 1 for cells in top) > 1
        found = max((names_found(cells, names, options) for cells in top), default=0)
        ranks[sheet.title] = (found, is_table, sheet.sheet_state == "visible")
    best = [title for title in titles if ranks[title] == max(ranks.values())]
    if len(best) > 1 and ranks[best[0]][1]:
        raise FairbenchError(
            f"{path}: the sheets {listing(map(repr, best))} could each be the table. Give {option('sheet', 'NAME')}."
        )
    return best[0]
