"""CSV and TSV files."""

import csv
import io
import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

from fairbench.errors import FairbenchError
from fairbench.tables.decoding import decode
from fairbench.tables.grid import HEADER_SEARCH_ROWS, Row, build_table, names_found
from fairbench.tables.table import MAX_BYTES, ReadOptions, Table, check_shape, option

_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|"}


def read_text(path: Path, names: Sequence[str], words: Sequence[str], options: ReadOptions) -> Table:
    text, encoding = decode(path, options.encoding, [*names, *words])
    check_shape(path, max(text.count("\n"), text.count("\r")) - HEADER_SEARCH_ROWS, 0)
    csv.field_size_limit(max(csv.field_size_limit(), MAX_BYTES))
    declared = re.match(r'"?sep=(.)"?(?=[\r\n])', text)  # Excel's hint
    if declared:
        text = text[declared.end() :]
    delimiter = options.delimiter or (declared[1] if declared else _detect_delimiter(path, text, names, options))
    delimiter = (_DELIMITERS | {"\\t": "\t"}).get(delimiter, delimiter)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise FairbenchError(f"The delimiter {delimiter!r} must be one sign, or one of {', '.join(_DELIMITERS)}.")
    # Quotes count only at the very edge of a cell, so padding around quoted cells has to go first.
    edge = re.escape(delimiter)
    padded_quotes = re.compile(rf'(?<![^{edge}\r\n])[ \xa0]*("(?:[^"]|"")*+")[ \xa0]*(?![^{edge}\r\n])')
    if re.search(r'[ \xa0]"|"[ \xa0]', text):
        text = padded_quotes.sub(r"\1", text)
    table = build_table(path, _parse(path, text, delimiter), names, options, is_text=True)
    word = next((name for name, sign in _DELIMITERS.items() if sign == delimiter), repr(delimiter))
    table.notes[:0] = [encoding, f"{word}-separated"]
    table.delimiter = delimiter
    return table


def _parse(path: Path, text: str, delimiter: str) -> list[Row]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, strict=True)
    rows, number = [], 1
    try:
        for cells in reader:
            rows.append((number, cells))
            number = reader.line_num + 1
    except csv.Error as error:
        raise FairbenchError(
            f'{path}, row {number}: a quoted cell is not closed properly ({error}). Write a " inside quotes as "".'
        ) from None
    return rows


def _detect_delimiter(path: Path, text: str, names: Sequence[str], options: ReadOptions) -> str:
    """The sign that yields most of the spec's names in one row; failing that, the most rows of one width."""
    head, ranks = text[:1_000_000], {}
    for delimiter in _DELIMITERS.values():
        reader = csv.reader(io.StringIO(head, newline=""), delimiter=delimiter, skipinitialspace=True)
        rows = [cells for cells in islice(reader, HEADER_SEARCH_ROWS) if cells]
        widths = Counter(len(cells) for cells in rows if len(cells) > 1).most_common(1)
        found = max((names_found(cells, names, options) for cells in rows), default=0)
        ranks[delimiter] = (found, *(widths[0][::-1] if widths else (0, 0)))
    best, second = sorted(ranks, key=ranks.__getitem__, reverse=True)[:2]
    if ranks[best] == ranks[second] and ranks[best][1]:
        raise FairbenchError(
            f"{path}: both {best!r} and {second!r} could be the delimiter. Give {option('delimiter', 'semicolon')}."
        )
    if not ranks[best][1] and head.strip():
        raise FairbenchError(f"{path} reads as one column. Save it as CSV, or give {option('delimiter', 'SIGN')}.")
    return best
