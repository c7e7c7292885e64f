"""Rows in the form that someone else's fitted model was trained on: its columns, in its order, in its container."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.dummy import DummyClassifier
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline

from fairbench.errors import FairbenchError, counted, listing

# Wrappers that hand their rows on as they are, and where each keeps the fitted model, or several alike.
_WRAPPERS = {
    ("sklearn", "BaseSearchCV"): "best_estimator_",
    ("sklearn", "BaseThresholdClassifier"): "estimator_",
    ("fairlearn", "ThresholdOptimizer"): "estimator_",
    ("fairlearn", "ExponentiatedGradient"): "predictors_",
    ("fairlearn", "GridSearch"): "predictors_",
}


def first_reader(model: Any) -> Any:
    """The part of a model that first reads the rows. A wrapper may know no columns, and LightGBM checks none."""
    inner = None
    if isinstance(model, FrozenEstimator):
        inner = model.estimator
    elif isinstance(model, Pipeline):
        inner = next((step for _, step in model.steps if step not in (None, "passthrough")), None)
    for kind in type(model).__mro__:
        if attribute := _WRAPPERS.get((kind.__module__.partition(".")[0], kind.__name__)):
            inner = getattr(model, attribute, None)
    if isinstance(inner, list | pd.Series):  # fairlearn puts a constant where a learner had nothing to learn
        inner = next((each for each in inner if not isinstance(each, DummyClassifier)), None)
    return model if inner is None else first_reader(inner)


def library_of(model: Any) -> str | None:
    """Told from its classes, so that none of these libraries is imported or needed."""
    homes = {kind.__module__.partition(".")[0] for kind in type(model).__mro__}
    return next((name for name in ("lightgbm", "xgboost", "statsmodels") if name in homes), None)


def trained_names(model: Any) -> list[str] | None:
    """The columns that the model knows by name. Names that a library made up for an array's columns are none."""
    if library_of(model) == "statsmodels":
        names = None if _has_formula(model) else _design_names(model)
        made_up = {"const", *(f"x{i + 1}" for i in range(len(names or ())))}
        from_array = not isinstance(getattr(model.model.data, "orig_exog", None), pd.DataFrame | pd.Series)
        return None if names is None or (from_array and set(names) <= made_up) else names
    if booster := _booster(model):
        names = booster.feature_name() if library_of(model) == "lightgbm" else booster.feature_names
    else:
        names = getattr(model, "feature_names_in_", None)
    if names is None or list(names) == [f"Column_{i}" for i in range(len(names))]:
        return None
    return [str(name) for name in names]


def unnamed_width(model: Any) -> int | None:
    """The number of columns, if the model knows them only by position."""
    if trained_names(model) is not None:
        return None
    if library_of(model) == "statsmodels":
        return None if _has_formula(model) else len(_design_names(model))
    if booster := _booster(model):
        return int(booster.num_feature() if library_of(model) == "lightgbm" else booster.num_features())
    return getattr(model, "n_features_in_", None)


def as_trained(model: Any, X: pd.DataFrame, method: str = "predict") -> Any:
    """What to pass to this method of the model. A model that tells nothing of its columns gets X as it is."""
    library, names, width = library_of(model), trained_names(model), unnamed_width(model)
    if library == "statsmodels":
        if _has_formula(model):
            return X.reset_index(drop=True)  # it finds its answers by the index, which twins repeat
        X = _with_constant(model, X, names)
    if width is not None and width != X.shape[1]:
        raise FairbenchError(
            f"The model was fitted to {counted(width, 'column')} without names, and X has {X.shape[1]}: "
            f"{listing(X.columns)}. Fit it to a DataFrame, or pass a function that picks its columns."
        )
    rows: Any = X.to_numpy() if width is not None else X if names is None else _by_name(X, names)
    if library == "statsmodels":
        return np.asarray(rows, dtype=float)
    if names is not None and (booster := _booster(model)):
        rows = _lightgbm_categories(booster, rows) if library == "lightgbm" else _xgboost_categories(booster, rows)
    if library == "xgboost" and _booster(model) is model and method != "inplace_predict":
        from xgboost import DMatrix

        return DMatrix(rows, feature_names=names, feature_types=model.feature_types, enable_categorical=True)
    return rows


def _by_name(X: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    # LightGBM writes underscores for spaces.
    columns = {str(name).replace(" ", "_"): name for name in X.columns} | {str(name): name for name in X.columns}
    if missing := [name for name in names if name not in columns]:
        raise FairbenchError(
            f"The model was fitted to a column {missing[0]!r}, which X lacks. Put its encoding in a Pipeline or a "
            "function with it, so that it takes the rows as they are."
        )
    return X[[columns[name] for name in names]]


def _booster(model: Any) -> Any:
    """The native model of LightGBM or XGBoost, also from inside their scikit-learn wrappers."""
    if library_of(model) == "lightgbm":
        return model if hasattr(model, "num_feature") else model.booster_
    if library_of(model) == "xgboost":
        return model if hasattr(model, "num_features") else model.get_booster()
    return None


def _lightgbm_categories(booster: Any, X: pd.DataFrame) -> pd.DataFrame:
    """LightGBM keeps the levels of its categorical columns in order, but not whose they are, and goes by X's dtypes."""
    levels = booster.pandas_categorical or []
    typed = [name for name in X if isinstance(X[name].dtype, pd.CategoricalDtype)]
    if not levels:  # it would read a category's position in place of its value
        return X.astype(dict.fromkeys(typed, float))
    chosen = [name for name in X if not pd.api.types.is_numeric_dtype(X[name])]
    if len(chosen) < len(levels):
        declared = booster.params.get("categorical_column") or booster.params.get("categorical_feature") or ()
        chosen += [name for place, name in enumerate(X) if place in declared]
    return X.astype(dict.fromkeys(chosen, "category"))


def _xgboost_categories(booster: Any, X: pd.DataFrame) -> pd.DataFrame:
    """A model that has stored its levels maps X's onto them. One that has not would take positions for levels."""
    kinds = dict(zip(X, booster.feature_types or (), strict=False))
    typed = [name for name in X if isinstance(X[name].dtype, pd.CategoricalDtype)]
    X = X.astype({name: float for name in typed if kinds.get(name, "c") != "c"})
    untyped = [name for name, kind in kinds.items() if kind == "c" and name not in typed]
    if untyped and hasattr(booster, "get_categories") and not booster.get_categories().empty():
        return X.astype(dict.fromkeys(untyped, "category"))
    return X


def _has_formula(results: Any) -> bool:
    return getattr(results.model, "formula", None) is not None


def _design_names(results: Any) -> list[str]:
    """Some models list further parameters, such as a dispersion, after their columns."""
    names, design = results.model.exog_names, results.model.exog
    if names is None:  # remove_data() takes them with it, unless something had asked for them
        return [f"x{i + 1}" for i in range(len(results.params))]
    return [str(name) for name in (names if design is None else names[: design.shape[1]])]


def _with_constant(results: Any, X: pd.DataFrame, names: list[str] | None) -> pd.DataFrame:
    """Put back the column that `add_constant` made."""
    place, design = results.model.data.const_idx, results.model.exog
    if place is None or (X.shape[1] != len(_design_names(results)) - 1 if names is None else names[place] in X):
        return X
    constant = pd.DataFrame({names[place] if names else "const": 1.0 if design is None else design[0, place]}, X.index)
    return pd.concat([X.iloc[:, :place], constant, X.iloc[:, place:]], axis=1)
