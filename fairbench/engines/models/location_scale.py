"""Continuous variables as V = location(parents) + scale(parents) * noise, with the noise's law left free."""

from copy import copy
from dataclasses import replace

import numpy as np

from fairbench.columns.arrays import FloatArray, IntArray, distinct_rows
from fairbench.engines.base import DiscreteDistribution, Distribution, Sample, with_classes
from fairbench.engines.models.additive import AdditiveFit, Predictor, main_effects
from fairbench.engines.models.marginal import Marginal
from fairbench.engines.models.ridges import learn_ridges
from fairbench.engines.models.scales import PlainScale, log_scale_for
from fairbench.engines.models.terms import Curve, Design, Product, Ridges, Spline, Step

NARROW = 4  # parents, up to which a search can afford to be thorough
_HUBER = 2.0
_SEARCH_ROUNDS, _LEAST_GAIN = 5, 0.01
_SCALE_MARGIN = 10  # rows
_SEARCH_CELLS = 60_000  # rows times parents on which terms are searched for; all rows then give their coefficients
_GOLDEN = 0.6180339887498949  # its multiples spread evenly, so a choice by them takes its share of each group and fold
_SURFACE_ROWS, _SURFACE_PARENTS, _FURTHER_RIDGES = 20_000, 4, 12


class Standardiser:
    """Additive models of location and log scale, on the log of the variable where that fits better.

    With `smooth` off, the location is linear and the scale constant. `like` is a fit to more of the same rows, whose
    scale and terms are taken without a new search.
    """

    def __init__(self, sample: Sample, smooth: bool, like: "Standardiser | None" = None) -> None:
        most = _SEARCH_CELLS // sample.parents.shape[1]
        if like is None and smooth and len(sample.values) > 1.3 * most:
            like = Standardiser(sample.take(np.argsort(sample.keys * _GOLDEN % 1)[:most]), smooth)
        self.axis: PlainScale = like.axis if like else _better_scale(sample) if smooth else PlainScale()
        design, y = Design(self.axis.parents(sample.parents), sample.counts), self.axis.forward(sample.values)
        factors = [] if like else main_effects(design.X, sample.nominal, smooth)
        self.centre: float = like.centre if like else float(np.median(y))
        self.unit: float = like.unit if like else _spread(y - self.centre, least=1e-300)
        y = (y - self.centre) / self.unit

        self.n_rows: int = len(y)
        location = AdditiveFit(design, factors)
        self.log_scale: Predictor | None = None
        if like is not None:
            location.terms, scale = list(like.location.terms), np.exp(like._log_scale_on(design))
            residuals = _refit(location, y, y - like.location.on(design), scale, times=1 if smooth else 2)
            if len(y) > 1.5 * like.n_rows and design.X.shape[1] <= NARROW:
                residuals = _refine_surface(location, y, residuals, scale)
        else:
            residuals = _refit(location, y, y, np.ones(len(y)), times=1 if smooth else 3)
            if smooth:
                location, residuals = self._search(location, y, residuals)
        scale = self._fit_scale(location, residuals, like) if smooth else np.ones(len(y))
        self.location: Predictor = location.predictor()
        # Among many parents, some product of two outliers can send the location anywhere.
        reach = np.inf if design.X.shape[1] <= NARROW else np.ptp(y) / 4
        self.location_range = y.min() - reach, y.max() + reach
        # Residuals of the rows that were fitted are smaller than those of new rows.
        size = sample.counts.sum()
        inflation = np.sqrt(size / max(size - location.freedom, size / 2))
        self.noise = Marginal(residuals / scale * inflation, sample.weights)

    def residuals(self, sample: Sample) -> FloatArray:
        location, scale = self.location_scale(sample.parents)
        return (self.axis.forward(sample.values) - location) / scale

    def _search(self, fit: AdditiveFit, y: FloatArray, residuals: FloatArray) -> tuple[AdditiveFit, FloatArray]:
        """Curves first, so that neither the scale nor an interaction stands in for one; then jumps and products."""
        scale, is_narrow = np.ones(len(y)), fit.design.X.shape[1] <= NARROW
        for _ in range(2):
            if fit.add_main_effects(residuals, _weights(fit, residuals, scale)):
                residuals = _refit(fit, y, residuals, scale, times=2)
        if is_narrow and fit.simplify_curves(y, _weights(fit, residuals, scale)):
            residuals = _refit(fit, y, residuals, scale, times=2)
        for round_ in range(_SEARCH_ROUNDS):
            if round_ in (0, 2):
                scale = self._fit_scale(fit, residuals)
                residuals = _refit(fit, y, residuals, scale, times=1)
            weights = fit.weights
            loss = weights @ residuals**2
            if (
                not fit.add_steps(residuals)
                | fit.add_products(residuals, weights, try_all=is_narrow)
                | fit.add_main_effects(residuals, weights)
            ):
                break
            residuals = _refit(fit, y, residuals, scale, times=1)
            if round_ and weights @ residuals**2 > (1 - _LEAST_GAIN) * loss:
                break
        fit, residuals = _with_surface(fit, y, residuals, scale)
        if fit.prune() | (is_narrow and fit.simplify_curves(y, fit.weights)):
            residuals = _refit(fit, y, residuals, scale, times=1)
        return fit, residuals

    def _fit_scale(
        self, location: AdditiveFit, residuals: FloatArray, like: "Standardiser | None" = None
    ) -> FloatArray:
        """Gamma regression of the absolute residuals, which are capped so that no outlier decides it."""
        size, counts = np.abs(residuals) + 1e-9, location.design.counts * np.ones(len(residuals))
        fit = AdditiveFit(location.design, location.factors, shrink_lines=True)
        log_scale = np.full(len(size), np.log(_spread(size)))
        if like is not None and like.log_scale is not None:
            fit.terms, log_scale = list(like.log_scale.terms), like._log_scale_on(location.design)
        for turn in range(1 if like else 4):
            ratio = np.minimum(size / np.exp(log_scale), 4.0)
            weights = counts / max(ratio.var(), 0.3)
            grew = like is None and fit.add_main_effects(ratio - np.average(ratio, weights=counts), weights)
            if turn == 2 and not (fit.add_products(ratio - 1, weights) or grew or fit.terms):
                break
            log_scale = fit.solve(log_scale + ratio - 1, weights)
        self.log_scale = fit.predictor()
        # The most extreme scales rest on a handful of rows, and an error in them multiplies the residual.
        self.scale_range = tuple(
            np.sort(log_scale)[[_SCALE_MARGIN, -1 - _SCALE_MARGIN] if len(size) > 100 else [0, -1]]
        )
        return np.exp(np.clip(log_scale, *self.scale_range))

    def _log_scale_on(self, design: Design) -> FloatArray:
        return (
            np.zeros(len(design.X)) if self.log_scale is None else np.clip(self.log_scale.on(design), *self.scale_range)
        )

    def location_scale(self, parents: FloatArray) -> tuple[FloatArray, FloatArray]:
        parents = self.axis.parents(parents)
        location = self.centre + self.unit * np.clip(self.location(parents), *self.location_range)
        if self.log_scale is None:
            return location, np.full(len(parents), self.unit)
        return location, self.unit * np.exp(np.clip(self.log_scale(parents), *self.scale_range))


