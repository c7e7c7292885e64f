"""A file's column as its distinct cells and a code for each row, so that each cell is handled once."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fairbench.tables.numbers import NumberText


class FileColumn:
    """The distinct cells stay in Arrow, if they came from there, until `values` is asked for.

    `are_numbers` marks texts that are all numbers in plain form, or empty.
    """

    def __init__(self, distinct: Any, codes: np.ndarray, are_numbers: bool = False) -> None:
        self.distinct, self.codes, self.are_numbers = distinct, codes, are_numbers

    @classmethod
    def of_arrow(cls, cells: Any) -> Self:
        if pa.types.is_dictionary(cells.type):
            cells = cells.cast(cells.type.value_type)
        try:
            coded = pc.dictionary_encode(cells, null_encoding="encode").combine_chunks()
        except pa.ArrowNotImplementedError:  # lists, structs and the like
            return cls(cells.combine_chunks(), np.arange(len(cells)))
        return cls.of_dictionary(coded)

    @classmethod
    def of_dictionary(cls, coded: Any) -> Self:
        return cls(coded.dictionary, coded.indices.to_numpy().astype(np.min_scalar_type(len(coded.dictionary))))

    @classmethod
    def of_cells(cls, cells: Sequence[Any]) -> Self:
        """1, 1.0 and True are three cells."""
        seen: dict[tuple[type, Any], int] = {}
        codes = np.fromiter((seen.setdefault((type(cell), cell), len(seen)) for cell in cells), np.int32, len(cells))
        return cls(objects([cell for _, cell in seen]), codes)

    @property
    def is_arrow_text(self) -> bool:
        return isinstance(self.distinct, pa.StringArray | pa.LargeStringArray)

    @cached_property
    def values(self) -> np.ndarray:
        """The distinct cells as Python values. Empty is "" or None."""
        if isinstance(self.distinct, np.ndarray):
            return self.distinct
        values = _python_values(self.distinct)
        return objects([value and NumberText(value) for value in values] if self.are_numbers else values)

    def head(self, n_rows: int) -> list[Any]:
        codes = self.codes[:n_rows]
        return (
            self.values[codes].tolist()
            if isinstance(self.distinct, np.ndarray)
            else _python_values(self.distinct.take(codes))
        )

    def cells(self) -> np.ndarray:
        return self.values[self.codes]

    def map(self, function: Callable[[Any], Any]) -> "FileColumn":
        mapped = FileColumn.of_cells([function(value) for value in self.values])
        return FileColumn(mapped.distinct, mapped.codes[self.codes])

    def with_rows(self, rows: np.ndarray, values: list[Any], picks: np.ndarray) -> "FileColumn":
        """A copy with `values[picks]` in these rows."""
        codes = self.codes.astype(np.int32)
        codes[rows] = len(self.distinct) + picks
        if self.are_numbers:
            return FileColumn(pa.concat_arrays([self.distinct, pa.array(values, self.distinct.type)]), codes, True)
        used, renumbered = np.unique(codes, return_inverse=True)
        return FileColumn(np.concatenate([self.values, objects(values)])[used], renumbered)


def objects(values: Sequence[Any]) -> np.ndarray:
    """A flat array, even of lists."""
    return np.fromiter(values, dtype=object, count=len(values))


def _python_values(array: Any) -> list[Any]:
    """Where Python's dates and times cannot hold a value, it is given as text."""
    if array.type == pa.time64("ns"):
        texts = array.cast(pa.string()).to_pylist()
        rounded = array.cast(pa.time64("us"), safe=False).to_pylist()
        return [
            value if text is None or text.endswith("000") else text for value, text in zip(rounded, texts, strict=True)
        ]
    try:
        return array.to_pylist()
    except (OverflowError, ValueError):
        return [_python_value(cell) for cell in array]


def _python_value(cell: Any) -> Any:
    try:
        return cell.as_py()
    except (OverflowError, ValueError):
        if pa.types.is_duration(cell.type):
            return f"{cell.value} {cell.type.unit}"
        if pa.types.is_struct(cell.type):
            return {name: _python_value(cell[name]) for name in cell}
        if pa.types.is_nested(cell.type):
            return [_python_value(entry) for entry in cell.values]
        if pa.types.is_timestamp(cell.type):
            return f"{np.datetime64(cell.value, cell.type.unit)}{'+00:00' if cell.type.tz else ''}".replace("T", " ")
        return str(np.datetime64(cell.value, "D" if pa.types.is_date32(cell.type) else "ms"))
