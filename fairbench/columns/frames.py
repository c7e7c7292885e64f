"""Frames of other libraries, such as polars, to pandas and back."""

from collections.abc import Iterable
from typing import Any

import narwhals.stable.v1 as nw
import pandas as pd
import pyarrow as pa


def _foreign(data: Any) -> Any:
    """The narwhals view of another library's frame or series; None for anything else."""
    if isinstance(data, pd.DataFrame | pd.Series):
        return None
    view = nw.from_native(data, eager_only=True, allow_series=True, pass_through=True)
    return view if isinstance(view, nw.DataFrame | nw.Series) else None


def as_pandas(data: Any) -> Any:
    """Another library's frame or series as pandas'. Anything else is returned as it is."""
    view = _foreign(data)
    if view is None:
        return data
    table = (view.to_frame() if isinstance(view, nw.Series) else view).to_arrow()
    # pandas would turn whole numbers with gaps into floats, which round large ids.
    gapped = {column.type for column in table.columns if pa.types.is_integer(column.type) and column.null_count}
    frame = table.to_pandas(types_mapper={kind: pd.ArrowDtype(kind) for kind in gapped}.get, ignore_metadata=True)
    return frame.iloc[:, 0] if isinstance(view, nw.Series) else frame


def in_library_of(original: Any, result: Any, changed: Iterable[str] = ()) -> Any:
    """`result` in the library of `original`, from which the columns that cannot have changed are taken."""
    view = _foreign(original)
    if view is None:
        return result
    if isinstance(view, nw.Series):
        return _like(view, result).to_native()
    columns = [_like(view[name], result[name]) for name in changed if name in view.columns]
    return view.with_columns(columns).select(list(result.columns)).to_native()


def _like(original: Any, values: pd.Series) -> Any:
    array = pa.array(values, from_pandas=True)
    array = array.dictionary_decode() if isinstance(array, pa.DictionaryArray) else array
    series = nw.from_arrow(pa.table({"values": array}), backend=original.implementation)["values"].alias(original.name)
    widened = original.dtype.is_integer() and not (values.dropna() % 1 == 0).all()
    lacks_levels = original.dtype == nw.Enum and not set(values.dropna()) <= set(original.cat.get_categories())
    if widened or lacks_levels:
        return series
    native = original.to_native()
    return nw.from_native(series.to_native().cast(getattr(native, "dtype", None) or native.type), series_only=True)
