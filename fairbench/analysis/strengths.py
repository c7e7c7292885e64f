"""How strong a hidden cause each measured variable would be, had it not been recorded.

Refitting the engines without each variable would cost more than the whole audit. So these figures come from additive
models, fitted by least squares, from which a variable is dropped in closed form. All predictions are held out.
"""

import numpy as np
import pandas as pd

from fairbench.adapt.fitter import Fitter
from fairbench.analysis.odds import by_side, weights_variance
from fairbench.columns.arrays import BoolArray, FloatArray, IntArray, thin
from fairbench.columns.kinds import Column

_MOST_ROWS, _FOLDS, _RIDGE = 10_000, 5, 0.1
_KNOTS, _MOST_LEVELS, _FEWEST_OF_A_LEVEL = 5, 40, 10


def strengths(
    fitter: Fitter, names: tuple[str, ...], y: FloatArray, baseline: BoolArray, others: BoolArray
) -> pd.DataFrame:
    """For each variable, its shares of what the other variables leave unexplained: in the `outcome` and the `group`."""
    if not names:
        return pd.DataFrame(columns=["outcome", "group"], dtype=float)
    rows, used = fitter.rows, np.flatnonzero(baseline | others)
    weights = np.ones(len(y)) if rows.weights is None else rows.weights
    kept = used[thin(others[used].astype(np.int64), rows.keys[used], _MOST_ROWS)]
    totals = np.where(others[kept], weights @ others, weights @ baseline)
    y, baseline, others, folds = y[kept], baseline[kept], others[kept], rows.keys[kept] % _FOLDS
    counts = by_side(weights[kept], baseline, others)
    weights = counts * totals / np.where(others, others.sum(), baseline.sum())
    blocks = [_terms(fitter.schema.columns[name], rows.data[name][kept]) for name in names]

    expected = np.empty((len(y), 1 + len(names)))
    for side in (baseline, others):
        expected[side] = _held_out([block[side] for block in blocks], y[side], counts[side], folds[side])
    left = weights @ (y[:, None] - expected) ** 2
    scores = _held_out(blocks, others.astype(float), counts, folds).round(9)  # so that rounding breaks no tie
    spread = np.array([weights_variance(each, baseline, others, weights) for each in scores.T])
    kept_shares = {"outcome": np.divide(left[0], left[1:], out=np.ones(len(names)), where=left[1:] > 0)}
    return (1 - pd.DataFrame(kept_shares | {"group": spread[1:] / spread[0]}, list(names))).clip(0, 1)


def _terms(column: Column, values: FloatArray) -> FloatArray:
    """Indicators of a category's commonest levels, or a broken line through a number's quartiles."""
    is_blank = np.isnan(values)
    if column.kind == "nominal" or is_blank.all():
        codes, counts = np.unique(values[~is_blank], return_counts=True)
        common = np.argsort(-counts, kind="stable")[:_MOST_LEVELS]
        terms = [values == code for code in codes[common[counts[common] >= _FEWEST_OF_A_LEVEL]]]
    else:
        knots = np.unique(np.quantile(values[~is_blank], np.linspace(0, 1, _KNOTS), method="nearest"))
        terms = [np.nan_to_num(np.interp(values, knots, peak)) for peak in np.eye(len(knots))]
    return np.column_stack([*terms, is_blank]).astype(float)


def _held_out(blocks: list[FloatArray], target: FloatArray, weights: FloatArray, folds: IntArray) -> FloatArray:
    """Predictions from all blocks of terms, and then a column for each block that is left out."""
    terms, ends = np.column_stack([np.ones(len(target)), *blocks]), np.cumsum([1, *(each.shape[1] for each in blocks)])
    middle, weighted = np.average(target, weights=weights), terms * weights[:, None]
    members = [folds == fold for fold in range(_FOLDS)]
    grams = np.array([weighted[rows].T @ terms[rows] for rows in members])
    moments = np.array([(target[rows] - middle) @ weighted[rows] for rows in members])
    predictions = np.empty((len(target), 1 + len(blocks)))
    for rows, gram, moment in zip(members, grams.sum(axis=0) - grams, moments.sum(axis=0) - moments, strict=True):
        inverse = np.linalg.inv(gram + _RIDGE * np.eye(len(gram)))
        slopes = inverse @ moment
        without = [
            slopes - inverse[:, block] @ np.linalg.solve(inverse[block, block], slopes[block])
            for block in map(slice, ends[:-1], ends[1:])
        ]
        predictions[rows] = middle + terms[rows] @ np.column_stack([slopes, *without])
    return predictions
