"""Column kinds, and the round trip between a pandas column of any dtype and floats."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from fairbench.columns.arrays import FloatArray, IntArray
from fairbench.columns.codes import mix_digits_and_letters
from fairbench.columns.heaps import Heaps
from fairbench.errors import FairbenchError, listing, require_choice

KINDS = ("continuous", "discrete", "ordinal", "nominal")
MAX_LEVELS = 1_000
Kind = str | Sequence[Any]


@dataclass(eq=False)
class Column:
    """What training showed about one variable. Encoded, a category is its position in `levels` and missing is NaN."""

    name: str
    kind: str
    levels: list[Any] | None = None
    support: FloatArray | None = None  # the encoded values seen, for all kinds but continuous
    step: float = 0.0  # the grid that continuous values lie on, such as 1 or 0.01
    point_masses: tuple[float, ...] = ()
    lowest: float = 0.0
    highest: float = 0.0
    spread: float = 0.0  # between the first and the last decile
    heaps: Heaps | None = field(default=None, repr=False)

    def encode(self, series: pd.Series) -> FloatArray:
        """Floats, with NaN for a missing value or an unknown level."""
        if self.levels is None:
            return _as_floats(series, self.name)
        codes, found = factorize(series)
        position = {level: float(code) for code, level in enumerate(self.levels)}
        return np.array([*(position.get(level, np.nan) for level in found), np.nan])[codes]

    def write(self, series: pd.Series, rows: IntArray, encoded: FloatArray) -> pd.Series:
        """A copy of the series with these rows replaced."""
        if self.levels is None:
            return replace_rows(series, rows, *np.unique(encoded, return_inverse=True))
        codes, picks = np.unique(encoded.astype(np.int64), return_inverse=True)
        return replace_rows(series, rows, [self.levels[code] for code in codes], picks)

    def cells(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The interval that each continuous value stands for, on the scale that engines see."""
        if self.heaps is not None:
            return self.heaps.cells(values)
        half = np.where(np.isin(values, self.point_masses), 0, self.step / 2)
        return values - half, values + half

    def make_valid(self, twins: FloatArray, observed: FloatArray) -> FloatArray:
        """Keep continuous twins on the variable's grid, and inside the bounds 0 and 1 where training stayed inside."""
        if self.lowest >= 0:
            twins = np.where(observed >= 0, _approach_zero(twins, self.lowest), twins)
            if self.highest <= 1:
                beyond = (observed <= 1) & (twins > self.highest)
                twins = np.where(beyond, 1 - _approach_zero(1 - twins, 1 - self.highest), twins)
        if self.step:
            least = np.where((self.lowest > 0) & (observed > 0), 1, -np.inf)
            twins = np.round(np.maximum(np.round(twins / self.step), least) * self.step, 6) + 0.0
        return twins


def _approach_zero(values: FloatArray, edge: float) -> FloatArray:
    """Bend values below the edge towards zero, keeping their order."""
    if edge <= 0:
        return np.maximum(values, 0)
    return np.where(values < edge, edge / (1 + np.maximum(edge - values, 0) / edge), values)


def alphabetical(name: object) -> tuple[str, str]:
    """A sort key for names or levels of any type, in which letter case only breaks ties."""
    return str(name).casefold(), str(name)


def factorize(series: pd.Series) -> tuple[IntArray, list[Any]]:
    """Each row's position among the values present (-1 where missing), and those values as Python objects."""
    if isinstance(series.dtype, pd.ArrowDtype) and str(series.dtype).startswith("dictionary"):
        series = series.astype(object)
    try:
        codes, found = pd.factorize(series)
    except TypeError as error:
        raise FairbenchError(f"Column {series.name!r} holds lists or other containers. Use plain values.") from error
    return codes, found.tolist()


