"""A column of any kind as ranks, for a network that models one number."""

import numpy as np
import pandas as pd
from pandas.api import types
from scipy.special import ndtri

from fairbench.columns.arrays import FloatArray, IntArray
from fairbench.columns.kinds import Column, Kind, alphabetical, factorize, order_by_outcome

_MOST_DUMMIES = 30


class RankedColumn:
    """The training values in order, each with its stretch of the levels from 0 to 1.

    Unordered levels go by their mean outcome. A value's code is its place in that order: a new number takes the
    nearest one's, and a blank or a new level has -1. `features[code]` is what a network sees of it.
    """

    def __init__(self, series: pd.Series, kind: Kind | None, y: FloatArray, is_baseline: np.ndarray) -> None:
        self.column = _column(series, kind)
        is_nominal = self.column.kind == "nominal"
        if is_nominal:
            order_by_outcome(self.column, series, y, is_baseline, np.ones(len(y)))
        encoded = self.column.encode(series)
        known = ~np.isnan(encoded)
        self.values, counts = np.unique(encoded[known] if known.any() else [0.0], return_counts=True)
        edges = np.r_[0, np.cumsum(counts)] / counts.sum()
        self.cuts = ndtri(edges[1:-1]).astype(np.float32)
        self.cells = np.vstack([np.column_stack([edges[:-1], edges[1:]]), [np.nan, np.nan]])
        codes = np.arange(len(counts) + 1)
        features = [np.nan_to_num(ndtri(self.cells.mean(axis=1)))]
        if is_nominal and len(counts) > 2:
            features += [codes == code for code in np.argsort(-counts, kind="stable")[:_MOST_DUMMIES]]
        if not known.all():
            features.append(codes == len(counts))
        self.features = np.column_stack(features).astype(np.float32)

    def codes(self, series: pd.Series) -> IntArray:
        encoded = self.column.encode(series)
        return np.where(np.isnan(encoded), -1, np.searchsorted((self.values[1:] + self.values[:-1]) / 2, encoded))

    def scores(self, codes: IntArray, shares: FloatArray) -> FloatArray:
        """For each share, the normal score that far through each code's stretch. A blank's is 0."""
        low, high = self.cells[codes].T
        return np.nan_to_num(ndtri(low + shares[:, None] * (high - low)))

    def codes_at(self, scores: FloatArray) -> IntArray:
        return np.searchsorted(self.cuts, scores)

    def write(self, series: pd.Series, codes: IntArray) -> pd.Series:
        """A copy of the series with these codes' values. Where the code is -1 it stays."""
        rows = np.flatnonzero(codes >= 0)
        return self.column.write(series, rows, self.values[codes[rows]])


def _column(series: pd.Series, kind: Kind | None) -> Column:
    name = str(series.name)
    if kind is not None and not isinstance(kind, str):
        return Column(name, "ordinal", list(kind))
    if kind != "nominal" and isinstance(series.dtype, pd.CategoricalDtype) and series.cat.ordered:
        return Column(name, "ordinal", series.cat.categories.tolist())
    is_number = types.infer_dtype(series) in ("integer", "floating", "mixed-integer-float", "decimal")
    if kind in ("continuous", "discrete") or (is_number and kind != "nominal"):
        return Column(name, "continuous")
    return Column(name, "nominal", sorted(factorize(series)[1], key=alphabetical))
