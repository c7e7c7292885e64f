"""The disparate-impact remover (Feldman, Friedler, Moeller, Scheidegger and Venkatasubramanian, 2015).

aif360's version repairs each table by its own quantiles, which would fit to the test rows.
"""

from typing import Any

import numpy as np
import pandas as pd

from fairbench.columns.features import FeatureEncoder
from fairbench.methods.representation import Represented
from fairbench.spec import Spec


class ImpactRemover(Represented):
    """Each ordered feature moves by `repair` of the way to the median of the groups' values at its quantile."""

    def __init__(self, estimator: Any, repair: float = 1.0) -> None:
        self.estimator = estimator
        self.repair = repair

    def _learn(self, X: pd.DataFrame, y: pd.Series, groups: np.ndarray, spec: Spec) -> None:
        self.encoder_ = FeatureEncoder(scale=True).fit(X.drop(columns=spec.protected_columns))
        self.sorted_ = {
            name: [np.sort(column[groups == group]) for group in range(groups.max() + 1)]
            for name, column in self.encoder_.transform(X).items()
            if column.nunique() > 2
        }

    def transform(self, X: pd.DataFrame, groups: np.ndarray) -> pd.DataFrame:
        features = self.encoder_.transform(X)
        for name, by_group in self.sorted_.items():
            values, levels = features[name].to_numpy(), np.empty(len(X))
            for group, own in enumerate(by_group):
                ends = [np.searchsorted(own, values[groups == group], side) for side in ("left", "right")]
                levels[groups == group] = np.mean(ends, axis=0) / len(own)
            places = [own[np.minimum(levels * len(own), len(own) - 1).astype(np.int64)] for own in by_group]
            repaired = values + self.repair * (np.median(places, axis=0) - values)
            # Onto values that occur, or a tree would read the group off the fractions.
            known = np.unique(np.concatenate(by_group))
            features[name] = known[np.searchsorted((known[1:] + known[:-1]) / 2, repaired)]
        return features
