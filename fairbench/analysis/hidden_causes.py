"""How far a hidden cause can move the parts of a gap (Chernozhukov et al., Long Story Short, arXiv:2112.13398).

The direct part is one comparison of matched people: given the background and the mediators. The indirect part is that
given the background alone, less the direct part. A hidden cause can bias both, so for it the two bounds add up.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fairbench.analysis.means import FEW_UNMATCHED

_ROUNDING = 1e-12


def bias_factor(outcome: Any, group: Any) -> Any:
    """The most that a hidden cause with these two shares can move a part, in units of its `bias_scale`."""
    return np.sqrt(outcome * group / np.maximum(1 - group, _ROUNDING))


def equal_share(factor: Any) -> Any:
    """The share that gives this `bias_factor` if it holds for both the outcome and the group."""
    with np.errstate(divide="ignore"):
        return 2 / (1 + np.sqrt(1 + 4 / np.square(factor)))


@dataclass(frozen=True, eq=False)
class Exposure:
    """One comparison's σν, its share of unmatched people, and the `strengths` of the variables that it matches on."""

    scale: float
    unmatched: float = 0.0
    strengths: pd.DataFrame | None = None


@dataclass(frozen=True, eq=False)
class Robustness:
    """`table` is what `sensitivity` returns. By part, `measured` has each variable's two shares and their `strength`.

    The parts that are `unsure` rest on poor overlap, where ν is larger than the rows can show.
    """

    table: pd.DataFrame
    measured: dict[str, pd.DataFrame]
    unsure: set[str]

    @classmethod
    def of(cls, parts: pd.DataFrame, matched: Exposure, unmediated: Exposure | None = None) -> "Robustness":
        """`unmediated` matches on the background alone. It is None if there are no mediators."""
        sources = {"direct": [matched], "indirect": [] if unmediated is None else [matched, unmediated]}
        measured, records = {part: _largest(own) for part, own in sources.items()}, {}
        for part, own in sources.items():
            (estimate, low, high), scale = parts.loc[part], sum(each.scale for each in own)
            records[part] = {
                "estimate": estimate,
                "robustness": _needed(abs(estimate), scale),
                "interval_robustness": _needed(max(low, -high), scale),
                "bias_scale": scale,
                **measured[part]["strength"].rename("strength: {}".format),
            }
        unsure = {part for part, own in sources.items() if any(each.unmatched > FEW_UNMATCHED for each in own)}
        table = pd.DataFrame(list(records.values()), list(records), dtype=float).fillna(0.0)
        return cls(table, measured, unsure)


def _needed(distance: float, scale: float) -> float:
    """The strength that moves a part this far."""
    if distance <= _ROUNDING:
        return 0.0
    return float(equal_share(distance / scale)) if scale else 1.0


def _largest(exposures: list[Exposure]) -> pd.DataFrame:
    """Each variable's shares in the comparison in which it is stronger, the strongest variable first."""
    tables = [each.strengths for each in exposures if each.strengths is not None and len(each.strengths)]
    if not tables:
        return pd.DataFrame(columns=["outcome", "group", "strength"], dtype=float)
    shares = pd.concat(tables)
    shares["strength"] = equal_share(bias_factor(shares["outcome"], shares["group"]))
    shares = shares.sort_values("strength", ascending=False, kind="stable")
    return shares[~shares.index.duplicated()]
