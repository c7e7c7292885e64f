"""Write a table in the format that a path's extension names. Text stays text in all of them."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fairbench.tables.cell_values import as_texts
from fairbench.tables.column import FileColumn
from fairbench.tables.numbers import readings
from fairbench.tables.parquet_writer import write_parquet
from fairbench.tables.table import TEXT_FORMATS, Table, file_format
from fairbench.tables.xlsx_writer import write_xlsx

_BATCH_CELLS = 1_000_000


def write_table(table: Table, path: Path) -> None:
    suffix = file_format(path)
    if suffix in TEXT_FORMATS:
        _write_text(table, path, TEXT_FORMATS[suffix])
    elif suffix == ".xlsx":
        write_xlsx(table, path)
    else:
        write_parquet(table, path)


def formula_like_cells(table: Table) -> int:
    """How many cells a spreadsheet might run as formulas if it opened them from a text file."""
    count = 0
    for column in (FileColumn.of_cells(list(table.columns)), *table.columns.values()):
        if column.is_arrow_text:
            suspects = pc.match_substring_regex(column.distinct, r"\A([=+@]|-[^0-9]|-[0-9.]*[^0-9.])").fill_null(False)
            cells = dict(
                zip(pc.indices_nonzero(suspects).to_pylist(), column.distinct.filter(suspects).to_pylist(), strict=True)
            )
        else:
            cells = dict(enumerate(column.values))
        risky = [
            code
            for code, cell in cells.items()
            if type(cell) is str and re.match(r"(?s)[=+@-].", cell) and not readings(cell)
        ]
        count += int(np.isin(column.codes, risky).sum()) if risky else 0
    return count


def _write_text(table: Table, path: Path, delimiter: str) -> None:
    texts = [_quoted(column, delimiter) for column in table.columns.values()]
    header = _quoted(FileColumn.of_cells(list(table.columns)), delimiter).to_pylist()
    step = 1 + _BATCH_CELLS // len(texts)
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(delimiter.join(header) + "\n")
        for start in range(0, len(table), step):
            columns = zip(texts, table.columns.values(), strict=True)
            cells = [distinct.take(column.codes[start : start + step]) for distinct, column in columns]
            file.write("\n".join(pc.binary_join_element_wise(*cells, _large(delimiter)).to_pylist()) + "\n")


def _quoted(column: FileColumn, delimiter: str) -> Any:
    """The distinct cells as they stand in a text file."""
    texts = column.distinct if column.is_arrow_text else pa.array(as_texts(column.values.tolist()), pa.large_string())
    texts = texts.cast(pa.large_string()).fill_null("")
    needs_quotes = pc.match_substring_regex(texts, f'["\r\n{delimiter}]')
    if not pc.any(needs_quotes).as_py():
        return texts
    doubled = pc.replace_substring(texts, '"', '""')
    return pc.if_else(needs_quotes, pc.binary_join_element_wise(_large('"'), doubled, _large('"'), _large("")), texts)


def _large(text: str) -> Any:
    return pa.scalar(text, pa.large_string())
