"""Bootstrap intervals for twins and predictions."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.base import clone

from fairbench.adapt.draws import derive_seed
from fairbench.columns.arrays import FloatArray
from fairbench.columns.frames import as_pandas
from fairbench.columns.groups import MIN_GROUP_ROWS
from fairbench.columns.kinds import Column
from fairbench.columns.rows import as_series
from fairbench.columns.weights import taken
from fairbench.errors import FairbenchError, FairbenchWarning
from fairbench.estimators.adapter import FairAdapter, adaptation_of, weights_for
from fairbench.estimators.predictor import FairPredictor, redrawn_output


def twin_intervals(
    model: FairAdapter | FairPredictor,
    X_train: pd.DataFrame,
    y_train: Any,
    X: pd.DataFrame,
    *,
    n_bootstrap: int = 50,
    n_draws: int = 20,
    level: float = 0.9,
    random_state: int = 0,
    n_jobs: int | None = None,
    sample_weight: Any = None,
) -> pd.DataFrame:
    """How far the twins of the rows `X`, and a predictor's output for them, could have come out otherwise.

    A copy of the model is fitted to each of `n_bootstrap` random halves of every group. Halves vary around the full
    fit as much as resamples with replacement do, and hold no repeated rows, which would leak between the folds that
    choose engines. Each fit adapts `X` with the same `n_draws` sets of draws. `sample_weight` are the training
    rows' sampling weights, which every fit gets.

    Returns a row for each row of `X` and adapted variable (and "prediction" or "probability"), with

    - `original`, `twin`: the value given, and the result of the fit to all training rows;
    - `low`, `high`: the interval over fits and draws together;
    - `sampling_low`, `sampling_high`, `sampling_sd`: over fits, of the mean over draws. More data narrows it;
    - `randomisation_low`, `randomisation_high`, `randomisation_sd`: over draws, in the full fit. More data does not;
    - `agreement`: the share of all fits and draws that give exactly `twin`.

    Unordered categories have only `agreement`; ordered ones also have `low` and `high` and the randomisation's.
    """
    if n_bootstrap < 2 or n_draws < 1 or not 0 < level < 1:
        raise FairbenchError("twin_intervals needs n_bootstrap >= 2, n_draws >= 1 and a level between 0 and 1.")
    X_train, X = as_pandas(X_train), as_pandas(X)
    y_train = None if y_train is None else as_series(y_train, X_train, None)
    weights = weights_for(X_train, sample_weight)
    full = _fitted(model, X_train, y_train, weights)
    adaptation = adaptation_of(_adapter_of(full))
    plan = adaptation.plan
    names = adaptation.schema.roles.columns(name for name in plan.adapted if name != plan.outcome)
    columns = {name: adaptation.schema.columns.get(name) or Column(name, "discrete") for name in names}
    groups = adaptation.schema.encode(X_train).groups
    groups = groups if weights is None else np.where(weights > 0, groups, -1)
    if np.bincount(groups[groups >= 0]).min() < 2 * MIN_GROUP_ROWS:
        raise FairbenchError(f"Intervals need at least {2 * MIN_GROUP_ROWS} training rows in every group.")
    template = clone(model)
    (template if isinstance(template, FairAdapter) else template.adapter).set_params(**adaptation.settings_for_refit())

    def refit(replicate: int) -> dict[str, FloatArray]:
        rng = np.random.default_rng(derive_seed(random_state, replicate))
        members = (np.flatnonzero(groups == group) for group in range(groups.max() + 1))
        half = np.concatenate([rng.choice(rows, len(rows) // 2, replace=False) for rows in members])
        fitted = _fitted(
            template, X_train.iloc[half], None if y_train is None else y_train.iloc[half], taken(weights, half)
        )
        return _redraw(fitted, X, columns, n_draws)

    refits = Parallel(n_jobs)(delayed(refit)(replicate) for replicate in range(n_bootstrap))
    shown, tables = full.twins(X), {}
    for name, own in _redraw(full, X, columns, n_draws).items():
        table = _summarise(own, np.stack([draws[name] for draws in refits]), columns.get(name), level)
        label = name if name in columns or name not in X.columns else f"model {name}"
        table.insert(0, "original", shown[label, "original"].to_numpy(dtype=object))
        table.insert(1, "twin", shown[label, "adapted"].to_numpy(dtype=object))
        tables[label] = table.set_axis(X.index.to_flat_index())
    if not tables:
        raise FairbenchError("No feature is adapted with these resolvers, so there is nothing to give intervals for.")
    by_row = np.arange(len(tables) * len(X)).reshape(len(tables), -1).T.ravel()
    return pd.concat(tables, names=["variable", "row"]).swaplevel().iloc[by_row].infer_objects()


def _fitted(model: Any, X: pd.DataFrame, y: pd.Series | None, weights: FloatArray | None) -> Any:
    if weights is None:
        return clone(model).fit(X, y)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Most of the weight", FairbenchWarning)  # said once, of all rows
        return clone(model).fit(X, y, sample_weight=weights)


def _adapter_of(model: FairAdapter | FairPredictor) -> FairAdapter:
    return model if isinstance(model, FairAdapter) else model.adapter_


def _redraw(model: Any, X: pd.DataFrame, columns: dict[str, Column], n_draws: int) -> dict[str, FloatArray]:
    """Each quantity as an array of (draws, rows). Draw 0 is the one that `transform` makes."""
    draws = []
    for redraw in range(n_draws):
        twins = adaptation_of(_adapter_of(model)).adapt_new(X, None, redraw)
        draws.append({name: column.encode(twins[name]) for name, column in columns.items()})
        if isinstance(model, FairPredictor):
            name, output = redrawn_output(model, X, redraw)
            if output.dtype.kind in "biuf":
                draws[-1][name] = output.astype(float)
    return {name: np.stack([draw[name] for draw in draws]) for name in draws[0]}


def _summarise(own: FloatArray, refits: FloatArray, column: Column | None, level: float) -> pd.DataFrame:
    tails = [(1 - level) / 2, (1 + level) / 2]
    pooled, means = refits.reshape(-1, own.shape[1]), refits.mean(axis=1)
    levels = None if column is None else column.levels
    table = pd.DataFrame(index=range(own.shape[1]))
    if column is None or column.kind != "nominal":
        for prefix, draws in (("", pooled), ("randomisation_", own)):
            for side, bound in zip(
                ("low", "high"), np.quantile(draws, tails, axis=0, method="inverted_cdf"), strict=True
            ):
                table[prefix + side] = bound if levels is None else pd.Series(bound).map(dict(enumerate(levels)))
    if levels is None:
        table["sampling_low"], table["sampling_high"] = np.quantile(means, tails, axis=0)
        table["sampling_sd"], table["randomisation_sd"] = (
            (means - means[0]).std(axis=0, ddof=1),
            (own - own[0]).std(axis=0),
        )
    table["agreement"] = np.where(np.isnan(own[0]), np.nan, (pooled == own[0]).mean(axis=0))
    bounds = [f"{source}_{part}" for source in ("sampling", "randomisation") for part in ("low", "high", "sd")]
    return table.reindex(columns=["low", "high", *bounds, "agreement"])
