"""The one rule for pairing rows: by position, as in scikit-learn, and never in silence against their indexes."""

import warnings
from collections.abc import Mapping
from itertools import combinations
from typing import Any

import pandas as pd

from fairbench.errors import FairbenchWarning


def disagreement(given: Mapping[str, Any]) -> str | None:
    """A sentence if two of these arguments have indexes that pair their rows otherwise, or are of other rows."""
    indexes = {name: values.index for name, values in given.items() if isinstance(values, pd.Series | pd.DataFrame)}
    for (first, one), (second, other) in combinations(indexes.items(), 2):
        if len(one) != len(other) or one.equals(other):
            continue
        # A bare 0, 1, 2, ... is what a Series made from an array gets, and says nothing of the other's labels.
        is_bare = any(index.equals(pd.RangeIndex(len(index))) for index in (one, other))
        if not is_bare or set(one) == set(other):
            return (
                f"`{first}` and `{second}` have different indexes, so it is unclear which rows go together. Give them "
                "one order with .loc, or pass .to_numpy() to pair them by position."
            )
    return None


def warn_of_indexes(**given: Any) -> None:
    """Call it with all that is about to be paired, as in `warn_of_indexes(X=X, y=y)`."""
    if doubt := disagreement(given):
        warnings.warn(f"{doubt} They are paired by position here.", FairbenchWarning, stacklevel=4)
