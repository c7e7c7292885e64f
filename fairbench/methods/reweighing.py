"""Reweighing (Kamiran and Calders, 2012), from aif360."""

import logging
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from fairbench.methods.base import Method


class Reweighing(Method):
    """The learner on rows weighted so that the label is independent of the group."""

    needs_binary_outcome = True

    def _train(self, features: pd.DataFrame, y: pd.Series, groups: np.ndarray) -> Any:
        by_group = features.set_axis(pd.Index(groups, name="group"))
        _, weights = _import_reweighing()("group").fit_transform(by_group, y.to_numpy())
        return clone(self.estimator).fit(features, y, sample_weight=weights)


def _import_reweighing() -> Any:
    # On import, aif360 warns of optional packages on the root logger, and installs a handler there if it has none.
    root, placeholder = logging.getLogger(), logging.NullHandler()
    level = root.level
    root.addHandler(placeholder)
    root.setLevel(logging.ERROR)
    try:
        from aif360.sklearn.preprocessing import Reweighing as Aif360Reweighing
    finally:
        root.removeHandler(placeholder)
        root.setLevel(level)
    return Aif360Reweighing
