"""A real column as normal scores, in which disadvantages are planted and twins' errors are measured."""

from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types
from scipy.special import ndtr, ndtri

from fairbench.columns.arrays import FloatArray


class ScoredColumn:
    """A real column as normal scores: `middles` of its ties, and `scores` with ties in a random order.

    Unordered levels go by their mean outcome. `sign` is the direction in which the column helps the outcome.
    """

    def __init__(self, series: pd.Series, outcome: FloatArray | None, rng: np.random.Generator) -> None:
        self.array, self.known = series.array, series.notna().to_numpy()
        is_ordered = isinstance(series.dtype, pd.CategoricalDtype) and series.cat.ordered
        is_number = types.is_numeric_dtype(series) and not types.is_bool_dtype(series)
        self.is_category, self.levels = not is_number or series.nunique() == 2, None
        if is_ordered:
            self.levels = pd.Index(series.cat.categories)
        elif not is_number:
            by_level = pd.Series(0.0 if outcome is None else outcome, series.index).groupby(series.to_numpy(object))
            self.levels = by_level.mean().sort_values(kind="stable").index
        self.numbers, rows = self._numbers(series), np.flatnonzero(self.known)
        self.sorted_rows = rows[np.lexsort((rng.random(len(rows)), self.numbers[rows]))]
        self.scores, self.middles = np.zeros(len(series)), self.scores_of(series)
        self.scores[self.sorted_rows] = ndtri((np.arange(len(rows)) + 0.5) / len(rows))
        self.sign = 1 if outcome is None or np.nansum(self.middles * outcome) >= 0 else -1

    def _numbers(self, series: pd.Series) -> FloatArray:
        if self.levels is None:
            return series.to_numpy(dtype=float, na_value=np.nan)
        codes = self.levels.get_indexer(series.to_numpy(object))
        return np.where(codes < 0, np.nan, codes)

    def scores_of(self, series: pd.Series) -> FloatArray:
        ordered, numbers = self.numbers[self.sorted_rows], self._numbers(series)
        ranks = np.searchsorted(ordered, numbers) + np.searchsorted(ordered, numbers, side="right")
        return np.where(np.isnan(numbers), np.nan, ndtri((ranks + 1) / (2 * len(ordered) + 2)))

    def rows_at(self, scores: FloatArray) -> np.ndarray:
        n = len(self.sorted_rows)
        return self.sorted_rows[np.minimum(ndtr(scores) * n, n - 1).astype(np.int64)]

    def values_at(self, scores: FloatArray) -> Any:
        return self.array.take(np.where(self.known, self.rows_at(scores), np.arange(len(scores))))
