"""How well a model of a variable does on rows that it has not seen."""

import numpy as np

from fairbench.columns.arrays import FloatArray, chunks, kernel
from fairbench.engines.base import Distribution, Sample

_PINBALL_LEVELS = (np.arange(20) + 0.5) / 20
_NUDGED_ROWS, _NUDGE = 2_000, 0.05  # in ranks


def losses(held_out: Distribution, sample: Sample) -> FloatArray:
    """Each row's ranked probability score, or its CRPS as twice the mean pinball loss."""
    keyed = np.column_stack([sample.parents, sample.keys])
    scores = np.empty(len(keyed))
    for rows in chunks(len(keyed), sample.n_levels or 128):
        if sample.n_levels:
            table = np.ascontiguousarray(held_out.cumulative(keyed[rows], sample.n_levels), dtype=float)
            scores[rows] = _ranked_probability_scores(table, sample.values[rows])
        else:
            misses = sample.values[rows, None] - held_out.quantiles(keyed[rows], _PINBALL_LEVELS)
            scores[rows] = 2 * (misses * (_PINBALL_LEVELS - (misses < 0))).mean(axis=1)
    return scores


def fragility(held_out: Distribution, sample: Sample) -> float:
    """How far a continuous variable's distribution over all rows moves when each parent is nudged by a few ranks.

    A twin's parents are near real ones, but break any exact relation among them, such as a bill's with its payment.
    A model that leans on one predicts well and adapts wildly. This is in the CRPS's unit, and is added to it.
    """
    rng, step = np.random.default_rng(sample.seed), -(-len(sample.values) // _NUDGED_ROWS)
    keyed = np.column_stack([sample.parents, sample.keys])[::step]
    nudged = keyed.copy()
    for column in np.flatnonzero(~sample.nominal):
        # Values change places among the rows, so each parent keeps its own distribution.
        order = np.argsort(keyed[:, column], kind="stable")
        moved = np.argsort(np.linspace(0, 1, len(order)) + _NUDGE * rng.normal(size=len(order)))
        nudged[order, column] = keyed[order[moved], column]
    before, after = (np.sort(held_out.quantiles(rows, _PINBALL_LEVELS), axis=None) for rows in (keyed, nudged))
    return float(np.abs(after - before).mean())


@kernel
def _ranked_probability_scores(cumulative: FloatArray, codes: FloatArray) -> FloatArray:
    """The squared distance between each row's CDF and the step at its observed code."""
    scores = np.zeros(len(codes))
    for row in range(len(codes)):
        for code in range(cumulative.shape[1] - 1):
            scores[row] += (cumulative[row, code] - (codes[row] <= code)) ** 2
    return scores
