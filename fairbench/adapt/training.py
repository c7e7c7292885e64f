"""One fit to training rows, for callers that need those rows beside the models."""

import warnings
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import check_random_state

from fairbench.adapt.adaptation import Adaptation
from fairbench.adapt.fitter import Fitter
from fairbench.adapt.settings import Settings
from fairbench.columns.arrays import IntArray
from fairbench.errors import FairbenchWarning


class Training:
    """Fits on creation. `adaptation` holds no rows, and is all that adapting new ones needs."""

    def __init__(self, settings: Settings, X: pd.DataFrame, y: Any) -> None:
        plan, schema, self.y = settings.inspect(X, y)
        self.settings, self.X = settings, X
        seed = _as_seed(settings.random_state)
        self.fitter = Fitter(schema, schema.encode(X, self.y), settings.engine, seed, settings.n_jobs)
        self.rows = self.fitter.rows
        self.adaptation = Adaptation(plan, self.fitter, settings.transport or {}, settings.link_siblings)

    def twins(self, with_outcome: bool = True) -> tuple[pd.DataFrame, Any]:
        """The twins of the training rows and of their labels, from quantiles of fits that did not see them."""
        return self.adaptation.adapt(self.X, self.y if with_outcome else None, self.rows, self.settings.n_jobs)

    def on_rows(self, rows: IntArray) -> "Training":
        """A fit to some of these rows, with the same draws and kinds of column."""
        settings = replace(self.settings, **self.adaptation.settings_for_refit())
        with warnings.catch_warnings(action="ignore", category=FairbenchWarning):  # the whole fit has given them
            return Training(settings, self.X.iloc[rows], None if self.y is None else self.y.iloc[rows])


def _as_seed(random_state: Any) -> int:
    if isinstance(random_state, Integral):
        return int(random_state)
    if isinstance(random_state, np.random.Generator):
        return int(random_state.integers(2**31))
    return int(check_random_state(random_state).randint(2**31))
