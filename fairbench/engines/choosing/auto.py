"""`auto`: of a few models of all rows, the one in which the groups differ least."""

from dataclasses import dataclass, replace

import numpy as np

from fairbench.columns.arrays import FloatArray, IntArray, thin
from fairbench.engines.base import N_FOLDS, CrossFit, Sample, groups_of, with_classes
from fairbench.engines.choosing import scoring
from fairbench.engines.choosing.cells import Cells
from fairbench.engines.choosing.evidence import RankFit
from fairbench.engines.choosing.selection import Selection, select
from fairbench.engines.models.forests import BinnedForestEngine
from fairbench.engines.models.location_scale import FoldStandardisers, LocationScale, Standardiser
from fairbench.engines.models.marginal import Marginal
from fairbench.engines.models.rank_basis import KNOTS
from fairbench.engines.models.regression import LinearEngine
from fairbench.engines.models.terms import Design, Indicators, Product
from fairbench.engines.wrappers.coarsening import Coarsener
from fairbench.engines.wrappers.condensing import Condenser

_SCORED_ROWS = 4_000
_FEWEST_ROWS, _MOST_TIED = 50, 0.05  # for a model of location and scale
# In degrees of freedom. Bends in a parent that twins move add noise, and a model that fits as it is adds least.
_BENT, _FITTING = 3, -1
_CLEARLY_BETTER, _MOST_LEFT = 0.05, 0.002


@dataclass(frozen=True)
class _Candidate:
    name: str
    fit: CrossFit
    alike: IntArray
    effect: tuple[str, ...]
    cost: float  # the degrees of freedom of the group's effect, and a handicap if there is one
    fits: bool = False  # location and scale are all that the parents change


def choose(sample: Sample, grouped: bool, cuts: FloatArray, unordered: bool) -> Selection:
    """`cuts` are the places that part no equal values, and `unordered` says that the codes' order is made up."""
    if np.ptp(np.searchsorted(cuts, sample.values)) == 0:
        n_groups = groups_of(sample.parents, grouped).max() + 1
        return replace(select("linear", sample, grouped=False), alike=np.zeros(n_groups, np.int64))
    coarsener = Coarsener(sample, grouped, KNOTS if unordered else None, on_evidence=True)
    sample, cuts = coarsener.sample, cuts[: coarsener.sample.n_levels]
    is_category = unordered and (sample.n_levels or 0) > 2
    champion = _by_ranks(sample, grouped, cuts, bend=not is_category)
    candidates = [champion]
    most_tied = np.bincount(np.searchsorted(cuts, sample.values)).max() / len(sample.values)
    if sample.n_levels is None and not sample.point_masses and most_tied < _MOST_TIED:
        if len(sample.values) >= _FEWEST_ROWS and np.ptp(sample.parents, axis=0).any():
            candidates += _by_regression(sample, grouped, champion.alike)
    elif sample.n_levels and sample.parents.shape[1] > grouped and (is_category or not grouped):
        candidates.append(_by_forest(sample, grouped, champion))

    trial = sample.take(thin(groups_of(sample.parents, grouped), sample.keys, _SCORED_ROWS))
    losses = {each.name: scoring.losses(each.fit.held_out, trial) for each in candidates}
    chosen = _least_different({each.name: each for each in candidates}, losses, grouped)
    if set(chosen.effect) - {"level", "spread"} and not chosen.name.endswith("forest") and sample.parents.shape[1] > 1:
        if scoring.group_left(chosen.fit.held_out, trial) > _MOST_LEFT:
            name = "binned_forest" if sample.n_levels else "smooth_forest"
            chosen = _Candidate(name, select(name, sample, grouped).fit, np.arange(len(chosen.alike)), ("all",), 0)
            candidates.append(chosen)
            losses[name] = scoring.losses(chosen.fit.held_out, trial)
    scores = scoring.records(losses, sample, chosen.name)
    for record, each in zip(scores, candidates, strict=True):
        effect = ", ".join(each.effect + ("shares",) * coarsener.by_group) or "none"
        record |= {"by_group": each.effect == ("all",), "effect": effect}
    alike = np.arange(len(chosen.alike)) if coarsener.by_group else chosen.alike
    return Selection(coarsener.wrap(chosen.fit), scores, alike, by_ranks=chosen.name.endswith("ranks"))


