"""When an estimate may be put into words: the tests behind every sentence about a gap."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from scipy.special import ndtri

from fairbench.columns.arrays import FloatArray, IntArray

# The chance of any false claim about the parts, and the further chance of one about a single mediator.
_PARTS_ERROR, _MEDIATORS_ERROR = 0.05, 0.01
_ROUNDING = 1e-12


def clear_parts(parts: pd.DataFrame, n_gaps: int = 1) -> list[str]:
    """The parts that differ from zero, allowing for all the parts of the `n_gaps` gaps that are read together."""
    return _clear(parts, _PARTS_ERROR / n_gaps)


def clear_mediators(mediators: pd.DataFrame, n_gaps: int = 1) -> list[str]:
    return _clear(mediators, _MEDIATORS_ERROR / n_gaps)


def _clear(table: pd.DataFrame, error: float) -> list[str]:
    """Bonferroni's correction, as a stretch of each 95% interval on the side that faces zero."""
    n_tests = max(int((table["high"] > table["low"]).sum()), 1)
    stretch, size = ndtri(1 - error / 2 / n_tests) / ndtri(0.975), table["estimate"].abs()
    margin = (table["estimate"] - table["low"].where(table["estimate"] > 0, table["high"])).abs()
    return table.index[size > stretch * margin + _ROUNDING].tolist()


def is_larger(one: pd.Series, other: pd.Series) -> bool:
    """Whether every value in one interval is further from zero than any in the other."""
    return bool(max(one["low"], -one["high"]) > max(other["high"], -other["low"]))


def is_mediated(parts: pd.DataFrame, mediators: pd.DataFrame, held: Collection[str] = (), n_gaps: int = 1) -> bool:
    """Whether the group clearly acts through variables that twins do not hold."""
    free = mediators.drop(index=list(held), errors="ignore")
    if "indirect" not in clear_parts(parts, n_gaps):
        return bool(set(clear_mediators(mediators, n_gaps)) & set(free.index))  # shares can cancel
    return len(free) == len(mediators) or bool(_clear(free, _PARTS_ERROR))


def direction(one: FloatArray, other: FloatArray, groups: IntArray, weights: FloatArray | None = None) -> int:
    """1 if two columns clearly rise together within the groups, -1 if one falls as the other rises, and else 0."""
    weights = np.ones(len(groups)) if weights is None else weights
    known = (groups >= 0) & (weights > 0) & ~np.isnan(one + other)
    if not known.any():
        return 0
    groups, weights = np.unique(groups[known], return_inverse=True)[1], weights[known]
    first, second = (
        values - (np.bincount(groups, weights * values) / np.bincount(groups, weights))[groups]
        for values in (one[known], other[known])
    )
    products, spreads = weights * first * second, np.average([first**2, second**2], axis=1, weights=weights)
    # The larger of two variances: the sample's own is too small where events are rare.
    variance = max(products @ products, weights @ weights * spreads.prod())
    return int(np.sign(products.sum())) if abs(products.sum()) > 3 * np.sqrt(variance) + _ROUNDING else 0
