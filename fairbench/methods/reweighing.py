"""Reweighing (Kamiran and Calders, 2012), from aif360."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from fairbench.estimators.weighted_fit import fit_weighted
from fairbench.methods.base import Method, Weights, import_aif360


class Reweighing(Method):
    """The learner on rows weighted so that the label is independent of the group."""

    needs_binary_outcome = True

    def _train(self, features: pd.DataFrame, y: pd.Series, groups: np.ndarray, weights: Weights) -> Any:
        by_group = features.set_axis(pd.Index(groups, name="group"))
        reweighing = import_aif360("sklearn.preprocessing").Reweighing("group")
        _, balanced = reweighing.fit_transform(by_group, y.to_numpy(), sample_weight=weights)
        return fit_weighted(clone(self.estimator), features, y.to_numpy(), balanced)
