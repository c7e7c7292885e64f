"""Check a user's frame against the graph, and encode it."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from fairbench.columns.arrays import BoolArray, FloatArray, HashArray, IntArray
from fairbench.columns.codes import look_like_codes
from fairbench.columns.dummies import Dummies
from fairbench.columns.frames import as_pandas
from fairbench.columns.groups import Groups
from fairbench.columns.identities import id_identities, ids_of, row_identities
from fairbench.columns.kinds import Column, Kind, blank_rows, describe, order_by_outcome
from fairbench.columns.pairing import warn_of_indexes
from fairbench.columns.weights import taken
from fairbench.errors import FairbenchError, FairbenchWarning, counted, listing, nearest


@dataclass(frozen=True)
class Roles:
    """The graph's variables, causes first, and the roles that decide how they are read."""

    variables: tuple[str, ...]
    protected: tuple[str, ...]
    outcome: str | None
    id_column: str | None = None
    dummies: Mapping[str, Dummies] = field(default_factory=dict)

    def columns(self, variables: Iterable[str]) -> tuple[str, ...]:
        """The frame's columns that hold these variables."""
        return tuple(
            column for name in variables for column in (self.dummies[name].members if name in self.dummies else [name])
        )


@dataclass(frozen=True)
class Rows:
    """A frame as floats."""

    data: dict[str, FloatArray]
    groups: IntArray  # -1 where the row cannot be placed
    identities: HashArray
    keys: IntArray  # a training row's key, or -1
    unseen: dict[str, BoolArray] = field(default_factory=dict)  # the cells that are NaN although they are not blank
    weights: FloatArray | None = None  # a training row's sampling weight

    def take(self, rows: IntArray) -> "Rows":
        data = {name: values[rows] for name, values in self.data.items()}
        unseen = {name: cells[rows] for name, cells in self.unseen.items()}
        return Rows(data, self.groups[rows], self.identities[rows], self.keys[rows], unseen, taken(self.weights, rows))


def check_frame(X: Any, roles: Roles) -> None:
    """Refuse anything but a DataFrame with each of the graph's features once."""
    if not isinstance(X, pd.DataFrame):
        raise FairbenchError(
            f"X must be a pandas DataFrame, or a polars one, with the graph's column names, not a {type(X).__name__}."
        )
    if X.columns.has_duplicates:
        raise FairbenchError(f"X has column {X.columns[X.columns.duplicated()][0]!r} twice. Rename or drop one.")
    for name in roles.columns(roles.variables):
        if name != roles.outcome and name not in X.columns:
            raise FairbenchError(
                f"The graph's variable {name!r} is not a column. {nearest(name, X.columns, 'Columns')}"
            )
    if roles.outcome in X.columns:
        raise FairbenchError(f"X holds the outcome {roles.outcome!r}. Drop it from X; for training, pass it as y.")


def in_training_order(X: pd.DataFrame, names: Iterable[str], allow_others: bool = True) -> pd.DataFrame:
    """The training frame's columns, for a learner that knows them by position."""
    if missing := [name for name in names if name not in X.columns]:
        raise FairbenchError(f"Column {missing[0]!r} was in the training rows and is missing here. Add it.")
    if not allow_others and (others := X.columns.difference(list(names), sort=False).tolist()):
        raise FairbenchError(f"Column {others[0]!r} was not in the training rows. Drop it.")
    return X[list(names)]


def as_series(y: Any, X: pd.DataFrame, name: str | None) -> pd.Series:
    """The labels as a Series. They are matched to rows by position, as in scikit-learn."""
    if (converted := as_pandas(y)) is not y and len(converted) == len(X):
        y = converted.set_axis(X.index)
    if np.ndim(y) == 2 and np.shape(y)[1] == 1:
        y = y.iloc[:, 0] if isinstance(y, pd.DataFrame) else np.ravel(y)
    if np.ndim(y) != 1 or len(y) != len(X):
        raise FairbenchError(
            f"y must have one value for each of the {len(X):,} rows of X, but has shape {np.shape(y)}."
        )
    warn_of_indexes(X=X, y=y)
    return y if isinstance(y, pd.Series) else pd.Series(y, index=X.index, name=name)


