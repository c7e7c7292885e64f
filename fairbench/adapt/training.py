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
from fairbench.columns.arrays import IntArray, hash_rows
from fairbench.columns.frames import as_pandas
from fairbench.errors import FairbenchWarning


class Training:
    """Fits on creation. `adaptation` holds no rows, and is all that adapting new ones needs."""

    def __init__(self, settings: Settings, X: Any, y: Any) -> None:
        self.settings, self.X = settings, as_pandas(X)
        folded, schema, self.y = settings.inspect(self.X, y)
        for doubt in schema.complete():
            warnings.warn(doubt, FairbenchWarning, stacklevel=4)
        rows = schema.encode(self.X, self.y)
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

    def twins(self, with_outcome: bool = True) -> tuple[pd.DataFrame, Any]:
        """The twins of the training rows and of their labels, from quantiles of fits that did not see them."""
        X, y = self.adaptation.adapt(self.X, self.y if with_outcome else None, self.rows, self.settings.n_jobs)
        return X.iloc[self._given_order], None if y is None else y.iloc[self._given_order]

    def on_rows(self, rows: IntArray) -> "Training":
        """A fit to some of these rows, with the same draws and kinds of column."""
        settings = replace(self.settings, verbose=False, **self.adaptation.settings_for_refit())
        with warnings.catch_warnings(action="ignore", category=FairbenchWarning):  # the whole fit has given them
            return Training(settings, self.X.iloc[rows], None if self.y is None else self.y.iloc[rows])


def as_seed(random_state: Any) -> int:
    if isinstance(random_state, Integral):
        return int(random_state)
    if isinstance(random_state, np.random.Generator):
        return int(random_state.integers(2**31))
    return int(check_random_state(random_state).randint(2**31))
