"""Reweighing (Kamiran and Calders, 2012), from aif360."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from fairbench.methods.base import Method, import_aif360


class Reweighing(Method):
    """The learner on rows weighted so that the label is independent of the group."""

    needs_binary_outcome = True

    def _train(self, features: pd.DataFrame, y: pd.Series, groups: np.ndarray) -> Any:
        by_group = features.set_axis(pd.Index(groups, name="group"))
        _, weights = import_aif360("sklearn.preprocessing").Reweighing("group").fit_transform(by_group, y.to_numpy())
        return clone(self.estimator).fit(features, y, sample_weight=weights)
