"""Sampling weights: the one check of them, and the sums that rest on them. None stands for equal weights."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from fairbench.columns.arrays import FloatArray, IntArray
from fairbench.columns.frames import as_pandas
from fairbench.errors import FairbenchError, FairbenchWarning, counted

_FEW_ROWS, _FEW_SHARE = 5, 0.02


def as_weights(sample_weight: Any, n_rows: int, name: str = "sample_weight") -> FloatArray | None:
    """A user's weights, checked and `normalised`, by position. `name` is what messages call them."""
    if sample_weight is None:
        return None
    weights = _as_numbers(as_pandas(sample_weight), n_rows, name)
    faults = {"missing": np.isnan(weights), "infinite": np.isinf(weights), "negative": weights < 0}
    for fault, rows in faults.items():
        if rows.any():
            raise FairbenchError(
                f"{name} is {fault} in {counted(rows.sum(), 'row')}, first at position {rows.argmax()}. "
                "A sampling weight is a finite number of at least 0. Correct it, or give 0 to leave a row out."
            )
    if n_rows and not weights.any():
        raise FairbenchError(f"{name} is zero in every row. Give some rows a weight above zero, or give no weights.")
    if (scaled := normalised(weights)) is not None:
        _warn_of_heavy_rows(scaled[scaled > 0], name)
    return scaled


def normalised(weights: FloatArray | None) -> FloatArray | None:
    """Scaled so that those above 0 have mean 1; None if all are equal."""
    if weights is None or not len(weights) or np.ptp(weights) <= 1e-12 * weights.max():
        return None
    weights = weights / weights.max()  # so that no sum overflows
    return weights / weights[weights > 0].mean()


def for_fitting(weights: FloatArray | None) -> FloatArray | None:
    """`normalised` after rounding to seven digits, so that a change of unit cannot tip a close choice in a model."""
    return None if weights is None else normalised((weights / weights.max()).astype(np.float32).astype(float))


def holds_weights(column: pd.Series, weights: FloatArray) -> bool:
    """Whether a column of numbers is these weights, in any unit."""
    values = column.to_numpy(dtype=float, na_value=np.nan)
    return bool(0 < values.max() < np.inf and np.allclose(values / values.max(), weights / weights.max()))


def taken(weights: FloatArray | None, rows: Any) -> FloatArray | None:
    """The weights of some rows."""
    return None if weights is None else weights[rows]


def effective_size(weights: FloatArray) -> float:
    """Kish's number of equally weighted rows that would give a mean as precisely."""
    return float(weights.sum() ** 2 / (weights @ weights)) if weights.any() else 0.0


def as_evidence(weights: FloatArray | None, groups: IntArray | None = None) -> FloatArray | None:
    """Scaled so that each group's add up to its effective size, as counts for a test. None if all are then 1."""
    if weights is None:
        return None
    groups = np.zeros(len(weights), np.int64) if groups is None else groups
    counts = weights * np.bincount(groups, weights)[groups] / np.bincount(groups, weights**2)[groups].clip(1e-300)
    return None if np.allclose(counts, 1, rtol=0, atol=1e-9) else counts


def weighted_quantiles(values: FloatArray, weights: FloatArray, levels: FloatArray) -> FloatArray:
    """Each value stands at the middle of its share of the weight, and quantiles between those are interpolated."""
    order = np.flatnonzero(weights)[np.argsort(values[weights > 0], kind="stable")]
    return np.interp(levels, (np.cumsum(weights[order]) - weights[order] / 2) / weights.sum(), values[order])


def evened(values: FloatArray, weights: FloatArray | None) -> FloatArray:
    """Sorted values of equal weight that have the same distribution, about as many as the effective size."""
    if weights is None:
        return np.sort(values)
    size = max(round(effective_size(weights)), min(len(values), 8))
    return weighted_quantiles(values, weights, (np.arange(size) + 0.5) / size)


def drawn_by_weight(weights: FloatArray, along: np.ndarray) -> IntArray:
    """As many rows again, each as often as its weight says: a sample for what takes no weights.

    The draws are evenly spaced in the order of `along`, whose distribution therefore gains next to no noise.
    """
    order = np.argsort(along, kind="stable")
    marks = (np.arange(len(order)) + 0.5**0.5) / len(order)  # whole-number weights never end on such a mark
    return np.sort(order[np.searchsorted(np.cumsum(weights[order]) / weights.sum(), marks)])


def _as_numbers(given: Any, n_rows: int, name: str) -> FloatArray:
    if not isinstance(given, pd.Series):
        given = np.asarray(given, dtype=object if isinstance(given, list | tuple) else None)  # a list may be ragged
    if given.shape not in ((n_rows,), (n_rows, 1)):
        raise FairbenchError(f"{name} must have one number for each of the {n_rows:,} rows, not shape {given.shape}.")
    series = given if isinstance(given, pd.Series) else pd.Series(given.ravel())
    numbers = series if series.dtype.kind in "biuf" else pd.to_numeric(series.astype(object), errors="coerce")
    if (is_stray := numbers.isna() & series.notna()).any():
        raise FairbenchError(f"{name} must be numbers, but has {series[is_stray].iloc[0]!r}. Correct it.")
    return numbers.to_numpy(dtype=float, na_value=np.nan)


def _warn_of_heavy_rows(weights: FloatArray, name: str) -> None:
    shares = np.cumsum(np.sort(weights)[::-1]) / weights.sum()
    heavy = int(np.searchsorted(shares, 0.5, side="right")) + 1
    if heavy <= max(_FEW_SHARE * len(weights), min(_FEW_ROWS, len(weights) / 5)):
        warnings.warn(
            f"Most of the weight in {name} ({shares[heavy - 1]:.0%}) is on {heavy:,} of {len(weights):,} rows, so "
            f"results are only as precise as from about {counted(round(effective_size(weights)), 'row')} of equal "
            "weight. Check those rows' weights, or trim them.",
            FairbenchWarning,
            stacklevel=4,
        )