def replace_rows(series: pd.Series, rows: IntArray, values: Any, picks: IntArray) -> pd.Series:
    """Put `values[picks]` at these positions of a copy. The dtype widens only where it cannot hold them."""
    if not len(rows):
        return series.copy()
    dtype = series.dtype
    if not isinstance(values, np.ndarray) and types.is_float_dtype(dtype) and series.isna().all():
        series, dtype = series.astype(object), np.dtype(object)  # a column of nothing but blanks is read as floats
    if isinstance(dtype, pd.CategoricalDtype):
        known = set(dtype.categories)
        series = series.cat.add_categories([value for value in values if value not in known])
    elif types.is_integer_dtype(dtype) and isinstance(values, np.ndarray):
        limits = np.iinfo(getattr(dtype, "numpy_dtype", dtype))
        if (values != np.round(values)).any():
            series = series.astype(float if isinstance(dtype, np.dtype) else "Float64")
        else:
            values = np.clip(values, limits.min, min(limits.max, 2**63 - 1024)).astype(limits.dtype)
    elif types.is_object_dtype(dtype) and isinstance(values, np.ndarray) and (values == np.round(values)).all():
        values = values.astype(np.int64) if types.infer_dtype(series) == "integer" else values
    elif isinstance(dtype, pd.ArrowDtype) and not types.is_float_dtype(dtype):
        # Arrow's dictionary and decimal types take no assignment of plain values.
        if types.is_numeric_dtype(dtype) and isinstance(values, np.ndarray):
            values = [dtype.type(f"{value:.{dtype.pyarrow_dtype.scale}f}") for value in values]
        return replace_rows(series.astype(object), rows, list(values), picks).astype(dtype)
    array = series.array.copy()
    array[rows] = pd.array(values, dtype=series.dtype).take(picks)
    return pd.Series(array, index=series.index, name=series.name, dtype=series.dtype)


def blank_rows(series: pd.Series, rows: IntArray) -> pd.Series:
    """The series with these positions missing. numpy's integers and booleans cannot be, and become nullable."""
    if not len(rows):
        return series
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "iub":
        series = series.convert_dtypes()
    return series.mask(np.isin(np.arange(len(series)), rows))


def describe(series: pd.Series, name: str, kind: Kind | None) -> Column:
    """Infer a training column's kind, or check the one given: a name in KINDS, or the levels in order."""
    if isinstance(kind, str):
        require_choice(f"kind for {name!r}:", kind, KINDS)
    if series.isna().all():
        raise FairbenchError(f"Column {name!r} has no values. Fill it or take it out of the graph.")
    if series.dtype.kind in "mMc" or isinstance(series.dtype, pd.PeriodDtype):
        raise FairbenchError(f"Column {name!r} has dtype {series.dtype}. Turn it into a number, such as days.")
    if kind is not None and not isinstance(kind, str):
        return _ordinal(series, name, list(kind))
    is_categorical = isinstance(series.dtype, pd.CategoricalDtype)
    if kind in ("continuous", "discrete"):
        return _numeric(_as_floats(series, name), name, kind)
    if is_categorical and (kind == "ordinal" or (kind is None and series.cat.ordered)):
        return _ordinal(series, name, series.cat.categories.tolist())
    contents = types.infer_dtype(series)
    if contents == "boolean":
        return _ordinal(series, name, [False, True])
    if kind != "nominal" and contents in ("integer", "floating", "mixed-integer-float", "decimal"):
        return _numeric(_as_floats(series, name), name, "discrete" if kind else None)
    if kind == "ordinal":
        raise FairbenchError(f"The order of {name!r} is unknown. Give its levels as a list, lowest first, in `kinds`.")
    return _nominal(series, name, inferred=kind is None and not is_categorical)


def order_by_outcome(
    column: Column, series: pd.Series, outcome: FloatArray, is_baseline: np.ndarray, weights: FloatArray
) -> None:
    """Order unordered levels by the baseline group's mean outcome, or by all rows' where the baseline lacks one."""
    assert column.levels is not None
    codes = column.encode(series)
    known = ~np.isnan(codes) & ~np.isnan(outcome)
    rates = np.full(len(column.levels), outcome[known].mean() if known.any() else 0.0)
    for rows in (known, known & is_baseline):
        present = codes[rows].astype(np.int64)
        counts = np.bincount(present, weights[rows], len(rates))
        np.divide(np.bincount(present, (weights * outcome)[rows], len(rates)), counts, out=rates, where=counts > 0)
    column.levels = [column.levels[code] for code in np.argsort(rates, kind="stable")]


def _as_floats(series: pd.Series, name: str) -> FloatArray:
    try:
        values = series.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        values = pd.to_numeric(series.astype(object), errors="coerce").to_numpy(dtype=float, na_value=np.nan)
        stray = np.flatnonzero(np.isnan(values) & series.notna().to_numpy())
        if len(stray):
            raise FairbenchError(
                f"Column {name!r} holds numbers, but row {series.index[stray[0]]} has {series.iloc[stray[0]]!r}. "
                "Correct it or make it missing; if the column holds categories, say so in `kinds`."
            ) from None
    infinite = np.flatnonzero(np.isinf(values))
    if len(infinite):
        raise FairbenchError(
            f"Column {name!r} is infinite in row {series.index[infinite[0]]}. Give it a number or make it missing."
        )
    return values


