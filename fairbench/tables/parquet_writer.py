"""Write a Parquet file. One that came from Parquet keeps its columns' types."""

from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from fairbench.tables.cell_values import as_texts, typed_values
from fairbench.tables.table import Table


def write_parquet(table: Table, path: Path) -> None:
    if table.arrow is None:
        from_text, columns = table.delimiter is not None, table.columns.items()
        output = pa.table(
            {header: _inferred(typed_values(column, from_text)).take(column.codes) for header, column in columns}
        )
    else:
        output = table.arrow
        for position, (header, column) in enumerate(table.columns.items()):
            if header in table.adapted:
                original = table.arrow.column(position)
                values = list(column.values) if _holds_text(original.type) else typed_values(column, from_text=False)
                twins = _like(original, values).take(column.codes)
                output = output.set_column(position, output.field(position).with_type(twins.type), twins)
    pq.write_table(output, path)


def _holds_text(kind: Any) -> bool:
    return "string" in str(kind.value_type if pa.types.is_dictionary(kind) else kind)


def _inferred(values: list[Any]) -> Any:
    """A worksheet's column can mix types, which Arrow would convert without a word: 45000 beside a date to 1970."""
    kinds = {type(value) for value in values if value is not None}
    if len(kinds) <= 1 or kinds == {int, float}:
        with suppress(pa.ArrowException, OverflowError):  # a whole number that is too long
            return pa.array(values)
    return pa.array([text or None for text in as_texts(values)])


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
