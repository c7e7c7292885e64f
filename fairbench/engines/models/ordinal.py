"""Discrete variables by the cumulative logit model: P(V <= code) = expit(threshold[code] - location(parents))."""

import numpy as np
from scipy.special import logit

from fairbench.columns.arrays import FloatArray, distinct_rows
from fairbench.engines.base import DiscreteDistribution, Sample
from fairbench.engines.models.additive import AdditiveFit, Predictor, main_effects
from fairbench.engines.models.regression_kernels import ordinal_derivatives
from fairbench.engines.models.terms import Design
from fairbench.engines.stopping import checkpoint

# Keeps coefficients finite where a parent separates the levels perfectly.
_RIDGE = 0.05


class Ordinal(DiscreteDistribution):
    """Penalised maximum likelihood on distinct parent rows; `smooth` adds splines and products to the lines.

    `like` is a fit to more of the same rows, whose terms and penalties are taken without a new search.
    """

    def __init__(self, sample: Sample, smooth: bool, like: "Ordinal | None" = None) -> None:
        assert sample.n_levels
        self.n_levels = sample.n_levels
        X, rows = distinct_rows(sample.parents)
        counts = np.bincount(sample.values.astype(np.int64), sample.weights, self.n_levels)
        rank = np.cumsum(counts > 0) - 1
        likelihood = _Likelihood(rows, rank[sample.values.astype(np.int64)], sample.weights)
        design = Design(X)
        if like is None:
            fit = AdditiveFit(design, main_effects(X, sample.nominal, smooth))
            terms, thresholds = fit.terms, logit(np.cumsum(counts[counts > 0])[:-1] / counts.sum())
            slopes = np.zeros(design.matrix(terms).shape[1] - 1)
            self.penalties: FloatArray = slopes + _RIDGE
        else:
            terms, slopes, self.penalties = like.location.terms, like.location.coefficients[1:], like.penalties
            # A level that `like` lacks has no step there yet, and Newton's method needs one to start from.
            known = -np.log(like.odds_against[np.abs(np.log(like.odds_against)) < 299])
            thresholds = np.clip(-np.log(like.odds_against[counts > 0][:-1]), known[0] - 1, known[-1] + 1)
            thresholds = thresholds[0] + np.r_[0, np.cumsum(np.maximum(np.diff(thresholds), 1e-4))]
        matrix = design.matrix(terms)[:, 1:]
        thresholds, slopes = likelihood.maximise(matrix, thresholds, slopes, self.penalties)
        if smooth and like is None:
            # One Newton step in the location is a weighted regression, which chooses the terms and penalties.
            weights = np.maximum(likelihood.row_information, 1e-6)
            residuals = np.clip(likelihood.row_score / weights, -50, 50)
            working = matrix @ likelihood.slopes + residuals
            fit.add_main_effects(residuals, weights)
            residuals = working - fit.solve(working, weights)
            if fit.add_main_effects(residuals, weights) | fit.add_products(residuals, weights):
                fit.solve(working, weights)
            terms, self.penalties = fit.terms, np.maximum(fit.penalties[1:], _RIDGE)
            thresholds, slopes = likelihood.maximise(
                fit.matrix[:, 1:], thresholds - fit.coefficients[0], fit.coefficients[1:], self.penalties
            )
        self.location: Predictor = Predictor(terms, np.r_[0.0, slopes])
        # Codes that these rows lack get steps of no width.
        self.odds_against: FloatArray = np.exp(-np.clip(np.r_[-np.inf, thresholds, np.inf][rank + 1], -300, 300))

    def _odds(self, parents: FloatArray) -> FloatArray:
        X, rows = distinct_rows(parents)
        return np.exp(np.clip(self.location(X), -100, 100))[rows]

    def cumulative(self, parents: FloatArray, n_levels: int) -> FloatArray:
        table = np.outer(self._odds(parents), self.odds_against)
        table += 1
        return np.reciprocal(table, out=table)

    def cdf(self, parents: FloatArray, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        odds, codes = self._odds(parents), values.astype(np.int64)
        below = np.where(codes > 0, 1 / (1 + odds * self.odds_against[codes - 1]), 0.0)
        return below, 1 / (1 + odds * self.odds_against[codes])

    def quantile(self, parents: FloatArray, levels: FloatArray) -> FloatArray:
        return np.searchsorted(-self.odds_against[:-1], (1 - 1 / levels) / self._odds(parents)).astype(float)


class _Likelihood:
    """Counts of each (distinct parent row, level), and Newton's method on them."""

    def __init__(self, rows: np.ndarray, levels: np.ndarray, weights: FloatArray | None) -> None:
        n_levels = int(levels.max()) + 1
        cells, cell_of = np.unique(rows * n_levels + levels, return_inverse=True)
        self.cells = (cells // n_levels, cells % n_levels, np.bincount(cell_of, weights).astype(float))

    def maximise(
        self, matrix: FloatArray, thresholds: FloatArray, slopes: FloatArray, penalties: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        matrix, k = np.ascontiguousarray(matrix), len(thresholds)
        ridge = np.r_[np.full(k, 1e-8), penalties]
        best = point = np.concatenate([thresholds, slopes])
        best_value, step = -np.inf, np.zeros(len(point))
        for _ in range(60):
            checkpoint()
            value, gradient, hessian, row_score, row_information = ordinal_derivatives(
                matrix, point[:k], point[k:], ridge, *self.cells
            )
            if value < best_value:
                step /= 2
                point = best + step
                continue
            best, best_value = point, value
            self.slopes, self.row_score, self.row_information = point[k:], row_score, row_information
            weighted = matrix * np.sqrt(row_information)[:, None]
            hessian[k:, k:] += weighted.T @ weighted
            step = np.linalg.solve(hessian, gradient)
            point = best + step
            # Within a standard error of the optimum, one more step lands on it and needs no check of its value.
            if gradient @ step < 1 and np.abs(step).max() < 1 and (np.diff(point[:k]) > 0).all():
                return point[:k], point[k:]
        return best[:k], best[k:]
