"""Fit a variable's engine and score it on held-out rows; for `auto`, choose among several."""

from dataclasses import dataclass

import numpy as np

from fairbench.columns.arrays import FloatArray, IntArray, chunks, kernel
from fairbench.engines.base import CrossFit, Distribution, Engine, Sample, cross_fit_by_group
from fairbench.engines.forests import BinnedForestEngine, ForestEngine
from fairbench.engines.regression import LinearEngine, RoundedEngine, SmoothEngine, SmoothForestEngine

ENGINES: dict[str, type[Engine]] = {
    "linear": LinearEngine,
    "smooth": SmoothEngine,
    "rounded": RoundedEngine,
    "smooth_forest": SmoothForestEngine,
    "binned_forest": BinnedForestEngine,
    "forest": ForestEngine,
}
ENGINE_NAMES = ("auto", *ENGINES)
MOST_SELECTION_ROWS = 20_000
_SMALL_GROUP = 1_000
# A fine scale has this many levels, and none of them holds this share of the rows.
_FINE_SCALE_LEVELS, _FINE_SCALE_SHARE = 20, 0.2
_PINBALL_LEVELS = (np.arange(20) + 0.5) / 20


@dataclass(frozen=True)
class Candidate:
    """An engine, fitted once for each group or once on all rows."""

    engine: Engine
    by_group: bool

    @property
    def name(self) -> str:
        known = {kind: name for name, kind in ENGINES.items()}
        return known.get(type(self.engine), type(self.engine).__name__)

    def cross_fit(self, sample: Sample) -> CrossFit:
        return cross_fit_by_group(self.engine, sample) if self.by_group else self.engine._cross_fit(sample)


@dataclass(frozen=True)
class Selection:
    """The chosen fit, and one record of scores for each candidate."""

    full: Distribution
    held_out: Distribution
    scores: list[dict[str, object]]
    too_simple: frozenset[tuple[str, bool]]  # the name and `by_group` of each simpler candidate, which lost


def select(
    engine: str | Engine, sample: Sample, grouped: bool, ruled_out: frozenset[tuple[str, bool]] = frozenset()
) -> Selection:
    """Take the first candidate within one standard error of the best held-out score.

    `grouped` says that the first parent column is the protected group. `ruled_out` are candidates not to try.
    """
    if engine == "auto":
        candidates = [each for each in _candidates(sample, grouped) if (each.name, each.by_group) not in ruled_out]
    else:
        candidates = [Candidate(ENGINES[engine]() if isinstance(engine, str) else engine, grouped)]
    trial = sample
    if len(candidates) > 1 and len(sample.values) > MOST_SELECTION_ROWS:
        groups = sample.parents[:, 0] if grouped else np.zeros(len(sample.values))
        trial = sample.take(thin(groups, sample.keys, MOST_SELECTION_ROWS))
    fits = [candidate.cross_fit(trial) for candidate in candidates]
    losses = np.array([_losses(fit.held_out, trial) for fit in fits])
    excess = losses - losses[np.nanargmin(losses.mean(axis=1))]
    errors = excess.std(axis=1) / np.sqrt(excess.shape[1])
    chosen = int(np.argmax(excess.mean(axis=1) <= errors))
    fit = fits[chosen] if trial is sample else candidates[chosen].cross_fit(sample)
    scores: list[dict[str, object]] = [
        {
            "engine": candidate.name,
            "by_group": candidate.by_group,
            "rule": "RPS" if sample.n_levels else "CRPS",
            "score": float(losses[i].mean()),
            "standard_error": float(errors[i]),
            "chosen": i == chosen,
        }
        for i, candidate in enumerate(candidates)
    ]
    return Selection(
        fit.fit_all(), fit.held_out, scores, frozenset((each.name, each.by_group) for each in candidates[:chosen])
    )


def thin(groups: FloatArray | IntArray, keys: IntArray, most: int) -> IntArray:
    """At most `most` rows, those with the lowest keys in each group, taken from the largest groups first."""
    members = sorted((np.flatnonzero(groups == group) for group in np.unique(groups)), key=len)
    kept = []
    for done, rows in enumerate(members):
        kept.append(rows[np.argsort(keys[rows])[: most // (len(members) - done)]])
        most -= len(kept[-1])
    return np.sort(np.concatenate(kept))


def _candidates(sample: Sample, grouped: bool) -> list[Candidate]:
    """The candidates of `auto`, simplest first. Where the group is no parent, each is shared by all groups."""
    linear, smooth = LinearEngine(), SmoothEngine()
    continuous = sample.n_levels is None
    candidates = [Candidate(linear, False)]
    if grouped and sample.parents.shape[1] == 1:
        return [*candidates, *[Candidate(smooth, False)] * continuous, Candidate(linear, True)]
    # Large groups gain little by sharing a discrete variable's model: the random draw is most of its twins' error.
    if grouped and (continuous or np.unique(sample.parents[:, 0], return_counts=True)[1].min() < _SMALL_GROUP):
        candidates += [Candidate(smooth, False), Candidate(linear, True)]
    candidates.append(Candidate(smooth, grouped))
    if continuous:
        candidates.append(Candidate(SmoothForestEngine()._sharing_fits_with(smooth), grouped))
    elif (sample.n_levels or 0) >= _FINE_SCALE_LEVELS and np.bincount(
        sample.values.astype(np.int64)
    ).max() < _FINE_SCALE_SHARE * len(sample.values):
        candidates.append(Candidate(RoundedEngine(), grouped))
    return [*candidates, Candidate(BinnedForestEngine(), grouped)]


def _losses(held_out: Distribution, sample: Sample) -> FloatArray:
    """Each row's ranked probability score, or its CRPS as twice the mean pinball loss."""
    keyed = np.column_stack([sample.parents, sample.keys])
    losses = np.empty(len(keyed))
    for rows in chunks(len(keyed), sample.n_levels or 128):
        if sample.n_levels:
            table = np.ascontiguousarray(held_out.cumulative(keyed[rows], sample.n_levels), dtype=float)
            losses[rows] = _ranked_probability_scores(table, sample.values[rows])
        else:
            misses = sample.values[rows, None] - held_out.quantiles(keyed[rows], _PINBALL_LEVELS)
            losses[rows] = 2 * (misses * (_PINBALL_LEVELS - (misses < 0))).mean(axis=1)
    return losses


@kernel
def _ranked_probability_scores(cumulative: FloatArray, codes: FloatArray) -> FloatArray:
    """The squared distance between each row's CDF and the step at its observed code."""
    scores = np.zeros(len(codes))
    for row in range(len(codes)):
        for code in range(cumulative.shape[1] - 1):
            scores[row] += (cumulative[row, code] - (codes[row] <= code)) ** 2
    return scores
