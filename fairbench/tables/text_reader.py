"""CSV and TSV files."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from fairbench.errors import FairbenchError
from fairbench.tables.column import FileColumn
from fairbench.tables.decoding import decode
from fairbench.tables.grid import HEADER_SEARCH_ROWS, Body, Head, Row, build_table, find_head, gather_body, names_found
from fairbench.tables.table import MAX_BYTES, ReadOptions, Table, check_shape, option

_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|"}


def read_text(path: Path, names: Sequence[str], words: Sequence[str], options: ReadOptions) -> Table:
    text, encoding = decode(path, options.encoding, [*names, *words])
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
    if '"' in text and any(pair in text for pair in (' "', '" ', '\xa0"', '"\xa0')):
        text = padded_quotes.sub(r"\1", text)
    data = text.encode()
    del text  # it can be four times the file's size
    rows = _parse(path, data, delimiter)
    head = find_head(path, rows, names, options, is_text=True)
    table = build_table(
        path, head, _regular_body(path, data, delimiter, head) or gather_body(path, head, rows, is_text=True)
    )
    word = next((name for name, sign in _DELIMITERS.items() if sign == delimiter), repr(delimiter))
    table.notes[:0] = [encoding, f"{word}-separated"]
    table.delimiter = delimiter
    return table


def _parse(path: Path, data: bytes, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(io.TextIOWrapper(io.BytesIO(data), "utf-8", newline=""), delimiter=delimiter, strict=True)
    number = 1
    try:
        for cells in reader:
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise FairbenchError(
            f'{path}, row {number}: a quoted cell is not closed properly ({error}). Write a " inside quotes as "".'
        ) from None


def _regular_body(path: Path, data: bytes, delimiter: str, head: Head) -> Body | None:
    """Arrow's reading, several times faster, if each line is one full row with sound quotes. Otherwise None."""
    if not delimiter.isascii() or (b'"' in data and not _has_sound_quotes(data, delimiter)):
        return None
    line_end, tail = b"\n" if b"\n" in data else b"\r", data[-10_000:]
    n_rows = data.count(line_end, 0, len(data) - len(tail) + len(tail.rstrip(b"\r\n"))) + 1 - head.number
    names = list(map(str, range(len(head.cells))))
    check_shape(path, n_rows, len(names))
    try:
        columns = arrow_csv.read_csv(
            pa.BufferReader(data),
            arrow_csv.ReadOptions(skip_rows=head.number, column_names=names),
            arrow_csv.ParseOptions(delimiter=delimiter),
            arrow_csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.dictionary(pa.int32(), pa.string())), check_utf8=False
            ),
        ).columns
    except pa.ArrowInvalid:
        return None
    if len(columns[0]) != n_rows:
        return None
    coded, is_blank = [], np.ones(n_rows, dtype=bool)
    while columns:  # each is freed in turn
        coded.append(column := FileColumn.of_dictionary(columns.pop(0).unify_dictionaries().combine_chunks()))
        if is_blank.any():
            is_blank &= pc.equal(pc.utf8_trim_whitespace(column.distinct), "").to_numpy(zero_copy_only=False)[
                column.codes
            ]
    return None if is_blank.any() else Body(coded, np.arange(n_rows) + head.number + 1)


def _has_sound_quotes(data: bytes, delimiter: str) -> bool:
    """Arrow would read "a"b as ab, where the file is damaged."""
    sign = f"\\x{ord(delimiter):02x}"
    cell = rf'(?:"(?:[^"\r\n]|"")*"|[^"{sign}\r\n][^{sign}\r\n]*)?'
    offsets = pa.py_buffer(np.array([0, len(data)], dtype=np.int64))
    whole = pa.Array.from_buffers(pa.large_binary(), 1, [None, offsets, pa.py_buffer(data)])
    return bool(pc.match_substring_regex(whole, rf"\A{cell}(?:[{sign}\r\n]{cell})*\z")[0].as_py())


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