def _check_levels(name: str, n_levels: int) -> None:
    if n_levels > MAX_LEVELS:
        raise FairbenchError(
            f"Column {name!r} has {n_levels:,} levels and the limit is {MAX_LEVELS:,}. "
            "Merge rare levels, or take it out of the graph."
        )


def _ordinal(series: pd.Series, name: str, levels: list[Any]) -> Column:
    if len(set(levels)) < len(levels):
        raise FairbenchError(f"The order given for {name!r} repeats a level. List each once.")
    unlisted = [level for level in factorize(series)[1] if level not in set(levels)]
    if unlisted:
        raise FairbenchError(f"The order given for {name!r} lacks {listing(map(repr, unlisted))}. Add each level.")
    column = Column(name, "ordinal", levels)
    codes = column.encode(series)
    column.support = np.unique(codes[~np.isnan(codes)])
    _check_levels(name, len(column.support))
    return column


def _nominal(series: pd.Series, name: str, inferred: bool) -> Column:
    codes, levels = factorize(series)
    if inferred:
        counts = np.bincount(codes[codes >= 0])
        is_number = [isinstance(level, Number) or _reads_as_number(level) for level in levels]
        words = [str(level) for level, numeric in zip(levels, is_number, strict=True) if not numeric]
        mostly_numbers = counts[is_number].sum() > counts.sum() / 2 and sum(is_number) > 10
        if words and mostly_numbers and not mix_digits_and_letters(words, sum(is_number)):
            _as_floats(series, name)
    if len(levels) > 20 and len(levels) > np.count_nonzero(codes >= 0) / 2:
        raise FairbenchError(
            f"Column {name!r} looks like an id or free text: {len(levels):,} different values in {len(codes):,} "
            "rows. Take it out of the graph and it passes through unchanged; if it holds numbers, convert it."
        )
    _check_levels(name, len(levels))
    levels.sort(key=alphabetical)
    return Column(name, "nominal", levels, np.arange(len(levels), dtype=float))


def _reads_as_number(level: object) -> bool:
    return isinstance(level, str) and level.strip().lstrip("+-").replace(".", "", 1).isdigit()


def _numeric(values: FloatArray, name: str, kind: str | None) -> Column:
    tally = pd.Series(values).value_counts(sort=False).sort_index()  # hashing beats sorting where values repeat
    distinct, counts = tally.index.to_numpy(), tally.to_numpy()
    n, k = counts.sum(), len(distinct)
    is_whole = bool((distinct == np.round(distinct)).all())
    few = k <= min(128, n / 20) or (k <= 20 and (is_whole or k <= n / 4))
    if kind == "discrete" or (kind is None and few):
        _check_levels(name, k)
        return Column(name, "discrete", support=distinct)
    spikes = [
        i
        for i in np.argsort(-counts, kind="stable")[:8]
        if counts[i] >= max(5, 0.002 * n, 4 * np.median(counts[max(i - 5, 0) : i + 6]))
    ]
    # Zero, a bound or a very common value tends to have causes of its own, and the largest such gets its own model.
    apart = [i for i in spikes if counts[i] >= (0.02 if i in (0, k - 1) or distinct[i] == 0 else 0.1) * n][:1]
    point, others = float(distinct[apart[0]]) if apart else None, np.delete(np.arange(k), apart)
    step = _grid_step(distinct)
    # Standardised scores keep to a few hundred uneven values. A twin between two of them would give its group away.
    is_lattice = k > 2 and np.count_nonzero(counts == 1) < 0.25 * n and np.median(np.diff(distinct)) > 2.5 * step
    has_heaps = (len(spikes) > len(apart) or is_lattice) and len(others) > 1
    return Column(
        name,
        "continuous",
        step=step,
        point_masses=() if point is None else (point,),
        heaps=Heaps(distinct[others], counts[others], point) if has_heaps else None,
        lowest=float(distinct[0]),
        highest=float(distinct[-1]),
        spread=float(np.ptp(distinct[np.searchsorted(np.cumsum(counts), [0.1 * n, 0.9 * n])])),
    )


def _grid_step(distinct: FloatArray) -> float:
    for decimals in range(5):
        if np.abs(distinct).max() * 10**decimals < 2**53 and (np.round(distinct, decimals) == distinct).all():
            return float(np.gcd.reduce(np.round(distinct * 10**decimals).astype(np.int64))) / 10**decimals
    return 0.0
