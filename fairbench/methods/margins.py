"""A table's columns as normal scores and back, for the rivals that model real numbers."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from fairbench.columns.arrays import FloatArray
from fairbench.columns.kinds import describe, order_by_outcome
from fairbench.spec import Spec

_COMMON = 0.01  # a level with this share of the rows gets an input of its own


class Margin:
    """One column's training distribution. A value stands for its step of the CDF, which ties make wide.

    Unordered levels go by their mean outcome, as they do for the adapter. A blank or an unknown level is NaN.
    """

    def __init__(self, series: pd.Series, y: pd.Series, is_baseline: np.ndarray, spec: Spec) -> None:
        self.column = describe(series, series.name, spec.kinds.get(series.name))
        if self.column.kind == "nominal":
            order_by_outcome(self.column, series, y.to_numpy(dtype=float), is_baseline, np.ones(len(y)))
        values = self.column.encode(series)
        self.values, counts = np.unique(values[~np.isnan(values)], return_counts=True)
        self.largest_share = counts.max() / counts.sum()
        self._edges = (np.append(0, counts.cumsum()) + 0.5) / (counts.sum() + 1)
        has_levels = self.column.kind == "nominal" and len(counts) > 2
        self._flagged = self.values[has_levels & (counts >= _COMMON * counts.sum())]
        self._has_blanks = bool(np.isnan(values).any())

    def quantiles(self, values: FloatArray, within: FloatArray | float) -> FloatArray:
        """The point that lies a share `within` of the way up each value's step."""
        low, high = (self._edges[np.searchsorted(self.values, values, side)] for side in ("left", "right"))
        return np.where(np.isnan(values), np.nan, low + within * (high - low))

    def scores(self, values: FloatArray, within: FloatArray | float = 0.5) -> FloatArray:
        """Normal scores. A uniform `within` dequantises them."""
        return ndtri(self.quantiles(values, within))

    def values_at(self, scores: FloatArray) -> FloatArray:
        """The training value whose step holds each score."""
        return np.where(np.isnan(scores), np.nan, self.values[np.searchsorted(self._edges[1:-1], ndtr(scores))])

    def inputs(self, values: FloatArray) -> FloatArray:
        """The column as a cause, along a new last axis: its score, and flags for common levels and for a blank."""
        flags = [values == level for level in self._flagged] + [np.isnan(values)] * self._has_blanks
        return np.stack([np.nan_to_num(self.scores(values)), *flags], axis=-1)


def margins_of(
    X: pd.DataFrame, y: pd.Series, names: Iterable[str], is_baseline: np.ndarray, spec: Spec
) -> dict[str, Margin]:
    """The margins of those of these variables that are features, are not protected and have a value."""
    usable = [name for name in names if name in X.columns and name not in spec.protected_columns]
    return {name: Margin(X[name], y, is_baseline, spec) for name in usable if X[name].notna().any()}
