"""Check a user's frame against the graph, and encode it."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fairbench.columns.arrays import FloatArray, HashArray, IntArray
from fairbench.columns.groups import Groups
from fairbench.columns.identities import row_identities
from fairbench.columns.kinds import Column, Kind, describe, order_by_outcome
from fairbench.errors import FairbenchError, FairbenchWarning, counted, listing, nearest


@dataclass(frozen=True)
class Roles:
    """The graph's variables, causes first, and the two roles that decide how they are read."""

    variables: tuple[str, ...]
    protected: tuple[str, ...]
    outcome: str | None


@dataclass(frozen=True)
class Rows:
    """A frame as floats."""

    data: dict[str, FloatArray]
    groups: IntArray  # -1 where the row cannot be placed
    identities: HashArray
    keys: IntArray  # a training row's key, or -1


def check_frame(X: Any, roles: Roles) -> None:
    """Refuse anything but a DataFrame with each of the graph's features once."""
    if not isinstance(X, pd.DataFrame):
        raise FairbenchError(f"X must be a pandas DataFrame with the graph's column names, not a {type(X).__name__}.")
    if X.columns.has_duplicates:
        raise FairbenchError(f"X has column {X.columns[X.columns.duplicated()][0]!r} twice. Rename or drop one.")
    for name in roles.variables:
        if name != roles.outcome and name not in X.columns:
            raise FairbenchError(
                f"The graph's variable {name!r} is not a column. {nearest(name, X.columns, 'Columns')}"
            )
    if roles.outcome in X.columns:
        raise FairbenchError(f"X holds the outcome {roles.outcome!r}. Drop it from X; for training, pass it as y.")


def as_series(y: Any, X: pd.DataFrame, name: str | None) -> pd.Series:
    """The labels as a Series. They are matched to rows by position, as in scikit-learn."""
    if np.ndim(y) == 2 and np.shape(y)[1] == 1:
        y = y.iloc[:, 0] if isinstance(y, pd.DataFrame) else np.ravel(y)
    if np.ndim(y) != 1 or len(y) != len(X):
        raise FairbenchError(
            f"y must have one value for each of the {len(X):,} rows of X, but has shape {np.shape(y)}."
        )
    return y if isinstance(y, pd.Series) else pd.Series(y, index=X.index, name=name)


class Schema:
    """The groups and column kinds of a training frame."""

    def __init__(self, X: pd.DataFrame, y: pd.Series | None, roles: Roles, baseline: Any, kinds: Mapping[str, Kind]):
        if not len(X):
            raise FairbenchError("X has no rows.")
        self.outcome = roles.outcome
        self.groups = Groups(X, roles.protected, baseline)
        self.columns: dict[str, Column] = dict(self.groups.columns)
        groups = self.groups.of(X)
        if (groups < 0).any():
            X, y, groups = X[groups >= 0], None if y is None else y[groups >= 0], groups[groups >= 0]
        series = self._series(X, y, roles.variables)
        self.columns |= {
            name: describe(values, name, kinds.get(name)) for name, values in series.items() if name not in self.columns
        }
        if y is not None:
            outcome = self.columns[roles.outcome] if roles.outcome else describe(y, "y", None)
            score = outcome.encode(y)
            for name, values in series.items():
                column = self.columns[name]
                if column.kind == "nominal" and name not in (*roles.protected, roles.outcome):
                    order_by_outcome(column, values, score, groups == self.groups.baseline)

    def _series(self, X: pd.DataFrame, y: pd.Series | None, names: Any) -> dict[str, pd.Series]:
        return {name: y if name == self.outcome else X[name] for name in names if name != self.outcome or y is not None}

    def encode(self, X: pd.DataFrame, y: pd.Series | None = None) -> Rows:
        """Encode rows, and warn of those that cannot be placed."""
        series = self._series(X, y, self.columns)
        data = {name: self.columns[name].encode(values) for name, values in series.items()}
        groups = self.groups.codes(data)
        if unplaced := np.count_nonzero(groups < 0):
            _warn(
                f"{counted(unplaced, 'row')} with a missing or unseen value of {listing(self.groups.columns)}: "
                "left as given, and not used for fitting."
            )
        for name, values in series.items():
            missing = np.isnan(data[name]) & (groups >= 0)
            if name in self.groups.columns or not missing.any():
                continue
            unseen = missing & values.notna().to_numpy()
            if unseen.any():
                _warn(
                    f"{counted(unseen.sum(), 'row')} with a level of {name!r} not seen in training "
                    f"({listing(map(repr, values[unseen].unique().tolist()), most=5)}): that cell is left as given."
                )
            elif name == self.outcome:
                _warn(f"{counted(missing.sum(), 'row')} with a missing outcome {name!r}: it stays missing.")
        return Rows(data, groups, row_identities(X.index), np.full(len(X), -1))


def _warn(message: str) -> None:
    warnings.warn(message, FairbenchWarning, stacklevel=5)
