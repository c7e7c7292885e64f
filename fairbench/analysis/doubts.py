"""What can make a model's audit mean something other than it seems to. Each gives a sentence, if there is cause."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import pandas as pd

from fairbench.analysis.evidence import direction
from fairbench.analysis.outputs import Outputs
from fairbench.columns.arrays import BoolArray, FloatArray, IntArray
from fairbench.columns.asking import AskedModel
from fairbench.columns.rows import Rows
from fairbench.errors import counted, listing

_MOST_ASKED_AGAIN = 2_500  # of each side


def of_columns(model: AskedModel, X: pd.DataFrame, known: Collection[Any]) -> Iterator[str]:
    if outside := [name for name in X if name not in known]:
        yield (
            "Columns outside the graph keep their values in twins, and any gap that they carry is put down to the "
            f"last mediator: {listing(outside)}. Add them to the graph."
        )
    if model.reads_by_position and X.shape[1] > 1:
        yield (
            f"The model knows its columns only by position, so it gets them in the order of X: {listing(X.columns)}. "
            "Make sure that it was fitted in that order."
        )


def of_weight_columns(names: Collection[Any]) -> str | None:
    if not names:
        return None
    return (
        f"The model needs {listing(names)}, which holds the sampling weights. A weight says how many people a row "
        "stands for, and should be no feature. Twins keep it."
    )


def of_direction(outputs: Outputs, labels: pd.Series | None, rows: Rows, positive: Any) -> str | None:
    link = 0 if labels is None else direction(outputs.values, labels.to_numpy(), rows.groups, rows.weights)
    if link < 0:
        return (
            "The model's outputs are high where y is low, so gaps of opposite signs point the same way. If that is not "
            "meant, check which label is positive, and that the model scores that one."
        )
    if not link and positive not in (None, outputs.label) and not (positive == 1 and outputs.are_shares):
        return (
            f"positive={positive!r} does not change the model's outputs, as it does not say which label they are for. "
            "They are taken to be for that one."
        )
    return None


def of_threshold(values: FloatArray, threshold: float | None) -> str | None:
    if threshold is None or values.min() < threshold <= values.max():
        return None
    return (
        f"threshold={threshold:g} gives everyone one decision: the model's outputs run from {values.min():.3g} to "
        f"{values.max():.3g}."
    )


def of_unlabelled(labels: pd.Series | None, groups: IntArray) -> str | None:
    if labels is None or not (left_out := np.count_nonzero(labels.isna() & (groups >= 0))):
        return None
    return (
        f"{counted(left_out, 'row')} with a missing outcome left out of both gaps, so that they rest on the same "
        f"{np.count_nonzero(groups >= 0) - left_out:,} rows. Pass no y for the model's gap on all rows."
    )


def of_unsteadiness(outputs: Outputs, X: pd.DataFrame, sides: tuple[BoolArray, BoolArray]) -> str | None:
    """Ask again as twins are asked, in other company and order, which also shows a lottery with a fixed seed."""
    again = [np.random.default_rng(0).permutation(np.flatnonzero(side))[:_MOST_ASKED_AGAIN] for side in sides]
    changed = sum(outputs.differ(outputs.values[rows], outputs(X.iloc[rows])).sum() for rows in again if len(rows))
    if not changed:
        return None
    return (
        f"Asked again about the same people, the model changed {changed:,} of {sum(map(len, again)):,} answers: it "
        "answers at random, or by the other rows or their order. Its own lottery cannot be told from an effect on a "
        "person, so `flip_chance` is left empty. Audit a function that gives each row's chance of a positive decision."
    )
