"""How strong a hidden cause must be to explain away the parts of a gap."""

from typing import Any

import pandas as pd

from fairbench.analysis.decomposition import gaps_in
from fairbench.estimators.adapter import FairAdapter


def sensitivity(
    adapter: FairAdapter,
    X: pd.DataFrame,
    y: Any,
    *,
    positive: Any = None,
    predicted: bool = False,
    sample_weight: Any = None,
) -> pd.DataFrame:
    """For the direct and the indirect part of `decompose_gap`, which explains the arguments.

    A hidden cause explains a share c_y of what the measured variables leave of the variance of y, and a share c_d of
    the mean square of the factors that match the groups. It then moves a part by at most::

        bias_scale * sqrt(c_y * c_d / (1 - c_d))

    For the indirect part, take its shares with or without the mediators, whichever give more. That covers any
    unrecorded cause of two of the group, the mediators and y, as long as the group does not affect it. It does not
    cover a wrong causal order, errors of measurement, or rows that were selected by y.

    Returns the rows "direct" and "indirect", with

    - `estimate`: the part;
    - `robustness`: the c_y = c_d at which the bound reaches it. It is 0 if the part is 0 or the groups overlap too
      little to tell it, and else 1 if `bias_scale` is 0. Under any warning of poor overlap it may be too high;
    - `interval_robustness`: the same for the end of the 95% interval that faces zero; 0 if that holds zero;
    - `bias_scale`;
    - "strength: NAME" for each measured variable: the c_y = c_d with the bound that it would have, were it hidden.
    """
    gaps = gaps_in(adapter, X, y, positive=positive, predicted=predicted, sample_weight=sample_weight)
    gap = gaps.decompose(by_mediator=False, robustness=True)
    gap.warn()
    assert gap.robustness is not None
    return gap.robustness.table
