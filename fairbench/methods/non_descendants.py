"""The first level of counterfactual fairness in Kusner, Loftus, Russell and Silva (2017)."""

import pandas as pd

from fairbench.methods.base import Method
from fairbench.spec import Spec


class NonDescendants(Method):
    """The learner on what the protected attribute does not affect. With nothing left, it predicts a constant."""

    needs_group = False

    def _columns(self, X: pd.DataFrame, spec: Spec) -> list[str]:
        affected = {*spec.protected_columns, *spec.graph.descendants(spec.protected)}
        return [name for name in X.columns if name not in affected]
