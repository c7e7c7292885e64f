"""The models that `auto` chooses from. Each is one model of all rows, with the group's effect on evidence."""

from dataclasses import dataclass, replace

import numpy as np

from fairbench.columns.arrays import FloatArray, IntArray
from fairbench.engines.base import N_FOLDS, CrossFit, Sample, with_classes
from fairbench.engines.choosing.cells import Cells
from fairbench.engines.choosing.evidence import RankFit
from fairbench.engines.models.forests import BinnedForestEngine
from fairbench.engines.models.location_scale import FoldStandardisers, LocationScale, Standardiser
from fairbench.engines.models.marginal import Marginal, fences
from fairbench.engines.models.regression import LinearEngine
from fairbench.engines.models.terms import Design, Indicators, Product
from fairbench.engines.wrappers.condensing import Condenser

# In degrees of freedom. Bends in a parent that twins move add noise, and a line that fits adds least.
_BENT, _FITTING = 3, -1


@dataclass(frozen=True)
class Candidate:
    name: str
    fit: CrossFit
    alike: IntArray
    effect: tuple[str, ...]
    cost: float  # the degrees of freedom of the group's effect, and a handicap if there is one
    fits: bool = False  # location and scale are all that the parents change


def by_ranks(sample: Sample, grouped: bool, cuts: FloatArray, bend: bool) -> Candidate:
    condenser = Condenser(sample, grouped, screen=False)
    # One outlier would stretch the tail that every twin is read from.
    values = sample.values if sample.n_levels else sample.values.clip(*fences(sample.values, sample.point_masses))
    alone = replace(sample, parents=sample.parents[:, :0], values=values, nominal=sample.nominal[:0])
    marginal = LinearEngine().fit(alone)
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
    return Candidate(name, fit, search.alike, kinds, _cost(search, is_bent=name != "ranks"))


def _cost(search: RankFit, is_bent: bool) -> float:
    return search.cost + _BENT * bool(is_bent and search.effect)


def by_regression(sample: Sample, grouped: bool, alike: IntArray) -> list[Candidate]:
    """Location and scale know the groups that ranks told apart. A rank model of the residuals takes what is left."""
    condenser, candidates = Condenser(sample, grouped), []
    sample, classes = condenser.sample, alike if grouped else None
    merged = replace(sample, parents=with_classes(sample.parents, classes))
    for name, smooth in (("linear", False), ("smooth", True)):
        full = Standardiser(merged, smooth)
        by_fold = [Standardiser(merged.take(merged.keys % N_FOLDS != fold), smooth, full) for fold in range(N_FOLDS)]
        residuals = replace(sample, values=full.residuals(merged))
        cells = Cells(residuals, Marginal(residuals.values, sample.weights), np.sort(residuals.values), grouped)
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
        candidates.append(Candidate(name, condenser.wrap(fit), both, kinds, cost, fits))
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


def by_forest(sample: Sample, grouped: bool, ranked: Candidate) -> Candidate:
    """Categories can rule each other out, which no sum of terms says. It knows the groups that ranks told apart."""
    condenser = Condenser(sample, grouped, classes=ranked.alike if grouped else None)
    forest = BinnedForestEngine(24, min_samples_leaf=max(3, int(len(sample.values) ** 0.5 / 9)), min_gain=2.0)
    return replace(ranked, name="binned_forest", fit=condenser.wrap(forest._cross_fit(condenser.sample)))
