"""How well a model of a variable does on rows that it has not seen."""

import numpy as np

from fairbench.columns.arrays import FloatArray, chunks, kernel
from fairbench.engines.base import Distribution, Sample
from fairbench.engines.models.forests import BinnedForestEngine

_PINBALL_LEVELS = (np.arange(20) + 0.5) / 20


def losses(held_out: Distribution, sample: Sample) -> FloatArray:
    """Each row's ranked probability score, or its CRPS as twice the mean pinball loss, times its relative weight."""
    keyed = np.column_stack([sample.parents, sample.keys])
    scores = np.empty(len(keyed))
    for rows in chunks(len(keyed), sample.n_levels or 128):
        if sample.n_levels:
            table = np.ascontiguousarray(held_out.cumulative(keyed[rows], sample.n_levels), dtype=float)
            scores[rows] = _ranked_probability_scores(table, sample.values[rows])
        else:
            misses = sample.values[rows, None] - held_out.quantiles(keyed[rows], _PINBALL_LEVELS)
            scores[rows] = 2 * (misses * (_PINBALL_LEVELS - (misses < 0))).mean(axis=1)
    return scores * (sample.counts / sample.counts.mean())


def first_as_good(losses: dict[str, FloatArray], slack: float = 0.0) -> str:
    """The first model whose mean loss is within one standard error, and this share, of the least."""
    best = min(losses.values(), key=np.mean)
    errors = {name: (own - best).std() / len(own) ** 0.5 for name, own in losses.items()}
    return next(name for name, own in losses.items() if own.mean() <= (1 + slack) * best.mean() + errors[name])


def group_left(held_out: Distribution, sample: Sample) -> float:
    """How much held-out quantiles help a small forest to tell the group, beyond the parents' ranks in the group.

    It is a share of the forest's Brier score, less two standard errors.
    """
    rng, groups = np.random.default_rng(sample.seed), sample.parents[:, 0]
    below, at = held_out.cdf(np.column_stack([sample.parents, sample.keys]), sample.values)
    X = np.column_stack([sample.parents[:, 1:], below + rng.random(len(at)) * (at - below)])
    for group in np.unique(groups):
        rows, numbers = rng.permutation(np.flatnonzero(groups == group)), np.flatnonzero(~sample.nominal[1:])
        X[np.ix_(rows, numbers)] = X[np.ix_(rows, numbers)].argsort(axis=0, kind="stable").argsort(axis=0) / len(rows)
    coarse, both = np.r_[np.flatnonzero(~sample.nominal[1:]), -1], []
    X[:, coarse] = np.floor(X[:, coarse] * 24)  # trees grow faster on few values
    for quantiles in (rng.permutation(X[:, -1]), X[:, -1]):
        parents, nominal = np.column_stack([X[:, :-1], quantiles]), np.zeros(X.shape[1], dtype=bool)
        told = Sample(parents, groups, nominal, int(groups.max()) + 1, (), sample.keys, sample.seed, sample.weights)
        both.append(losses(BinnedForestEngine(12, min_samples_leaf=40, min_gain=1.0)._cross_fit(told).held_out, told))
    gains = (both[0] - both[1]) / max(both[0].mean(), 1e-9)
    return float(gains.mean() - 2 * gains.std() / len(gains) ** 0.5)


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
