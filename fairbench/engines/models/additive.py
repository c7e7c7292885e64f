"""Penalised additive regression that finds its own smoothness, interactions and steps."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.special import chdtrc

from fairbench.columns.arrays import BoolArray, FloatArray, IntArray, chunks, row_products
from fairbench.engines.models.regression_kernels import sum_by_code, tune_penalties
from fairbench.engines.models.terms import (
    Curve,
    Design,
    Exponential,
    Indicators,
    Line,
    Polynomial,
    Product,
    Spline,
    Step,
    Term,
)
from fairbench.engines.stopping import checkpoint

# Added to each term's degrees of freedom in the penalty update: a term needs about two standard errors to stay.
_SPARSITY = 0.5
_PARTNERED_STEPS, _MOST_CUTS = 4, 64
_LEADING_SHAPES, _FACTOR_P_VALUE = 8, 0.05
_NEW_PRODUCTS, _PRODUCT_P_VALUE = 4, 1e-2
_CURVE_EVIDENCE, _PRODUCT_EVIDENCE, _MOST_COLUMNS = 2.0, 4.0, 120


@dataclass(frozen=True, eq=False)
class Predictor:
    """A fitted sum of terms."""

    terms: list[Term]
    coefficients: FloatArray

    def __call__(self, X: FloatArray) -> FloatArray:
        fitted = np.empty(len(X))
        for rows in chunks(len(X), len(self.coefficients)):
            fitted[rows] = row_products(Design(X[rows]).matrix(self.terms), self.coefficients[:, None])[:, 0]
        return fitted

    def on(self, design: Design) -> FloatArray:
        """The same for rows whose columns are at hand."""
        return design.matrix(self.terms) @ self.coefficients


def main_effects(X: FloatArray, nominal: BoolArray, smooth: bool) -> list[Term]:
    """A line or indicators for each parent that varies, and if `smooth` a spline for each number."""
    terms: list[Term] = []
    n_knots = int(np.clip(2 * len(X) ** 0.25, 5, 20))
    for column in range(X.shape[1]):
        n_distinct = len(np.unique(X[:, column]))
        if n_distinct > 1:
            terms.append(Indicators(X, column) if nominal[column] and n_distinct > 2 else Line(X, column))
        if smooth and n_distinct > 2 and not nominal[column]:
            terms.append(Spline(X, column, n_knots))
    return terms


class AdditiveFit:
    """Weighted ridge regression with one penalty for each term, set by marginal likelihood (MacKay's update).

    It starts from the `factors` that are no curves, and the `add_` methods bring in what the residuals ask for. Terms
    without support shrink to nothing and are dropped. Lines are exempt unless `shrink_lines` is set.
    """

    def __init__(self, design: Design, factors: list[Term], shrink_lines: bool = False) -> None:
        self.design, self.shrink_lines = design, shrink_lines
        self.factors = list(factors)
        self.terms = [term for term in factors if not isinstance(term, Curve)]
        self._tried: set[tuple[Term, Term]] = set()
        self._alternatives: dict[int, list[Term]] = {}
        self._steps: dict[tuple[int, float], Step] = {}

    def solve(self, y: FloatArray, weights: FloatArray) -> FloatArray:
        """Fit and return the fitted values. Weights are inverse variances."""
        checkpoint()
        matrix = self.design.matrix(self.terms)
        gram, moments = _normal_equations(matrix, y, weights)
        owner, free = self._layout(self.terms)
        penalties, freedom = tune_penalties(gram, moments, owner, free, _SPARSITY)
        kept = free | (freedom > 0.05)
        columns = np.flatnonzero(kept[owner])
        self._penalty = dict(zip(self.terms, penalties[1:], strict=True))
        self.terms = [term for term, keep in zip(self.terms, kept[1:], strict=True) if keep]
        self.penalties = penalties[owner][columns]
        self.covariance = np.linalg.inv(gram[np.ix_(columns, columns)] + np.diag(self.penalties))
        self.coefficients = self.covariance @ moments[columns]
        self.freedom = float(freedom[kept].sum())
        self.y, self.weights = y, weights
        self.matrix = matrix if kept.all() else matrix[:, columns]
        return self.matrix @ self.coefficients

    def _layout(self, terms: list[Term]) -> tuple[IntArray, BoolArray]:
        """Each column's term, after the constant, and which terms have no penalty."""
        widths = [1, *(self.design.block(term).shape[1] for term in terms)]
        free = np.array([True, *(isinstance(term, Line) and not self.shrink_lines for term in terms)])
        return np.repeat(np.arange(len(widths)), widths), free

    def strength(self, term: Term) -> float:
        """The Wald statistic of a term of the last solution."""
        own = np.flatnonzero(self._layout(self.terms)[0] == 1 + self.terms.index(term))
        return float(
            self.coefficients[own] @ np.linalg.solve(self.covariance[np.ix_(own, own)], self.coefficients[own])
        )

    def add_main_effects(self, residuals: FloatArray, weights: FloatArray) -> bool:
        """Add each absent factor in whose first few columns a score test finds something."""
        curved = {term.column for term in self.terms if isinstance(term, Curve)}
        found = []
        for term in self.factors:
            if term not in self.terms and not (isinstance(term, Curve) and term.column in curved):
                block = self.design.block(term)[:, : _LEADING_SHAPES if isinstance(term, Curve) else None]
                statistics = np.cumsum(((weights * residuals) @ block) ** 2 / np.maximum(weights @ block**2, 1e-300))
                if chdtrc(np.arange(1, len(statistics) + 1), statistics).min() < _FACTOR_P_VALUE:
                    found.append(term)
        self.terms += found
        return bool(found)

    def simplify_curves(self, y: FloatArray, weights: FloatArray) -> bool:
        """Give each curved parent the shape with the highest marginal likelihood, which may be its line alone."""
        changed = False
        for curve in [term for term in self.terms if isinstance(term, Curve)]:
            others, shapes = [term for term in self.terms if term is not curve], self._shapes(curve.column)
            if len(shapes) > 1:
                # Exponentials come at several rates, and the best of several flatters.
                handicaps = [3.0 * isinstance(shape, Exponential) for shape in shapes]
                evidence = self._evidence(others, shapes, y, weights) - handicaps
                best = shapes[int(np.argmax(evidence))]
                in_its_place = [best if term is curve else term for term in self.terms]
                self.terms = in_its_place if evidence.max() > _CURVE_EVIDENCE else others
                changed |= curve not in self.terms
        return changed

    def _evidence(self, present: list[Term], candidates: list[Term], y: FloatArray, weights: FloatArray) -> FloatArray:
        """Twice the log of the marginal likelihood that each candidate adds to these terms at their last penalties."""
        root = np.sqrt(weights)[:, None]
        base, blocks = self.design.matrix(present) * root, [self.design.block(term) * root for term in candidates]
        penalties = np.array([1e-9, *(self._penalty.get(term, 1e-6) for term in present)])[self._layout(present)[0]]
        covariance, target = np.linalg.inv(base.T @ base + np.diag(penalties)), y * root[:, 0]
        left = target - base @ (covariance @ (target @ base))
        overlaps = np.hsplit(
            base.T @ np.hstack(blocks), np.cumsum([block.shape[1] for block in blocks[:-1]], dtype=int)
        )
        return np.array(
            [
                _block_evidence(block.T @ block - overlap.T @ covariance @ overlap, left @ block)
                for block, overlap in zip(blocks, overlaps, strict=True)
            ]
        )

    def prune(self) -> bool:
        """Drop the jumps and products that later terms have made needless."""
        owner, coefficients, covariance = self._layout(self.terms)[0], self.coefficients, self.covariance
        suspects = {
            term: np.flatnonzero(owner == i) for i, term in enumerate(self.terms, 1) if isinstance(term, Step | Product)
        }
        before = len(self.terms)
        while suspects:
            pulls = {
                term: np.linalg.solve(covariance[np.ix_(own, own)], coefficients[own]) for term, own in suspects.items()
            }
            margins = {term: pulls[term] @ coefficients[own] - _least_strength(term) for term, own in suspects.items()}
            if margins[weakest := min(margins, key=margins.__getitem__)] > 0:
                break
            # The others as they would be without it, so that of two that say the same one stays.
            own = suspects.pop(weakest)
            coefficients = coefficients - covariance[:, own] @ pulls[weakest]
            covariance = covariance - covariance[:, own] @ np.linalg.solve(
                covariance[np.ix_(own, own)], covariance[own]
            )
            self.terms = [term for term in self.terms if term is not weakest]
        return len(self.terms) < before

    def _shapes(self, column: int) -> list[Term]:
        if column not in self._alternatives:
            (spline,) = (term for term in self.factors if isinstance(term, Spline) and term.column == column)
            shapes: list[Term] = [spline]
            if len(spline.knots) >= 5:
                shapes += [Polynomial(self.design.X, column, degree) for degree in (2, 3)]
                x = self.design.X[:, column]
                z = (x - x.mean()) / x.std()
                rates = [rate for rate in (-1.5, -1, -0.5, 0.5, 1, 1.5) if (rate * z).max() < 7]
                shapes += [Exponential(self.design.X, column, rate) for rate in rates]
                shapes += [Spline(self.design.X, column, len(spline.knots), warp=False)] if spline.log_offset else []
            self._alternatives[column] = shapes
        return self._alternatives[column]

    def add_products(self, residuals: FloatArray, weights: FloatArray, try_all: bool = False) -> bool:
        """Add the products of two terms that a score test finds in the residuals."""
        blocks = [self.design.block(term)[:, : 3 if isinstance(term, Spline) else 4] for term in self.factors]
        if len(blocks) < 2:
            return False
        leading = np.hstack(blocks)
        starts = np.cumsum([0, *(block.shape[1] for block in blocks[:-1])])
        scores = (leading * (weights * residuals)[:, None]).T @ leading
        variances = (leading**2 * weights[:, None]).T @ leading**2
        squares = scores**2 / np.maximum(variances, 1e-300)
        statistics = np.add.reduceat(np.add.reduceat(squares, starts, axis=0), starts, axis=1)
        widths = np.array([block.shape[1] for block in blocks])
        p_values = chdtrc(np.outer(widths, widths), statistics)
        # The test is weak where the parents go together. With `try_all`, it only puts their pairs in order.
        is_flagged = np.triu((p_values < _PRODUCT_P_VALUE) | try_all, k=1)
        flagged = np.argwhere(is_flagged)[np.argsort((2 * np.outer(widths, widths) - statistics)[is_flagged])]
        parents = dict.fromkeys(frozenset((self.factors[i].column, self.factors[j].column)) for i, j in flagged)
        pairs = [pair for pair in parents if len(pair) == 2][: _NEW_PRODUCTS + 2]
        # The score test only names the parents. Which of their terms to multiply is left to the marginal likelihood.
        candidates: list[Product] = [
            Product(first, second, n_leading=12 if min(widths[i], widths[j]) == 1 else 4)
            for (i, first), (j, second) in combinations(enumerate(self.factors), 2)
            if frozenset((first.column, second.column)) in pairs and (first, second) not in self._tried
        ]
        if not candidates or self.matrix.shape[1] > _MOST_COLUMNS:
            return False
        evidence = self._evidence(self.terms, [*candidates], self.y, self.weights)
        best: dict[frozenset[int], Product] = {}
        for index in np.argsort(-evidence):
            if evidence[index] > _PRODUCT_EVIDENCE and len(best) < _NEW_PRODUCTS:
                best.setdefault(frozenset(candidates[index].columns), candidates[index])
        self._tried |= {(product.first, product.second) for product in best.values()}
        self.terms += best.values()
        return bool(best)

    def add_steps(self, residuals: FloatArray) -> bool:
        """Add the jumps that are far beyond chance: in each numeric parent, and in how it acts with another."""
        numeric = [term.column for term in self.factors if isinstance(term, Spline)]
        partners: list[tuple[int, Term | None]] = [
            (term.column, partner)
            for product in self.terms[::-1]
            if isinstance(product, Product)
            for term, partner in ((product.first, product.second), (product.second, product.first))
            if term.column in numeric and isinstance(partner, Line | Step)
        ]
        places = [*((column, None) for column in numeric), *list(dict.fromkeys(partners))[:_PARTNERED_STEPS]]
        added = False
        for column, partner in places:
            threshold = self._find_jump(column, partner, residuals)
            if threshold is not None:
                step = self._steps.setdefault((column, threshold), Step(self.design.X, column, threshold))
                self.factors += [step] * (step not in self.factors)
                self.terms.append(step if partner is None else Product(step, partner, n_leading=1))
                added = True
        return added

    def _find_jump(self, column: int, partner: Term | None, residuals: FloatArray) -> float | None:
        weights = self.weights
        order = self.design.order(column)
        x = self.design.X[order, column]
        cuts = np.flatnonzero(x[1:] > x[:-1])
        cuts = cuts[(cuts >= 5) & (cuts < len(x) - 6)]
        if not len(cuts):
            return None
        size = np.ones(len(x)) if partner is None else self.design.block(partner)[:, 0]
        mass = np.cumsum((weights * size**2)[order])[cuts]
        pull = np.cumsum((weights * size * residuals)[order])[cuts]
        if len(cuts) > _MOST_CUTS:
            # A jump leaves a peak in the running sum of residuals, so only the highest point of each stretch is tried.
            starts = np.arange(_MOST_CUTS) * len(cuts) // _MOST_CUTS
            peaks = np.maximum.reduceat(np.abs(pull), starts)
            tried = np.flatnonzero(np.abs(pull) == np.repeat(peaks, np.diff(np.r_[starts, len(cuts)])))
            cuts, mass, pull = cuts[tried], mass[tried], pull[tried]
        stretch_of = np.empty(len(x), np.int64)
        stretch_of[order] = np.searchsorted(cuts, np.arange(len(x)))
        overlap = np.cumsum(sum_by_code(self.matrix.T, weights * size, stretch_of, len(cuts) + 1), axis=1)[:, :-1]
        # The part of a step that the present terms cannot imitate.
        novelty = mass - np.einsum("ij,ij->j", self.covariance @ overlap, overlap)
        gain = pull**2 / np.maximum(novelty, 1e-6 * mass + 1e-300)
        best = cuts[gain.argmax()]
        return float(x[best] + x[best + 1]) / 2 if gain.max() > 2 * np.log(len(x)) + 4 else None

    def predictor(self) -> Predictor:
        """The last solution, without the training rows."""
        return Predictor(list(self.terms), self.coefficients)


def _normal_equations(matrix: FloatArray, y: FloatArray, weights: FloatArray) -> tuple[FloatArray, FloatArray]:
    weighted = matrix * np.sqrt(weights)[:, None]
    return weighted.T @ weighted, (weights * y) @ matrix


def _least_strength(term: Term) -> float:
    """A jump is the best of many places, so it needs more."""
    parts = (term.first, term.second) if isinstance(term, Product) else (term,)
    return 12.0 if any(isinstance(part, Step) for part in parts) else 7.0


def _block_evidence(gram: FloatArray, moments: FloatArray) -> float:
    """Twice the log of the marginal likelihood that a block adds, at its best penalty."""
    information, shapes = np.linalg.eigh(gram)
    information = np.maximum(information, 0)
    penalties = (information[-1] + 1e-12) * np.logspace(-10, 1, 34)[:, None]
    gains = (moments @ shapes) ** 2 / (information + penalties) - np.log1p(information / penalties)
    return float(gains.sum(axis=1).max())
