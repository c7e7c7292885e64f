"""Turn a frame of mixed dtypes into what an estimator needs."""

import re
from collections.abc import Iterable
from typing import Any, Self

import numpy as np
import pandas as pd
from pandas.api import types
from sklearn.base import BaseEstimator
from sklearn.compose import ColumnTransformer
from sklearn.frozen import FrozenEstimator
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
        return pd.DataFrame(np.column_stack(blocks).astype(float), index=X.index, columns=_safe_names(names))


class CategoryEncoder:
    """For a learner that handles categories itself: text becomes categoricals, with the same codes in every batch."""

    def __init__(self, safe_names: bool) -> None:
        self.safe_names = safe_names

    def fit(self, X: pd.DataFrame) -> Self:
        self._columns = [_column(X[name], name) for name in X.columns]
        return self

    def transform(self, X: pd.DataFrame) -> pd.DataFrame:
        frame = pd.DataFrame(index=X.index)
        for column in self._columns:
            values = column.encode(X[column.name])
            codes = np.nan_to_num(values, nan=-1).astype(np.int64) if column.levels is not None else None
            frame[column.name] = values if codes is None else pd.Categorical.from_codes(codes, column.levels)
        return frame.set_axis(_safe_names(frame.columns), axis=1) if self.safe_names else frame


def _safe_names(names: Iterable[object]) -> list[str]:
    """Distinct names without the signs that LightGBM or XGBoost refuse. LightGBM reads a space as an underscore."""
    safe: dict[str, str] = {}
    for name in names:
        text = re.sub(r'[][<{}",:\x00-\x1f]', "_", str(name)) or "_"
        while text.replace(" ", "_") in safe:
            text += "_"
        safe[text.replace(" ", "_")] = text
    return list(safe.values())


def _column(series: pd.Series, name: str) -> Column:
    if isinstance(series.dtype, pd.CategoricalDtype) and series.cat.ordered:
        return Column(name, "ordinal", series.cat.categories.tolist())
    if types.infer_dtype(series) in _NUMBERS:
        return Column(name, "continuous")
    levels = sorted(factorize(series)[1], key=alphabetical)
    if len(levels) > MAX_LEVELS:
        raise FairbenchError(f"Column {name!r} has {len(levels):,} levels, too many to one-hot encode. Drop it.")
    return Column(name, "nominal", levels)


def encoder_for(estimator: Any, encode: bool | str = "auto") -> FeatureEncoder | CategoryEncoder | None:
    """An unfitted encoder. "auto" encodes unless the estimator holds an encoder or is set to take categories."""
    settings = estimator.get_params(deep=False) if hasattr(estimator, "get_params") else {}
    switches = ("categorical_features", "categorical_feature", "cat_features", "enable_categorical")
    takes_categories = any(str(settings.get(key)) not in ("None", "False", "from_dtype", "auto") for key in switches)
    if encode == "auto":
        encode = not (takes_categories or _holds_an_encoder(estimator))
    if encode:
        return FeatureEncoder(scale=True)
    is_booster = any(kind.__module__.startswith(("lightgbm", "xgboost")) for kind in type(estimator).__mro__)
    return CategoryEncoder(safe_names=is_booster) if is_booster or settings.keys() & {*switches} else None


def _holds_an_encoder(estimator: Any) -> bool:
    parts = estimator.get_params(deep=True).values() if isinstance(estimator, BaseEstimator) else ()
    # A frozen model, as under a threshold or a calibration, was fitted to the columns as they are.
    encoders = ColumnTransformer | OneHotEncoder | OrdinalEncoder | TargetEncoder | FrozenEstimator
    return any(isinstance(part, encoders) for part in parts)