def _least_different(candidates: dict[str, _Candidate], losses: dict[str, FloatArray], grouped: bool) -> _Candidate:
    """The rank model comes first. Where there is no group to differ, the model that predicts best is taken."""
    ranks, *others = candidates

    def first(*names: str, slack: float = 0.0) -> _Candidate:
        return candidates[scoring.first_as_good({name: losses[name] for name in names}, slack)]

    if "smooth" not in others:
        return first(ranks, *others)
    rival = first(*others)
    if not grouped:
        return first(rival.name, ranks, slack=_CLEARLY_BETTER / 5)
    if rival.fits and first(ranks, rival.name, slack=_CLEARLY_BETTER) is rival:
        return rival
    return min(rival, candidates[ranks], key=lambda candidate: candidate.cost)


def _by_ranks(sample: Sample, grouped: bool, cuts: FloatArray, bend: bool) -> _Candidate:
    condenser = Condenser(sample, grouped, screen=False)
    marginal = LinearEngine().fit(replace(sample, parents=sample.parents[:, :0], nominal=sample.nominal[:0]))
    cells = Cells(condenser.sample, marginal, cuts, grouped)
    few = cells.thinned()
    start, bend, searches = RankFit(few), bend and bool(cells.curved), {}
    if grouped or not bend:
        searches["ranks"] = start.searched(cells.shared)
    if bend and all(search.effect and search.cost > _BENT + 1 for search in searches.values()):
        searches["curved_ranks"] = start.searched(cells.shared + cells.curved)
    name = min(searches, key=lambda name: _cost(searches[name], is_bent=name != "ranks"))
    search = searches[name] if few is cells else searches[name].searched(cells.shared, cells)
    full, kinds = search.distribution(), tuple(dict.fromkeys(term.kind for term in search.effect))
    fit = condenser.wrap(CrossFit(replace(full, takes_keys=True), full))
    return _Candidate(name, fit, search.alike, kinds, _cost(search, is_bent=name != "ranks"))


def _cost(search: RankFit, is_bent: bool) -> float:
    return search.cost + _BENT * bool(is_bent and search.effect)


def _by_regression(sample: Sample, grouped: bool, alike: IntArray) -> list[_Candidate]:
    """Location and scale know the groups that ranks told apart. A rank model of the residuals takes what is left."""
    condenser, candidates = Condenser(sample, grouped), []
    sample, classes = condenser.sample, alike if grouped else None
    merged = replace(sample, parents=with_classes(sample.parents, classes))
    for name, smooth in (("linear", False), ("smooth", True)):
        full = Standardiser(merged, smooth)
        by_fold = [Standardiser(merged.take(merged.keys % N_FOLDS != fold), smooth, full) for fold in range(N_FOLDS)]
        residuals = replace(sample, values=full.residuals(merged))
        cells = Cells(residuals, Marginal(residuals.values), np.sort(residuals.values), grouped)
        forms = [term for term in cells.shared + cells.curved if term.kind == "form"]
        rest = RankFit(cells).searched(forms)
        noise, effect = rest.distribution(), rest.effect
        fit = CrossFit(
            LocationScale(FoldStandardisers(by_fold, classes), replace(noise, takes_keys=True)),
            LocationScale(FoldStandardisers([full], classes, takes_keys=False), noise),
        )
        own = _group_terms(full, merged) if grouped else {}
        fits = not rest.penalties.keys() & forms
        cost = sum(own.values()) + rest.cost + (_FITTING if fits and not smooth else _BENT)
        both = np.unique(np.column_stack([alike, rest.alike]), axis=0, return_inverse=True)[1]
        kinds = tuple(dict.fromkeys([*own, *(term.kind for term in effect)]))
        candidates.append(_Candidate(name, condenser.wrap(fit), both, kinds, cost, fits))
    return candidates


def _group_terms(standardiser: Standardiser, sample: Sample) -> dict[str, int]:
    """About how many degrees of freedom each kind of the group's terms has."""
    found, design = dict[str, int](), Design(sample.parents[:2])
    for predictor, kinds in ((standardiser.location, ("level", "slope")), (standardiser.log_scale, ("spread", "form"))):
        for term in predictor.terms if predictor else ():
            if 0 in (term.columns if isinstance(term, Product) else [getattr(term, "column", None)]):
                kind = kinds[isinstance(term, Product)]
                found[kind] = found.get(kind, 0) + min(design.block(term).shape[1] - isinstance(term, Indicators), 3)
    return found


def _by_forest(sample: Sample, grouped: bool, ranked: _Candidate) -> _Candidate:
    """Categories can rule each other out, which no sum of terms says. It knows the groups that ranks told apart."""
    condenser = Condenser(sample, grouped, classes=ranked.alike if grouped else None)
    forest = BinnedForestEngine(24, min_samples_leaf=max(3, int(len(sample.values) ** 0.5 / 9)), min_gain=2.0)
    return replace(ranked, name="binned_forest", fit=condenser.wrap(forest._cross_fit(condenser.sample)))
