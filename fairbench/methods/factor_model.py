"""Factor analysis with known causes, for columns that are seen only through a monotone link."""

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from fairbench.columns.arrays import FloatArray

_ROUNDS, _SWEEPS, _INNER_STEPS = 10, 6, 50
_MOST_ROWS = 10_000
_LEAST_NOISE = 0.05  # of a column's variance given the causes; without a floor, a trait may become one column
_GRID = np.linspace(-6, 6, 121)


class FactorModel:
    """``z = causes @ slopes + traits @ loadings + noise``, where each z is known only to lie in a step of its CDF.

    `steps` holds the lower and the upper quantiles, by row and column, with NaN for a blank. The fit is by EM.
    Expectation propagation gives the posterior, exactly so for columns without ties. In each round the links are set so
    that the model has the columns' own margins.
    """

    def __init__(self, causes: FloatArray, steps: FloatArray, n_traits: int) -> None:
        rows = np.random.default_rng(0).permutation(len(causes))[:_MOST_ROWS]
        causes, steps = causes[rows], steps[:, rows]
        regress = np.linalg.solve(causes.T @ causes + 0.1 * np.eye(causes.shape[1]), causes.T)
        scores = np.nan_to_num(ndtri(steps.mean(axis=0)))
        self.slopes = regress @ scores
        left = scores - causes @ self.slopes
        covariance = left.T @ left / len(left) + 0.05 * np.eye(left.shape[1])
        sizes, axes = np.linalg.eigh(covariance)
        self.loadings = (axes * np.sqrt(sizes / 2))[:, ::-1][:, :n_traits].T
        self.noise = np.diag(covariance) / 2
        self._factorise(covariance)
        sites = np.zeros_like(steps)
        for _ in range(_ROUNDS):
            self._set_links(causes)
            sites = self._sweep(self._bounds(causes, steps), sites)
            left, spread = self._expected_scores(sites)
            scores = left + causes @ self.slopes
            self.slopes = regress @ scores
            left = scores - causes @ self.slopes
            self._factorise(left.T @ left / len(left) + spread)
        self._set_links(causes)

    def traits(self, causes: FloatArray, steps: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each row's posterior mean and a root of its covariance. Last columns that `steps` lacks are blank."""
        lacking = len(self.noise) - steps.shape[-1]
        bounds = self._bounds(causes, np.pad(steps, ((0, 0), (0, 0), (0, lacking)), constant_values=np.nan))
        sites = np.zeros_like(bounds)
        for _ in range(_SWEEPS):
            sites = self._sweep(bounds, sites)
        means, covariances = self._posterior(sites)
        # Rounded, so that equal rows stay equal however a batch was summed.
        return means.round(10), np.linalg.cholesky(covariances).round(10).astype(float)

    def _factorise(self, covariance: FloatArray) -> None:
        """EM for plain factor analysis, which needs only the covariance."""
        variances = np.diag(covariance)
        for _ in range(_INNER_STEPS):
            weights = np.linalg.solve(self.loadings.T @ self.loadings + np.diag(self.noise), self.loadings.T).T
            moments = np.eye(len(weights)) - weights @ self.loadings.T + weights @ covariance @ weights.T
            self.loadings = np.linalg.solve(moments, weights @ covariance)
            explained = (self.loadings * (weights @ covariance)).sum(axis=0)
            self.noise = np.maximum(variances - explained, _LEAST_NOISE * variances + 1e-6)

    def _set_links(self, causes: FloatArray) -> None:
        """For each column, the normal score of the model's marginal CDF at some values of z."""
        centres = np.quantile(causes @ self.slopes, (np.arange(200) + 0.5) / 200, axis=0).T
        spreads = np.sqrt((self.loadings**2).sum(axis=0) + self.noise)
        self._links = []
        for own, spread in zip(centres, spreads, strict=True):
            z = own.mean() + _GRID * np.hypot(own.std(), spread)
            self._links.append((ndtri(ndtr((z[:, None] - own) / spread).mean(axis=1).clip(1e-12, 1 - 1e-12)), z))

    def _bounds(self, causes: FloatArray, steps: FloatArray) -> FloatArray:
        """The interval that holds each z, less the causes' part."""
        ends = [np.interp(ndtri(steps[..., j]), *link) for j, link in enumerate(self._links)]
        return np.stack(ends, axis=-1) - causes @ self.slopes

    def _posterior(self, sites: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The traits' mean and covariance. A site is a cell's normal stand-in: a precision, and that times a mean."""
        k = len(self.loadings)
        covariances = np.linalg.inv(np.eye(k) + (sites[0] @ self._products().T).reshape(-1, k, k))
        return np.einsum("nij,nj->ni", covariances, sites[1] @ self.loadings.T), covariances

    def _products(self) -> FloatArray:
        return (self.loadings[:, None] * self.loadings).reshape(-1, len(self.noise))

    def _sweep(self, bounds: FloatArray, sites: FloatArray) -> FloatArray:
        """Refit each site to its interval, given what the row's other cells say of the traits."""
        means, covariances = self._posterior(sites)
        variances = covariances.reshape(len(means), -1) @ self._products()
        without = 1 - variances * sites[0]
        centres, variances = (means @ self.loadings - variances * sites[1]) / without, variances / without
        spreads = np.sqrt(variances + self.noise)
        shift, narrowing = _truncated_normal(*((bounds - centres) / spreads))
        slope, curvature = shift / spreads, narrowing / spreads**2
        return np.nan_to_num(np.stack([curvature, slope + centres * curvature]) / (1 - curvature * variances))

    def _expected_scores(self, sites: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The posterior means of z less the causes' part, and the mean of their posterior covariances."""
        means, covariances = self._posterior(sites)
        free = 1 - sites[0] * self.noise  # 0 for a value that is seen exactly, and 1 for a blank
        spread = np.diag(self.noise * free.mean(axis=0))
        for i, first in enumerate(self.loadings):
            for j, second in enumerate(self.loadings):
                spread += np.outer(first, second) * ((free.T * covariances[:, i, j]) @ free) / len(free)
        return free * (means @ self.loadings) + self.noise * sites[1], spread


def _truncated_normal(low: FloatArray, high: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The mean of a standard normal between two ends, and one less its variance."""
    sign = np.where(low + high > 0, -1, 1)  # the lower tail is the precise one
    low, high = np.minimum(sign * low, sign * high) - 1e-4, np.maximum(sign * low, sign * high) + 1e-4
    below = log_ndtr(high)
    log_mass = below + np.log(-np.expm1(log_ndtr(low) - below)) + np.log(2 * np.pi) / 2
    at_low, at_high = np.exp(-(low**2) / 2 - log_mass), np.exp(-(high**2) / 2 - log_mass)
    mean = at_low - at_high
    return sign * mean, (mean**2 + high * at_high - low * at_low).clip(0, 1)
