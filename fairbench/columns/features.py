"""Turn a frame of mixed dtypes into the numbers that most estimators need."""

from typing import Any, Self

import numpy as np
import pandas as pd
from pandas.api import types
from sklearn.base import BaseEstimator
from sklearn.compose import ColumnTransformer
from sklearn.preprocessing import OneHotEncoder, OrdinalEncoder, TargetEncoder

from fairbench.columns.kinds import MAX_LEVELS, Column, alphabetical, factorize
from fairbench.errors import FairbenchError

_NUMBERS = ("integer", "floating", "mixed-integer-float", "decimal", "boolean")


class FeatureEncoder:
    """One-hot for unordered categories, positions for ordered ones, and numbers as they are or standardised.

    A missing number becomes the training median, beside a flag if training had missing ones. A two-level column
    keeps its name; other categories become `name=level`. An unknown level is all zeros.
    """

    def __init__(self, scale: bool) -> None:
        self.scale = scale

    def fit(self, X: pd.DataFrame) -> Self:
        self._columns = [_column(X[name], name) for name in X.columns]
        self._numbers: dict[str, tuple[float, float, float, bool]] = {}
        for column in self._columns:
            if column.kind != "nominal":
                values = column.encode(X[column.name])
                present = values[~np.isnan(values)] if not np.isnan(values).all() else np.zeros(1)
                centre, spread = (present.mean(), present.std() or 1.0) if self.scale else (0.0, 1.0)
                self._numbers[column.name] = (np.median(present), centre, spread, bool(np.isnan(values).any()))
        return self

    def transform(self, X: pd.DataFrame) -> pd.DataFrame:
        if not self._columns:
            return pd.DataFrame({"constant": 0.0}, index=X.index)
        names, blocks = [], []
        for column in self._columns:
            if column.name not in X.columns:
                raise FairbenchError(f"Column {column.name!r} was in the training rows and is missing here. Add it.")
            values = column.encode(X[column.name])
            if column.name in self._numbers:
                median, centre, spread, flags_missing = self._numbers[column.name]
                names += [str(column.name)] + [f"{column.name} is missing"] * flags_missing
                blocks += [(np.nan_to_num(values, nan=median) - centre) / spread] + [np.isnan(values)] * flags_missing
            elif len(levels := column.levels or []) <= 2:
                names.append(str(column.name))
                blocks.append(values == 1)
            else:
                names += [f"{column.name}={level}" for level in levels]
                blocks += [values == code for code in range(len(levels))]
        return pd.DataFrame(np.column_stack(blocks).astype(float), index=X.index, columns=names)


def _column(series: pd.Series, name: str) -> Column:
    if isinstance(series.dtype, pd.CategoricalDtype) and series.cat.ordered:
        return Column(name, "ordinal", series.cat.categories.tolist())
    if types.infer_dtype(series) in _NUMBERS:
        return Column(name, "continuous")
    levels = sorted(factorize(series)[1], key=alphabetical)
    if len(levels) > MAX_LEVELS:
        raise FairbenchError(f"Column {name!r} has {len(levels):,} levels, too many to one-hot encode. Drop it.")
    return Column(name, "nominal", levels)


def encodes_its_own_input(estimator: Any) -> bool:
    """Whether the estimator holds a step that expects named or categorical columns."""
    parts = estimator.get_params(deep=True).values() if isinstance(estimator, BaseEstimator) else ()
    return any(isinstance(part, ColumnTransformer | OneHotEncoder | OrdinalEncoder | TargetEncoder) for part in parts)
