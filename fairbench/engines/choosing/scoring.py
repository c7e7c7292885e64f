"""How well a model of a variable does on rows that it has not seen."""

import numpy as np

from fairbench.columns.arrays import FloatArray, chunks, kernel
from fairbench.engines.base import Distribution, Sample

_PINBALL_LEVELS = (np.arange(20) + 0.5) / 20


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


def first_as_good(losses: dict[str, FloatArray]) -> str:
    """The first model whose mean loss is within one standard error of the least."""
    best = min(losses.values(), key=np.mean)
    return next(name for name, own in losses.items() if (own - best).mean() <= (own - best).std() / len(own) ** 0.5)


def records(losses: dict[str, FloatArray], sample: Sample, chosen: str) -> list[dict[str, object]]:
    """Each model's score, with the standard error of its distance from the best."""
    best, rule = min(losses.values(), key=np.mean), "RPS" if sample.n_levels else "CRPS"
    return [
        {"engine": name, "rule": rule, "score": float(own.mean()), "chosen": name == chosen}
        | {"standard_error": float((own - best).std() / len(own) ** 0.5)}
        for name, own in losses.items()
    ]


@kernel
def _ranked_probability_scores(cumulative: FloatArray, codes: FloatArray) -> FloatArray:
    """The squared distance between each row's CDF and the step at its observed code."""
    scores = np.zeros(len(codes))
    for row in range(len(codes)):
        for code in range(cumulative.shape[1] - 1):
            scores[row] += (cumulative[row, code] - (codes[row] <= code)) ** 2
    return scores
