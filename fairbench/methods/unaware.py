"""Fairness through unawareness."""

import pandas as pd

from fairbench.methods.base import Method
from fairbench.spec import Spec


class Unaware(Method):
    """The learner without the protected columns."""

    def _columns(self, X: pd.DataFrame, spec: Spec) -> list[str]:
        return [name for name in X.columns if name not in spec.protected_columns]
