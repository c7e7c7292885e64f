"""Fit the rank model, with each of its terms as far as the rows give evidence for it."""

from collections import Counter
from collections.abc import Collection
from copy import copy
from math import log
from typing import Self

import numpy as np
from scipy.special import ndtri

from fairbench.columns.arrays import FloatArray, IntArray
from fairbench.engines.base import N_FOLDS
from fairbench.engines.choosing.cells import FORM, Cells, Term
from fairbench.engines.models.rank_kernels import bin_likelihood, information, multiply_columns, shape_sums, sum_by_bin
from fairbench.engines.models.ranks import Ranked
from fairbench.engines.stopping import checkpoint

_SIZES = np.array([0.05, 0.1, 0.2, 0.4, 0.8])  # of a term's coefficients, in normal scores, equally likely beforehand
_ODDS, _LEVEL_ODDS = 10, 3  # the Bayes factor that a term needs for each of its kind that is tried
_ROUNDS, _NEW_TERMS, _MOST_SHARED = 6, 8, 8
_Place = tuple[int, slice, slice]


class RankFit:
    """Score tests bring terms in, MacKay's update shrinks each, and those that others make needless go again.

    `left` is what the fit leaves of the group's effect: a chi-squared statistic, less what chance would give.
    """

    def __init__(self, cells: Cells) -> None:
        self.cells, self.coefficients = cells, dict[Term, FloatArray]()
        self.bars = {term: log(_LEVEL_ODDS * len(cells.contrasts)) for term in cells.start if term.contrast}
        self.penalties = {term: 1e-3 if term.kind == "free" else 1.0 for term in cells.start}
        self._solve()

    def searched(self, shared: list[Term], cells: Cells | None = None) -> Self:
        """A further fit, with those of these terms and of the group's that the rows support, or that more cells do."""
        fit = copy(self)
        fit.cells, fit.penalties = cells or self.cells, dict(self.penalties)
        if cells:
            fit.penalties |= {term: 1.0 for term in cells.start if term not in self.penalties}
            fit._solve()
        fit._search([term for term in [*shared, *fit.cells.effects] if term.shapes.start < len(fit.cells.knots)])
        return fit

    def _search(self, candidates: list[Term]) -> None:
        rivals = Counter((term.kind, term.contrast > 0) for term in candidates)
        self.bars = self.bars | {term: log(_ODDS * rivals[term.kind, term.contrast > 0]) for term in candidates}
        bends = {term for term in self.bars if term.functions.start and not term.contrast}
        for turn in range(_ROUNDS + 1):
            # Only the strongest few shared terms are worth their time.
            room = _MOST_SHARED - len(bends & self.penalties.keys())
            candidates = [term for term in candidates if term not in self.penalties and (room > 0 or term not in bends)]
            by_size = self._score_tests(candidates)
            margins = _averaged(by_size) - [self.bars[term] for term in candidates]
            # Terms that may only stand in for a far stronger one wait until it is in.
            best = [i for i in np.argsort(-margins) if margins[i] > max(0, margins.max() / 20)]
            if not best or turn == _ROUNDS:
                break
            self.penalties |= {candidates[i]: 1 / _SIZES[by_size[i].argmax()] ** 2 for i in best[:_NEW_TERMS]}
            self._solve()
        if not self._prune():
            return
        self._solve()
        # Many small groups can each differ too little to tell, and plainly between them.
        weak = [term for term in self.cells.start if term not in self.penalties]
        by_size = self._score_tests(weak).sum(axis=0)
        if len(weak) > 3 and _averaged(by_size) > log(_ODDS):
            self.penalties |= {term: 0.25 / _SIZES[by_size.argmax()] ** 2 for term in weak}
            self._solve(fixed=weak)
            self._score_tests([])

    def _solve(self, fixed: Collection[Term] = ()) -> None:
        cells, terms = self.cells, list(self.penalties)
        table = np.array(
            [
                (i, shape, function, term.partner, term.contrast)
                for i, term in enumerate(terms)
                for function in term.functions
                for shape in term.shapes[: len(cells.knots) - term.shapes.start]
            ]
        )
        self.owner, self.shapes = table[:, 0], np.ascontiguousarray(cells.shapes[:, table[:, 1]])
        # Features that change the variable's shape go first, as `information` wants them.
        keys = [tuple(row) for row in table[:, 2:].tolist()]
        shaped = dict.fromkeys([keys[0], *(key for key, shape in zip(keys, table[:, 1], strict=True) if shape)])
        places = {key: place for place, key in enumerate(shaped | dict.fromkeys(keys))}
        self.factors, self.feature_of = np.array(list(places)), np.array([places[key] for key in keys])
        self.features = multiply_columns(cells.values, self.factors)
        known = np.concatenate([[], *self.coefficients.values()])  # new terms come last
        point = np.pad(known, (0, len(table) - len(known)))
        penalties = np.array(list(self.penalties.values()))
        is_free = [term.kind == "free" or term in fixed for term in terms]
        # Detail is often all at one value, which a normal prior would shrink too much for parity.
        eased = [0.2 if term.kind == "detail" else 1 for term in terms]
        value, self.slopes, curvatures = self._likelihood(point)
        gain = np.inf
        for _ in range(30):
            checkpoint()
            if gain > cells.counts.sum() / 20:  # a smaller step leaves it nearly as it was
                self.hessian = information(
                    self.features, curvatures, cells.starts, self.shapes, self.feature_of, len(shaped)
                )
            self.ridge = penalties[self.owner]
            self.covariance = np.linalg.inv(self.hessian + np.diag(self.ridge))
            gradient = self._gradient(cells.counts) - self.ridge * point
            step, before = self.covariance @ gradient, value - self.ridge @ point**2 / 2
            for _ in range(8):
                if (trial := self._likelihood(point + step))[0] - self.ridge @ (point + step) ** 2 / 2 >= before:
                    point, (value, self.slopes, curvatures) = point + step, trial
                    break
                step /= 2
            self.freedom = np.bincount(self.owner, 1 - self.ridge * self.covariance.diagonal())
            updated = np.clip(self.freedom / (np.bincount(self.owner, point**2) + 1e-12), 1e-2, 1e4)
            penalties = np.where(is_free, penalties, updated * eased)
            if (gain := step @ gradient) < 2 + len(point) / 2:  # the step was within the coefficients' own noise
                break
        self.point, self.penalties = point, dict(zip(terms, penalties, strict=True))
        self.coefficients = {term: point[self.owner == i] for i, term in enumerate(terms)}

    def _moves(self, point: FloatArray) -> FloatArray:
        return (self.shapes * point) @ np.eye(len(self.factors))[self.feature_of]

    def _likelihood(self, point: FloatArray) -> tuple[float, FloatArray, FloatArray]:
        cells, knots = self.cells, np.r_[-12, self.cells.knots, 12]
        moves = self._moves(point).astype(np.float32)
        return bin_likelihood(self.features, moves, knots, cells.starts, cells.counts, cells.is_probe)

    def _gradient(self, counts: FloatArray) -> FloatArray:
        by_knot = sum_by_bin(self.features, self.slopes, counts, self.cells.starts)
        return (by_knot[:, self.feature_of] * self.shapes).sum(axis=0)

    def _score_tests(self, terms: list[Term]) -> FloatArray:
        """Each term's log Bayes factor at each size. The rows' own scores give the variance, so misfit is no sign."""
        cells = self.cells
        pulls, spreads, places = self._scores(terms, cells.counts)
        if cells.squares is not None:
            inflation = _design_effect(self._scores(terms, cells.squares)[1], spreads)
            pulls, spreads = pulls / inflation, spreads / inflation
        excess = np.where(spreads > 0, pulls**2 / (spreads + 1e-9) - 1, 0)[1 : cells.contrasts.stop]
        self.left = float(excess[:, cells.watched, 0].sum() + excess[:, 0, : min(4, len(cells.knots))].sum())
        gains = _log_odds(pulls, spreads)
        return np.array([gains[place].sum((0, 1)) for place in places]).reshape(-1, len(_SIZES))

    def _design_effects(self, terms: list[Term]) -> dict[Term, float]:
        """How many times the weights make each term's variance exceed what their effective size says."""
        if self.cells.squares is None:
            return dict.fromkeys(terms, 1.0)
        _, spreads, places = self._scores(terms, self.cells.counts)
        weighted = self._scores(terms, self.cells.squares)[1]
        effects = (float(_design_effect(weighted[place].sum(), spreads[place].sum())) for place in places)
        return dict(zip(terms, effects, strict=True))

    def _scores(self, terms: list[Term], masses: FloatArray) -> tuple[FloatArray, FloatArray, list[_Place]]:
        """By contrast, function and shape: the sum of the cells' scores times `masses`, and its variance for counts.

        Last comes each term's place in those two.
        """
        cells, n_shapes = self.cells, len(self.cells.knots)
        partners = sorted({term.partner for term in terms} - {0})
        sums = np.zeros((2, len(cells.members), cells.values.shape[1], n_shapes + len(partners)))
        paired = sorted({line for term in terms if term.partner for line in term.functions} | {*partners})
        for group, rows in enumerate(cells.members):
            # Like the parents' functions, shapes are tested at the group's own ranks.
            bins, counts = cells.bins[rows], masses[rows]
            ranks = np.cumsum(np.bincount(bins, cells.counts[rows], n_shapes + 1))
            own = np.interp(ndtri((ranks[:-1] + 0.5) / (ranks[-1] + 1)), cells.knots, np.arange(n_shapes))
            shapes = np.pad(np.maximum(1 - np.abs(own[:, None] - np.arange(n_shapes)), 0), 1) @ cells.shapes
            values, squares = cells.by_group[group]
            up, down = self.slopes[rows].T.astype(np.float32)
            first = shapes[:, : FORM.stop].T.astype(np.float32)
            scores, lines = up * first[:, bins + 1] + down * first[:, bins], values[:, paired]
            weighted = scores * counts.astype(np.float32)
            for power, (factors, weights) in enumerate([(values, weighted), (squares, weighted * scores)]):
                sums[power, group, :, : len(first)] = (weights @ factors).T
                products = (lines.T * weights[0]) @ lines
                sums[power, group, paired, n_shapes:], lines = products[:, np.searchsorted(paired, partners)], lines**2
            sums[:, group, 0, :n_shapes] = shape_sums(self.slopes[rows], bins, counts, shapes)
        (total, spread), shares = sums.sum(axis=1), cells.shares[:, None, None]
        # A small group's own scores can be too tame by chance, so their spread is at least that of shuffled groups.
        spreads = np.maximum((1 - 2 * shares) * sums[1] + shares**2 * spread, shares * (1 - shares) * spread)
        pulls, spreads = np.concatenate([[total], sums[0] - shares * total]), np.concatenate([[spread], spreads])
        places = []
        for term in terms:
            at = n_shapes + partners.index(term.partner) if term.partner else term.shapes.start
            shapes_tested = slice(at, at + 1 if term.partner else min(term.shapes.stop, n_shapes))
            places.append((term.contrast, slice(term.functions.start, term.functions.stop), shapes_tested))
        return pulls, spreads, places

    def _prune(self) -> bool:
        """Drop terms, weakest first, until all pass."""
        terms, point, covariance = list(self.penalties), self.point, self.covariance
        suspects = {term: np.flatnonzero(self.owner == i) for i, term in enumerate(terms) if term in self.bars}
        inflation = self._design_effects(list(suspects))
        while suspects:
            margins = {}
            for term, own in suspects.items():
                precision = np.linalg.inv(covariance[np.ix_(own, own)])
                told, directions = np.linalg.eigh(precision - np.diag(self.ridge[own]))
                pulls, told = point[own] @ precision @ directions, np.maximum(told, 1e-9)
                by_size = _log_odds(pulls / inflation[term], told / inflation[term]).sum(axis=0)
                margins[term] = float(_averaged(by_size)) - self.bars[term]
            if margins[weakest := min(margins, key=margins.__getitem__)] > 0:
                break
            own = suspects.pop(weakest)
            shift = covariance[:, own] @ np.linalg.inv(covariance[np.ix_(own, own)])
            point, covariance = point - shift @ point[own], covariance - shift @ covariance[own]
            del self.penalties[weakest]
        self.coefficients = {term: point[self.owner == i] for i, term in enumerate(terms) if term in self.penalties}
        return len(self.penalties) < len(terms)

    @property
    def effect(self) -> dict[Term, float]:
        """The group's terms, with their degrees of freedom."""
        return {term: freedom for term, freedom in zip(self.penalties, self.freedom, strict=True) if term.contrast}

    @property
    def cost(self) -> float:
        """How much the groups differ in this model: by its terms for them, and by what those leave."""
        return sum(self.effect.values()) + self.left / 3

    @property
    def alike(self) -> IntArray:
        """A number for each group, which those without terms of their own share."""
        contrasts = np.arange(len(self.cells.shares)) + 1
        has_terms = np.isin(contrasts, [term.contrast for term in self.effect])
        return np.unique(contrasts * has_terms, return_inverse=True)[1]

    def distribution(self) -> Ranked:
        """One Newton step leaves out each fold."""
        cells, inverse = self.cells, np.linalg.inv(self.hessian * (1 - 1 / N_FOLDS) + np.diag(self.ridge))
        pulls = [self._gradient(cells.counts - fold) - self.ridge * self.point for fold in cells.by_fold.T]
        points = [*(self.point + inverse @ pull for pull in pulls), self.point]
        used, factors = np.unique(self.factors, return_inverse=True)
        moves = np.array([self._moves(point)[1:-1].T for point in points], order="C")
        return Ranked(cells.marginal, cells.knots, cells.basis.take(used), factors.reshape(-1, 3), moves)


def _design_effect(variances: FloatArray, as_counted: FloatArray) -> FloatArray:
    """At least 1, as a few heavy rows can be too tame by chance."""
    return np.maximum(variances / np.maximum(as_counted, 1e-12), 1)


def _log_odds(pulls: FloatArray, variances: FloatArray) -> FloatArray:
    """For each size, on a last axis, the log Bayes factor of a coefficient whose score has this value and variance."""
    scaled = variances[..., None] * _SIZES**2
    return (pulls[..., None] ** 2 * _SIZES**2 / (1 + scaled) - np.log1p(scaled)) / 2


def _averaged(by_size: FloatArray) -> FloatArray:
    return np.logaddexp.reduce(by_size, axis=-1) - log(len(_SIZES))
