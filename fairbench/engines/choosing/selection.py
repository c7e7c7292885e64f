"""Fit a variable's engine and score it on held-out rows; for `auto`, choose among several."""

from dataclasses import dataclass, replace

import numpy as np

from fairbench.columns.arrays import FloatArray, IntArray
from fairbench.engines.base import CrossFit, Distribution, Engine, Sample, join_groups, split_by_group
from fairbench.engines.choosing import scoring
from fairbench.engines.models.forests import BinnedForestEngine, ForestEngine
from fairbench.engines.models.location_scale import NARROW
from fairbench.engines.models.regression import (
    LinearEngine,
    RoundedEngine,
    SmoothEngine,
    SmoothForestEngine,
    with_residual_forest,
)
from fairbench.engines.stopping import checkpoint
from fairbench.engines.wrappers.coarsening import Coarsener
from fairbench.engines.wrappers.condensing import Condenser
from fairbench.engines.wrappers.hurdle import Hurdle, split_at_point

ENGINES: dict[str, type[Engine]] = {
    "linear": LinearEngine,
    "smooth": SmoothEngine,
    "rounded": RoundedEngine,
    "smooth_forest": SmoothForestEngine,
    "binned_forest": BinnedForestEngine,
    "forest": ForestEngine,
}
ENGINE_NAMES = ("auto", *ENGINES)
_TAKE_WIDE_SAMPLES = set(ENGINES.values()) - {ForestEngine}
# `auto` chooses on this many rows times parents, within these bounds on the rows.
_SELECTION_CELLS, _SELECTION_ROWS = 40_000, (4_000, 20_000)
_SMALL_GROUP = 1_000
# A fine scale has this many levels, and none of them holds this share of the rows.
_FINE_SCALE_LEVELS, _FINE_SCALE_SHARE = 20, 0.2


@dataclass(frozen=True)
class Candidate:
    """An engine, fitted once for each group or once on all rows."""

    engine: Engine
    by_group: bool

    @property
    def name(self) -> str:
        known = {kind: name for name, kind in ENGINES.items()}
        return known.get(type(self.engine), type(self.engine).__name__)


def _cross_fit_all(candidates: list[Candidate], sample: Sample) -> list[CrossFit]:
    """The smooth engine's fits also serve the forest on its residuals."""
    fits: list[CrossFit] = []
    smooth: dict[int, CrossFit] = {}
    for candidate in candidates:
        checkpoint()
        engine, parts = candidate.engine, split_by_group(sample) if candidate.by_group else {-1: sample}
        if type(engine) is SmoothForestEngine and parts.keys() <= smooth.keys():
            own = {group: with_residual_forest(smooth[group], part) for group, part in parts.items()}
        else:
            own = {group: engine._cross_fit(part) for group, part in parts.items()}
        if type(engine) is SmoothEngine:
            smooth |= own
        fits.append(join_groups(own) if candidate.by_group else own[-1])
    return fits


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
    # The paper's engine, and the user's own, get the parents and levels as they are.
    if engine == "forest" or (isinstance(engine, Engine) and type(engine) not in _TAKE_WIDE_SAMPLES):
        return _select(engine, sample, grouped, ruled_out)
    if sample.point_masses and _every_group_leaves_the_point(sample, grouped):
        # Each part gets its own parents and its own engine. The scores are those of the other values.
        off_point, others = split_at_point(sample)
        chance, rest = select(engine, off_point, grouped), select(engine, others, grouped, ruled_out)
        return replace(
            rest, full=Hurdle(sample, chance.full, rest.full), held_out=Hurdle(sample, chance.held_out, rest.held_out)
        )
    coarsener = Coarsener(sample, grouped)
    condenser = Condenser(coarsener.sample, grouped)
    selection = _select(engine, condenser.sample, grouped, ruled_out)
    full, held_out = (
        coarsener.wrap(condenser.wrap(distribution, takes_keys), takes_keys)
        for distribution, takes_keys in ((selection.full, False), (selection.held_out, True))
    )
    return replace(selection, full=full, held_out=held_out)


def _every_group_leaves_the_point(sample: Sample, grouped: bool) -> bool:
    groups = sample.parents[:, 0].astype(np.int64) if grouped else np.zeros(len(sample.values), np.int64)
    return bool(np.bincount(groups, sample.values != sample.point_masses[0]).min() >= 10)


def _select(engine: str | Engine, sample: Sample, grouped: bool, ruled_out: frozenset[tuple[str, bool]]) -> Selection:
    if engine == "auto":
        candidates = [each for each in _candidates(sample, grouped) if (each.name, each.by_group) not in ruled_out]
    else:
        candidates = [Candidate(ENGINES[engine]() if isinstance(engine, str) else engine, grouped)]
    trial = sample
    most = int(np.clip(_SELECTION_CELLS // max(sample.parents.shape[1], 1), *_SELECTION_ROWS))
    if len(candidates) > 1 and len(sample.values) > 1.5 * most:
        groups = sample.parents[:, 0] if grouped else np.zeros(len(sample.values))
        trial = sample.take(thin(groups, sample.keys, most))
    fits = _cross_fit_all(candidates, trial)
    losses = np.array([scoring.losses(fit.held_out, trial) for fit in fits])
    if len(fits) > 1 and trial.n_levels is None and np.count_nonzero(~trial.nominal) > 2:
        losses += np.array([[scoring.fragility(fit.held_out, trial)] for fit in fits])
    excess = losses - losses[np.nanargmin(losses.mean(axis=1))]
    errors = excess.std(axis=1) / np.sqrt(excess.shape[1])
    # A smooth model for all groups holds the others as special cases, and adapts much better where it is right.
    allowances = [2 if (each.name, each.by_group) == ("smooth", False) else 1 for each in candidates]
    chosen = int(np.argmax(excess.mean(axis=1) <= errors * allowances))
    fit = fits[chosen] if trial is sample else fits[chosen].on_more_rows(sample)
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
        fit.full, fit.held_out, scores, frozenset((each.name, each.by_group) for each in candidates[:chosen])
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
    # A continuous one's they share until they are larger still, or always if its few parents make trying cheap.
    small = (np.inf if sample.parents.shape[1] <= NARROW else 5 * _SMALL_GROUP) if continuous else _SMALL_GROUP
    if grouped and np.unique(sample.parents[:, 0], return_counts=True)[1].min() < small:
        candidates += [Candidate(smooth, False), Candidate(linear, True)]
    candidates.append(Candidate(smooth, grouped))
    if continuous:
        candidates.append(Candidate(SmoothForestEngine(), grouped))
    elif (sample.n_levels or 0) >= _FINE_SCALE_LEVELS and np.bincount(
        sample.values.astype(np.int64)
    ).max() < _FINE_SCALE_SHARE * len(sample.values):
        candidates.append(Candidate(RoundedEngine(), grouped))
    # With more rows, leaves are larger and each tree is less noisy.
    n_trees = 48 if len(sample.values) <= 10_000 else 32 if len(sample.values) <= 20_000 else 24
    return [*candidates, Candidate(BinnedForestEngine(n_trees), grouped)]
