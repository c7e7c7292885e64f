"""`auto`: of a few models of all rows, the one in which the groups differ least."""

from dataclasses import replace

import numpy as np

from fairbench.columns.arrays import FloatArray, thin
from fairbench.columns.weights import as_evidence
from fairbench.engines.base import Sample, groups_of
from fairbench.engines.choosing import scoring
from fairbench.engines.choosing.candidates import Candidate, by_forest, by_ranks, by_regression
from fairbench.engines.choosing.selection import Selection, select
from fairbench.engines.models.rank_basis import KNOTS
from fairbench.engines.wrappers.coarsening import Coarsener
from fairbench.engines.wrappers.condensing import MOST_PARENTS
from fairbench.engines.wrappers.hurdle import every_group_leaves_the_point, join_at_point, split_at_point

_SCORED_ROWS = 4_000
_FEWEST_ROWS, _MOST_TIED = 50, 0.02  # for a model of location and scale
_MOST_MISPLACED = 0.2
_BETTER, _CLEARLY_BETTER = 0.01, 0.05  # shares of the held-out score
_MOST_LEFT = 0.003  # for each parent, as a model for each group is the noisier the more there are


def choose(sample: Sample, grouped: bool, cuts: FloatArray, unordered: bool) -> Selection:
    """`cuts` are the places that part no equal values, and `unordered` says that the codes' order is made up."""
    groups = groups_of(sample.parents, grouped)
    sample = replace(sample, weights=as_evidence(sample.weights, groups))  # it may be one part of a larger sample
    if np.ptp(np.searchsorted(cuts, sample.values)) == 0:
        return replace(select("linear", sample, grouped=False), alike=np.zeros(groups.max() + 1, np.int64))
    coarsener = Coarsener(sample, grouped, KNOTS if unordered else None, on_evidence=True)
    sample, cuts = coarsener.sample, cuts[: coarsener.sample.n_levels]
    candidates = {each.name: each for each in _candidates(sample, grouped, cuts, unordered)}
    trial = sample.take(thin(groups, sample.keys, _SCORED_ROWS))
    can_split = sample.point_masses and every_group_leaves_the_point(sample, grouped)
    if can_split and _misplaces_the_point(next(iter(candidates.values())), trial):
        off_point, others = split_at_point(sample)
        chance, rest = choose(off_point, grouped, np.arange(2.0), False), choose(others, grouped, cuts, False)
        assert chance.alike is not None and rest.alike is not None
        for record in rest.scores if chance.alike.any() else ():
            record["effect"] = f"point mass, {record['effect']}".removesuffix(", none")
        alike = np.unique(chance.alike * len(rest.alike) + rest.alike, return_inverse=True)[1]
        return replace(rest, fit=join_at_point(sample, chance.fit, rest.fit), alike=alike)
    losses = {name: scoring.losses(each.fit.held_out, trial) for name, each in candidates.items()}
    chosen = _least_different(candidates, losses, grouped)
    if _leaves_an_effect(chosen, trial):
        name = "smooth_forest" if "smooth" in candidates else "binned_forest"
        chosen = Candidate(name, select(name, sample, grouped).fit, np.arange(groups.max() + 1), ("all",), np.inf)
        candidates[name], losses[name] = chosen, scoring.losses(chosen.fit.held_out, trial)
    scores = scoring.records(losses, sample, chosen.name)
    for record, each in zip(scores, candidates.values(), strict=True):
        effect = ", ".join(each.effect + ("shares",) * coarsener.by_group) or "none"
        record |= {"by_group": each.effect == ("all",), "effect": effect}
    alike = np.arange(groups.max() + 1) if coarsener.by_group else chosen.alike
    return Selection(coarsener.wrap(chosen.fit), scores, alike, by_ranks=chosen.name.endswith("ranks"))


def _candidates(sample: Sample, grouped: bool, cuts: FloatArray, unordered: bool) -> list[Candidate]:
    """The rank model, which suits every kind of variable, and then those that suit this one."""
    is_category, n = unordered and (sample.n_levels or 0) > 2, len(sample.values)
    ranks = by_ranks(sample, grouped, cuts, bend=not is_category)
    if sample.n_levels:
        needs_forest = sample.parents.shape[1] > grouped and (is_category or not grouped)
        return [ranks, by_forest(sample, grouped, ranks)] if needs_forest else [ranks]
    is_tied = sample.point_masses or np.bincount(np.searchsorted(cuts, sample.values)).max() > _MOST_TIED * n + 4
    if is_tied or n < _FEWEST_ROWS or not np.ptp(sample.parents, axis=0).any():
        return [ranks]
    return [ranks, *by_regression(sample, grouped, ranks.alike)]


def _misplaces_the_point(ranks: Candidate, trial: Sample) -> bool:
    """A point mass with causes of its own is no end of a ladder of ranks, and needs a model of its own."""
    point, keyed = trial.point_masses[0], np.column_stack([trial.parents, trial.keys])
    below, at = ranks.fit.held_out.cdf(keyed, np.full(len(keyed), point))
    is_point, weights = trial.values == point, trial.counts
    misses = (weights * (is_point - (at - below)))[np.argsort(at - below, kind="stable")]
    misplaced, count = sum(abs(part.sum()) for part in np.array_split(misses, 5)), weights @ is_point
    return bool(misplaced > _MOST_MISPLACED * count + 4 * np.sqrt(weights**2 @ is_point))


def _leaves_an_effect(chosen: Candidate, trial: Sample) -> bool:
    """An effect that needed more than a level and a spread may be of a shape that the terms only approach."""
    n_parents = trial.parents.shape[1] - 1
    if not set(chosen.effect) - {"level", "spread"} or chosen.name == "binned_forest":
        return False
    # Of more parents, a model for each group would see only a summary.
    return 0 < n_parents <= MOST_PARENTS and scoring.group_left(chosen.fit.held_out, trial) > _MOST_LEFT * n_parents


def _least_different(candidates: dict[str, Candidate], losses: dict[str, FloatArray], grouped: bool) -> Candidate:
    """The rank model comes first. Where there is no group to differ, the model that predicts best is taken."""
    ranks, *others = candidates

    def first(*names: str, slack: float = 0.0) -> Candidate:
        return candidates[scoring.first_as_good({name: losses[name] for name in names}, slack)]

    if "smooth" not in others:
        return first(ranks, *others)
    rival = first(*others)
    if not grouped:
        return first(rival.name, ranks, slack=_BETTER)
    rival = min(rival, candidates["smooth"], key=lambda candidate: candidate.cost)
    if rival.fits and first(ranks, rival.name, slack=_CLEARLY_BETTER) is rival:
        return rival
    return min(rival, candidates[ranks], key=lambda candidate: candidate.cost)