class Schema:
    """The groups and column kinds of a training frame."""

    def __init__(self, X: pd.DataFrame, y: pd.Series | None, roles: Roles, baseline: Any, kinds: Mapping[str, Kind]):
        if not len(X):
            raise FairbenchError("X has no rows.")
        self.roles, self.outcome = roles, roles.outcome
        self.groups = Groups(X, roles.protected, baseline)
        self.columns: dict[str, Column] = dict(self.groups.columns)
        groups = self.groups.of(X)
        if not (placed := groups >= 0).all():
            X, y, groups = X[placed], None if y is None else y[placed], groups[placed]
        series = self._series(X, y, roles.variables)
        self.columns |= {
            name: describe(values, name, kinds.get(name)) for name, values in series.items() if name not in self.columns
        }
        self._inferred = [name for name in series if name not in kinds and name not in roles.protected]
        self._training = series, y, groups, placed

    def complete(self, weights: FloatArray | None = None) -> list[str]:
        """Order the nominal levels, which only a fit needs, and let go of the rows. Returns doubts about the kinds."""
        (series, y, groups, placed), roles = self._training, self.roles
        del self._training
        if y is not None:
            score = (self.columns[roles.outcome] if roles.outcome else describe(y, "y", None)).encode(y)
            counts = np.ones(len(y)) if weights is None else weights[placed]
            for name, values in series.items():
                column = self.columns[name]
                if column.kind == "nominal" and name not in (*roles.protected, roles.outcome):
                    order_by_outcome(column, values, score, groups == self.groups.baseline, counts)
        return [doubt for name in self._inferred if (doubt := self._doubt(self.columns[name], series[name]))]

    def _doubt(self, column: Column, series: pd.Series) -> str | None:
        """Why the kind that was inferred may be wrong."""
        if column.name == self.outcome and column.kind == "nominal" and len(column.levels or ()) > 2:
            return (
                f"The outcome {column.name!r} is in words, and their order is taken from the alphabet: "
                f"{listing(column.levels or (), 6)}. List them from lowest to highest in `kinds`."
            )
        if column.name != self.outcome and column.levels is None:
            values = column.encode(series)
            if look_like_codes(column.name, *np.unique(values[~np.isnan(values)], return_counts=True)):
                return (
                    f"Column {column.name!r} looks like codes for categories, and is taken as a quantity. In `kinds`, "
                    f"call it nominal, or {column.kind} if it is a quantity."
                )
        return None

    def _series(self, X: pd.DataFrame, y: pd.Series | None, names: Iterable[str]) -> dict[str, pd.Series]:
        features = {name: self.read(X, name) for name in names if name != self.outcome}
        return {name: features.get(name, y) for name in names if name in features or y is not None}

    def read(self, X: pd.DataFrame, name: str) -> pd.Series:
        """A feature's values: its column, or the level that its dummy columns spell."""
        return self.roles.dummies[name].fold(X) if name in self.roles.dummies else X[name]

    def write(self, X: pd.DataFrame, name: str, rows: IntArray, encoded: FloatArray) -> dict[str, pd.Series]:
        """A feature's columns, with these rows replaced."""
        filled, emptied = rows[~np.isnan(encoded)], rows[np.isnan(encoded)]
        series = self.columns[name].write(self.read(X, name), filled, encoded[~np.isnan(encoded)])
        columns = self.roles.dummies[name].unfold(X, series, filled) if name in self.roles.dummies else {name: series}
        return {column: blank_rows(values, emptied) for column, values in columns.items()}

    def identities(self, X: pd.DataFrame) -> HashArray:
        id_column = self.roles.id_column
        return row_identities(X.index) if id_column is None else id_identities(ids_of(X, id_column))

    def encode(self, X: pd.DataFrame, y: pd.Series | None = None, with_identities: bool = True) -> Rows:
        """Encode rows, and warn of those that cannot be placed."""
        series = self._series(X, y, self.columns)
        data = {name: self.columns[name].encode(values) for name, values in series.items()}
        groups = self.groups.codes(data)
        if unplaced := np.count_nonzero(groups < 0):
            _warn(
                f"{counted(unplaced, 'row')} with a missing or unseen value of {listing(self.groups.columns)}: "
                "left as given, and not used for fitting."
            )
        unseen_cells = {}
        for name, values in series.items():
            missing = np.isnan(data[name]) & (groups >= 0)
            if name in self.groups.columns or not missing.any():
                continue
            unseen = missing & values.notna().to_numpy()
            if unseen.any():
                unseen_cells[name] = unseen
                _warn(
                    f"{counted(unseen.sum(), 'row')} with a level of {name!r} not seen in training "
                    f"({listing(map(repr, values[unseen].unique().tolist()), most=5)}): that cell is left as given."
                )
            elif name == self.outcome:
                _warn(f"{counted(missing.sum(), 'row')} with a missing outcome {name!r}: it stays missing.")
        identities = self.identities(X) if with_identities else np.zeros(len(X), np.uint64)
        return Rows(data, groups, identities, np.full(len(X), -1), unseen_cells)


def _warn(message: str) -> None:
    warnings.warn(message, FairbenchWarning, stacklevel=5)
