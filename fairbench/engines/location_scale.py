"""Continuous variables as V = location(parents) + scale(parents) * noise, with the noise's law left free."""

from copy import copy
from dataclasses import replace

import numpy as np

from fairbench.columns.arrays import FloatArray, distinct_rows
from fairbench.engines.additive import AdditiveFit, Predictor, main_effects
from fairbench.engines.base import DiscreteDistribution, Distribution, Sample
from fairbench.engines.marginal import Marginal
from fairbench.engines.terms import Design, Term

_HUBER = 2.0
_SEARCH_ROUNDS = 5
_SCALE_MARGIN = 10  # rows


class Standardiser:
    """Additive models of location and log scale, on the log of the variable where that fits better.

    With `smooth` off, the location is linear and the scale constant.
    """

    def __init__(self, sample: Sample, smooth: bool) -> None:
        design = Design(sample.parents)
        terms = main_effects(sample.parents, sample.nominal, smooth)
        self.on_log_scale = smooth and _log_fits_better(design, terms, sample.values)
        y = np.log(sample.values) if self.on_log_scale else sample.values
        self.centre = float(np.median(y))
        self.unit = _spread(y - self.centre, least=1e-300)
        y = (y - self.centre) / self.unit

        location = AdditiveFit(design, terms)
        scale = np.ones(len(y))
        residuals = _refit(location, y, y, scale, times=3)
        self.log_scale: Predictor | None = None
        if smooth:
            for round_ in range(_SEARCH_ROUNDS):
                if round_ in (0, 2):
                    scale = self._fit_scale(location, residuals)
                weights = _weights(residuals, scale)
                grew = location.add_steps(residuals, weights) | location.add_products(residuals, weights)
                if round_ and not grew:
                    break
                location.restore_main_effects()
                residuals = _refit(location, y, residuals, scale, times=2)
            scale = self._fit_scale(location, residuals)
        self.location = location.predictor()
        # Residuals of the rows that were fitted are smaller than those of new rows.
        inflation = np.sqrt(len(y) / max(len(y) - location.freedom, len(y) / 2))
        self.residuals = residuals / scale * inflation

    def _fit_scale(self, location: AdditiveFit, residuals: FloatArray) -> FloatArray:
        """Gamma regression of the absolute residuals, which are capped so that no outlier decides it."""
        size = np.abs(residuals) + 1e-9
        fit = AdditiveFit(location.design, location.factors, shrink_lines=True)
        log_scale = np.full(len(size), np.log(_spread(size)))
        for turn in range(4):
            ratio = np.minimum(size / np.exp(log_scale), 4.0)
            weights = np.full(len(size), 1 / max(ratio.var(), 0.3))
            if turn == 2:
                fit.add_products(ratio - 1, weights)
            fit.restore_main_effects()
            log_scale = fit.solve(log_scale + ratio - 1, weights)
        self.log_scale = fit.predictor()
        # The most extreme scales rest on a handful of rows, and an error in them multiplies the residual.
        self.scale_range = tuple(
            np.sort(log_scale)[[_SCALE_MARGIN, -1 - _SCALE_MARGIN] if len(size) > 100 else [0, -1]]
        )
        return np.exp(np.clip(log_scale, *self.scale_range))

    def location_scale(self, parents: FloatArray) -> tuple[FloatArray, FloatArray]:
        location = self.centre + self.unit * self.location(parents)
        if self.log_scale is None:
            return location, np.full(len(parents), self.unit)
        return location, self.unit * np.exp(np.clip(self.log_scale(parents), *self.scale_range))


class LocationScale(Distribution):
    """A standardiser, and the distribution of the residuals that it leaves."""

    def __init__(self, standardiser: Standardiser, noise: Distribution) -> None:
        self.standardiser, self.noise = copy(standardiser), noise
        del self.standardiser.residuals

    def _restore(self, values: FloatArray) -> FloatArray:
        return np.exp(np.minimum(values, 300)) if self.standardiser.on_log_scale else values

    def cdf(self, parents: FloatArray, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        location, scale = self.standardiser.location_scale(parents)
        if self.standardiser.on_log_scale:
            values = np.log(np.maximum(values, 1e-300))
        return self.noise.cdf(parents, (values - location) / scale)

    def quantile(self, parents: FloatArray, levels: FloatArray) -> FloatArray:
        location, scale = self.standardiser.location_scale(parents)
        return self._restore(location + scale * self.noise.quantile(parents, levels))

    def quantiles(self, parents: FloatArray, grid: FloatArray) -> FloatArray:
        location, scale = self.standardiser.location_scale(parents)
        return self._restore(location[:, None] + scale[:, None] * self.noise.quantiles(parents, grid))


class Rounded(DiscreteDistribution):
    """Codes read as a smooth location-scale variable rounded to whole numbers, the two end codes taking the tails."""

    def __init__(self, sample: Sample) -> None:
        assert sample.n_levels
        self.n_levels = sample.n_levels
        jittered = sample.values + np.random.default_rng(sample.seed).random(len(sample.values)) - 0.5
        standardiser = Standardiser(replace(sample, values=jittered, n_levels=None), smooth=True)
        self.latent = LocationScale(standardiser, Marginal(standardiser.residuals))
        # A code that these rows lack gives its cell to the next one up, so that no twin takes it.
        seen = np.unique(sample.values)
        edges = np.r_[-np.inf, seen[:-1] + 0.5, np.inf]
        self.upper_edges = edges[np.searchsorted(seen, np.arange(self.n_levels), side="right")]

    def cumulative(self, parents: FloatArray, n_levels: int) -> FloatArray:
        X, rows = distinct_rows(parents)
        table = self.latent.cdf(X, self.upper_edges[:, None])[1].T
        return np.where(np.isinf(self.upper_edges), self.upper_edges > 0, table)[rows]


def _spread(residuals: FloatArray, least: float = 1e-6) -> float:
    """A robust estimate of the standard deviation."""
    size = np.abs(residuals)
    return max(1.4826 * float(np.median(size)) or float(size.mean()), least)


def _weights(residuals: FloatArray, scale: FloatArray) -> FloatArray:
    """Huber weights, as inverse variances."""
    standard = residuals / scale
    huber = np.minimum(1, _HUBER * _spread(standard) / np.maximum(np.abs(standard), 1e-300))
    return huber / (scale**2 * max(float(np.mean((huber * standard) ** 2)), 1e-12))


def _refit(fit: AdditiveFit, y: FloatArray, residuals: FloatArray, scale: FloatArray, times: int) -> FloatArray:
    terms = fit.terms
    for _ in range(times):
        # Early weights overstate the noise, so only the last pass may drop a term.
        fit.terms = list(terms)
        residuals = y - fit.solve(y, _weights(residuals, scale))
    return residuals


def _log_fits_better(design: Design, terms: list[Term], values: FloatArray) -> bool:
    """Compare the likelihood of constant-scale fits to the values and to their logs, for noise of any shape."""
    if values.min() <= 0 or values.max() < 2 * values.min():
        return False
    levels = np.linspace(0, 1, int(np.sqrt(len(values)) / 2) + 3)
    entropies = []
    for y, log_jacobian in ((values, 0.0), (np.log(values), np.log(values).mean())):
        y = y - np.median(y)
        unit = _spread(y, least=1e-300)
        residuals = unit * _refit(AdditiveFit(design, terms), y / unit, y / unit, np.ones(len(y)), times=2)
        spacings = np.diff(np.quantile(residuals, levels))
        entropies.append(np.log(np.maximum(spacings, 1e-12 * unit)).mean() + log_jacobian)
    return bool(len(values) * (entropies[0] - entropies[1]) > 3)