class FoldStandardisers:
    """Answers with the fit that left out a row's fold, by its key in a last column. `classes` merge the groups."""

    def __init__(self, by_fold: list[Standardiser], classes: IntArray | None = None, takes_keys: bool = True) -> None:
        self.by_fold, self.axis, self.classes, self.takes_keys = by_fold, by_fold[0].axis, classes, takes_keys

    def location_scale(self, parents: FloatArray) -> tuple[FloatArray, FloatArray]:
        parents = with_classes(parents, self.classes)
        if not self.takes_keys:
            return self.by_fold[0].location_scale(parents)
        both, folds = np.empty((2, len(parents))), parents[:, -1] % len(self.by_fold)
        for fold in np.unique(folds):
            both[:, folds == fold] = self.by_fold[int(fold)].location_scale(parents[folds == fold, :-1])
        return both[0], both[1]


class LocationScale(Distribution):
    """A standardiser, and the distribution of the residuals that it leaves."""

    def __init__(self, standardiser: Standardiser | FoldStandardisers, noise: Distribution) -> None:
        self.standardiser, self.noise = standardiser, noise

    def cdf(self, parents: FloatArray, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        location, scale = self.standardiser.location_scale(parents)
        return self.noise.cdf(parents, (self.standardiser.axis.forward(values) - location) / scale)

    def quantile(self, parents: FloatArray, levels: FloatArray) -> FloatArray:
        location, scale = self.standardiser.location_scale(parents)
        return self.standardiser.axis.inverse(location + scale * self.noise.quantile(parents, levels))

    def quantiles(self, parents: FloatArray, grid: FloatArray) -> FloatArray:
        location, scale = self.standardiser.location_scale(parents)
        return self.standardiser.axis.inverse(location[:, None] + scale[:, None] * self.noise.quantiles(parents, grid))


class Rounded(DiscreteDistribution):
    """Codes read as a smooth location-scale variable rounded to whole numbers, the two end codes taking the tails."""

    def __init__(self, sample: Sample, like: "Rounded | None" = None) -> None:
        assert sample.n_levels
        self.n_levels = sample.n_levels
        jittered = sample.values + np.random.default_rng(sample.seed).random(len(sample.values)) - 0.5
        latent, earlier = replace(sample, values=jittered, n_levels=None), None if like is None else like.standardiser
        self.standardiser: Standardiser = Standardiser(latent, smooth=True, like=earlier)
        self.latent: LocationScale = LocationScale(self.standardiser, self.standardiser.noise)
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


def _weights(fit: AdditiveFit, residuals: FloatArray, scale: FloatArray) -> FloatArray:
    """Huber weights times sampling weights, as inverse variances."""
    standard = residuals / scale
    huber = np.minimum(1, _HUBER * _spread(standard) / np.maximum(np.abs(standard), 1e-300))
    return fit.design.counts * huber / (scale**2 * max(float(np.mean((huber * standard) ** 2)), 1e-12))


def _refit(fit: AdditiveFit, y: FloatArray, residuals: FloatArray, scale: FloatArray, times: int) -> FloatArray:
    terms = fit.terms
    for _ in range(times):
        # Early weights overstate the noise, so only the last pass may drop a term.
        fit.terms = list(terms)
        residuals = y - fit.solve(y, _weights(fit, residuals, scale))
    return residuals


def _with_surface(
    fit: AdditiveFit, y: FloatArray, residuals: FloatArray, scale: FloatArray
) -> tuple[AdditiveFit, FloatArray]:
    """Where numeric parents clearly interact, try ridges through them in place of their products and splines."""
    numeric = {term.column for term in fit.factors if isinstance(term, Spline)}
    products = sorted((term for term in fit.terms if isinstance(term, Product)), key=fit.strength, reverse=True)
    products = [term for term in products if fit.strength(term) > 15]
    bent = [term for term in products if isinstance(term.first, Curve | Step) or isinstance(term.second, Curve | Step)]
    if len(y) < 300 or not any(set(term.columns) <= numeric for term in bent):
        return fit, residuals
    columns = list(dict.fromkeys(column for term in products for column in term.columns if column in numeric))[
        :_SURFACE_PARENTS
    ]
    other, weights = copy(fit), _weights(fit, residuals, scale)
    other.terms = [
        term
        for term in fit.terms
        if not (isinstance(term, Product) and set(term.columns) <= set(columns))
        and not (isinstance(term, Curve | Step) and term.column in columns)
    ]
    rows, n_ridges = slice(None, None, -(-len(y) // _SURFACE_ROWS)), int(np.clip(len(y) ** 0.3, 4, 20))
    base = fit.design.matrix(other.terms)
    other.terms.append(learn_ridges(fit.design.X[rows], columns, base[rows], y[rows], weights[rows], n_ridges))
    left = y - other.solve(y, weights)
    if other.add_main_effects(left, weights):
        left = y - other.solve(y, weights)
    # Akaike's criterion, in which the ridges' directions count too.
    gain = weights @ (residuals**2 - left**2) - 2 * (other.freedom + n_ridges * len(columns) - fit.freedom)
    return (other, left) if gain > 0 else (fit, residuals)


def _refine_surface(fit: AdditiveFit, y: FloatArray, residuals: FloatArray, scale: FloatArray) -> FloatArray:
    """Ridges only approximate a surface. More rows show what they miss, and further ridges take that up."""
    surface = next((term for term in fit.terms if isinstance(term, Ridges)), None)
    if surface is None:
        return residuals
    base, weights = fit.design.matrix(fit.terms), _weights(fit, residuals, scale)
    fit.terms = [*fit.terms, learn_ridges(fit.design.X, surface.columns, base, y, weights, _FURTHER_RIDGES)]
    return _refit(fit, y, residuals, scale, times=1)


def _better_scale(sample: Sample) -> PlainScale:
    """Compare the likelihood of constant-scale fits to the values and to their logs, for noise of any shape."""
    if (logarithm := log_scale_for(sample)) is None:
        return PlainScale()
    rows = slice(None, None, -(-len(sample.values) // 3_000))
    values = sample.values[rows]
    levels, ones, entropies = np.linspace(0, 1, int(np.sqrt(len(values)) / 2) + 3), np.ones(len(values)), []
    for axis in (PlainScale(), logarithm):
        design, y = Design(axis.parents(sample.parents[rows]), sample.counts[rows]), axis.forward(values)
        y = y - np.median(y)
        unit, fit = _spread(y, least=1e-300), AdditiveFit(design, main_effects(design.X, sample.nominal, smooth=True))
        residuals = _refit(fit, y / unit, y / unit, ones, times=1)
        fit.add_main_effects(residuals, _weights(fit, residuals, ones))
        spacings = np.diff(np.quantile(unit * _refit(fit, y / unit, residuals, ones, times=1), levels))
        entropies.append(np.log(np.maximum(spacings, 1e-12 * unit)).mean() - axis.log_slope(values))
    return logarithm if len(values) * (entropies[0] - entropies[1]) > 3 else PlainScale()
