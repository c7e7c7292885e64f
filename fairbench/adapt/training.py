"""One fit to training rows, for callers that need those rows beside the models."""

import warnings
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import check_random_state

from fairbench.adapt.adaptation import Adaptation
from fairbench.adapt.finder import Finder
from fairbench.adapt.fitter import Fitter
from fairbench.adapt.progress import Watcher, watched
from fairbench.adapt.rulebook import Rulebook
from fairbench.adapt.settings import Settings
from fairbench.columns.arrays import BoolArray, FloatArray, IntArray, hash_rows
from fairbench.columns.frames import as_pandas
from fairbench.columns.groups import check_weighted_groups
from fairbench.columns.rows import as_series, check_frame
from fairbench.columns.weights import for_fitting, taken
from fairbench.errors import FairbenchWarning


class Training:
    """Fits on creation. `adaptation` holds no rows, and is all that adapting new ones needs.

    `weights` have passed `as_weights`. Rows of weight 0 are not among `X`, `y`, `rows` and `weights`; `twins` adapts
    them as new rows.
    """

    def __init__(self, settings: Settings, X: Any, y: Any, weights: FloatArray | None = None) -> None:
        self.settings, self.X = settings, as_pandas(X)
        self._given: tuple[pd.DataFrame, pd.Series | None, BoolArray] | None = None
        if weights is not None and not (fitted := weights > 0).all():
            plan = settings.plan()
            check_frame(self.X, plan.roles)
            check_weighted_groups(self.X, plan.protected, settings.baseline, weights)
            y = None if y is None else as_series(y, self.X, settings.outcome)
            self._given = self.X, y, fitted
            y = None if y is None else y.set_axis(self.X.index)[fitted]
            self.X, weights = self.X[fitted], weights[fitted]
        weights = for_fitting(weights)
        folded, schema, self.y = settings.inspect(self.X, y)
        for doubt in schema.complete(weights):
            warnings.warn(doubt, FairbenchWarning, stacklevel=4)
        rows = replace(schema.encode(self.X, self.y), weights=weights)
        self._given_order: slice | IntArray = slice(None)
        if settings.id_column is not None:
            # In the order of their ids, so that the fit does not depend on how the file was sorted.
            order = np.lexsort((hash_rows(np.column_stack(list(rows.data.values()))), rows.identities))
            self.X, self.y, rows = self.X.iloc[order], None if self.y is None else self.y.iloc[order], rows.take(order)
            self._given_order = np.argsort(order)
        rulebook = Rulebook(Finder(folded, schema, rows))
        for doubt in rulebook.warnings:
            warnings.warn(doubt, FairbenchWarning, stacklevel=4)
        with watched("Fitting", settings.verbose) as watcher:
            self.fitter = Fitter(schema, rows, folded.engine, as_seed(settings.random_state), settings.n_jobs)
            self.rows, self.fitter.watcher = self.fitter.rows, watcher
            self.adaptation = Adaptation(rulebook, self.fitter, folded.transport or {}, settings.link_siblings)
        self.fitter.watcher = Watcher()

    @property
    def weights(self) -> FloatArray | None:
        """The sampling weights of `X`'s rows, with mean 1; None if they are equal."""
        return self.rows.weights

    def twins(self, with_outcome: bool = True) -> tuple[pd.DataFrame, Any]:
        """The twins of the given rows and of their labels, from quantiles of fits that did not see them."""
        X, y, rows, order = self.X, self.y, self.rows, self._given_order
        if self._given is not None:
            (X, y, fitted), order = self._given, slice(None)
            rows = self.adaptation.schema.encode(X, y)
            rows.keys[fitted] = self.rows.keys[self._given_order]
        X, y = self.adaptation.adapt(X, y if with_outcome else None, rows, self.settings.n_jobs)
        return X.iloc[order], None if y is None else y.iloc[order]

    def on_rows(self, rows: IntArray) -> "Training":
        """A fit to some of these rows, with the same draws and kinds of column."""
        settings = replace(self.settings, verbose=False, **self.adaptation.settings_for_refit())
        with warnings.catch_warnings(action="ignore", category=FairbenchWarning):  # the whole fit has given them
            y = None if self.y is None else self.y.iloc[rows]
            return Training(settings, self.X.iloc[rows], y, taken(self.weights, rows))


def as_seed(random_state: Any) -> int:
    if isinstance(random_state, Integral):
        return int(random_state)
    if isinstance(random_state, np.random.Generator):
        return int(random_state.integers(2**31))
    return int(check_random_state(random_state).randint(2**31))
