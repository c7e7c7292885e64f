"""Read a table in the format that its extension names."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from fairbench.errors import FairbenchError
from fairbench.tables.column import FileColumn
from fairbench.tables.table import MAX_BYTES, ReadOptions, Table, check_file, check_shape, file_format
from fairbench.tables.text_reader import read_text
from fairbench.tables.xlsx_reader import read_xlsx


def read_table(path: Path, options: ReadOptions, names: Sequence[str] = (), words: Sequence[str] = ()) -> Table:
    """`names` and `words` are the columns and levels that a spec expects. They guide the detection."""
    check_file(path, MAX_BYTES)
    suffix = file_format(path)
    if suffix == ".parquet":
        return _read_parquet(path)
    table = read_xlsx(path, names, options) if suffix == ".xlsx" else read_text(path, names, words, options)
    _drop_padding(table, names, options)
    return table


def _drop_padding(table: Table, names: Sequence[str], options: ReadOptions) -> None:
    """Spaces around the cells of every column are the file's layout. In a few columns, they are the user's text."""

    def is_padded(column: FileColumn) -> bool:
        return any(isinstance(cell, str) and cell != cell.strip() for cell in column.head(1000))

    wanted = {options.key(name) for name in names}
    telling = [cells for header, cells in table.columns.items() if not wanted or options.key(header) in wanted]
    if sum(map(is_padded, telling)) >= max(2, len(telling) - 1):
        for header, column in table.columns.items():
            table.columns[header] = column.map(lambda cell: cell.strip() if isinstance(cell, str) else cell)
        table.notes.append("spaces around values removed")


def _read_parquet(path: Path) -> Table:
    try:
        with pq.ParquetFile(path, coerce_int96_timestamp_unit="us") as file:
            check_shape(path, file.metadata.num_rows, file.metadata.num_columns)
            arrow = file.read()
            legacy = [column.path for column in file.schema if column.physical_type == "INT96"]
        arrow = _with_nanoseconds(path, arrow, legacy)
        cells = [FileColumn.of_arrow(column) for column in arrow.columns]
    except (pa.ArrowException, OSError) as error:
        raise FairbenchError(f"{path} is not a readable Parquet file ({error}). Write it again.") from error
    headers = [name.strip() for name in arrow.column_names]
    if twice := [name for name in headers if headers.count(name) > 1]:
        raise FairbenchError(f"{path}: the header {twice[0]!r} is there twice. Rename one.")
    if not len(arrow):
        raise FairbenchError(f"{path} has a header and no rows. Save it again with its rows.")
    return Table(path, dict(zip(headers, cells, strict=True)), np.arange(1, len(arrow) + 1), ["Parquet"], arrow=arrow)


def _with_nanoseconds(path: Path, arrow: Any, names: list[str]) -> Any:
    """Spark's timestamps hold far years and nanoseconds, and Arrow's only one. Those that fit keep the latter."""
    for name in names:
        if (position := arrow.schema.get_field_index(name)) >= 0:
            reach = pc.max(pc.abs(arrow[name].cast(pa.int64()))).as_py() or 0
            if reach < 2**63 // 1000:
                fine = pq.read_table(path, columns=[name])
                arrow = arrow.set_column(position, fine.field(0), fine[0])
    return arrow
