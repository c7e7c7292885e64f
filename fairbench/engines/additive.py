"""Penalised additive regression that finds its own smoothness, interactions and steps."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from fairbench.columns.arrays import BoolArray, FloatArray, chunks, row_products
from fairbench.engines.regression_kernels import tune_penalties
from fairbench.engines.terms import Design, Indicators, Line, Product, Spline, Step, Term

# Added to each term's degrees of freedom in the penalty update: a term needs about two standard errors to stay.
_SPARSITY = 0.5
_PARTNERED_STEPS = 4
_NEW_PRODUCTS, _PRODUCT_P_VALUE = 4, 1e-2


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

    Terms without support shrink to nothing and are dropped. Lines are exempt unless `shrink_lines` is set.
    """

    def __init__(self, design: Design, terms: list[Term], shrink_lines: bool = False) -> None:
        self.design, self.shrink_lines = design, shrink_lines
        self.factors = list(terms)
        self.terms = list(terms)
        self._tried: set[tuple[Term, Term]] = set()
        self._steps: dict[tuple[int, float], Step] = {}

    def solve(self, y: FloatArray, weights: FloatArray) -> FloatArray:
        """Fit and return the fitted values. Weights are inverse variances."""
        matrix = self.design.matrix(self.terms)
        weighted = matrix * np.sqrt(weights)[:, None]
        gram, moments = weighted.T @ weighted, (weights * y) @ matrix
        widths = [1, *(self.design.block(term).shape[1] for term in self.terms)]
        owner = np.repeat(np.arange(len(widths)), widths)
        free = np.array([True, *(isinstance(term, Line) and not self.shrink_lines for term in self.terms)])
        penalties, freedom = tune_penalties(gram, moments, owner, free, _SPARSITY)
        kept = free | (freedom > 0.05)
        columns = np.flatnonzero(kept[owner])
        self.terms = [term for term, keep in zip(self.terms, kept[1:], strict=True) if keep]
        self.penalties = penalties[owner][columns]
        self.covariance = np.linalg.inv(gram[np.ix_(columns, columns)] + np.diag(self.penalties))
        self.coefficients = self.covariance @ moments[columns]
        self.freedom = float(freedom[kept].sum())
        self.matrix = matrix if kept.all() else matrix[:, columns]
        return self.matrix @ self.coefficients

    def restore_main_effects(self) -> None:
        """Give dropped main effects another chance, as after a change of weights."""
        self.terms += [term for term in self.factors if term not in self.terms]

    def add_products(self, residuals: FloatArray, weights: FloatArray) -> bool:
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
        found = []
        for i, j in zip(*np.nonzero(np.triu(p_values < _PRODUCT_P_VALUE, k=1)), strict=True):
            pair = self.factors[i], self.factors[j]
            if pair[0].column != pair[1].column and pair not in self._tried:
                product = Product(*pair, n_leading=12 if min(widths[i], widths[j]) == 1 else 4)
                found.append((statistics[i, j] - 2 * widths[i] * widths[j], product))
        for _, product in sorted(found, key=lambda entry: -entry[0])[:_NEW_PRODUCTS]:
            self._tried.add((product.first, product.second))
            self.terms.append(product)
        return bool(found)

    def add_steps(self, residuals: FloatArray, weights: FloatArray) -> bool:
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
            threshold = self._find_jump(column, partner, residuals, weights)
            if threshold is not None:
                step = self._steps.setdefault((column, threshold), Step(self.design.X, column, threshold))
                self.factors += [step] * (step not in self.factors)
                self.terms.append(step if partner is None else Product(step, partner, n_leading=1))
                added = True
        return added

    def _find_jump(self, column: int, partner: Term | None, residuals: FloatArray, weights: FloatArray) -> float | None:
        order = np.argsort(self.design.X[:, column], kind="stable")
        x = self.design.X[order, column]
        cuts = np.flatnonzero(x[1:] > x[:-1])
        cuts = cuts[(cuts >= 5) & (cuts < len(x) - 6)]
        if not len(cuts):
            return None
        size = np.ones(len(x)) if partner is None else self.design.block(partner)[:, 0]
        overlap = np.cumsum((self.matrix.T * (weights * size))[:, order], axis=1)[:, cuts]
        mass = np.cumsum((weights * size**2)[order])[cuts]
        # The part of a step that the present terms cannot imitate.
        novelty = mass - np.einsum("ij,ij->j", self.covariance @ overlap, overlap)
        gain = np.cumsum((weights * size * residuals)[order])[cuts] ** 2 / np.maximum(novelty, 1e-6 * mass + 1e-300)
        best = cuts[gain.argmax()]
        return float(x[best] + x[best + 1]) / 2 if gain.max() > 2 * np.log(len(x)) + 4 else None

    def predictor(self) -> Predictor:
        """The last solution, without the training rows."""
        return Predictor(list(self.terms), self.coefficients)
