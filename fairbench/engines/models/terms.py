"""The terms of an additive model: lines, splines, indicators, steps and their products."""

from abc import ABC, abstractmethod

import numpy as np

from fairbench.columns.arrays import FloatArray, IntArray, row_products

_MOST_INDICATORS = 100


class Term(ABC):
    """A block of design columns that share one penalty."""

    column: int

    @abstractmethod
    def __call__(self, X: FloatArray) -> FloatArray: ...


class Line(Term):
    """A standardised column."""

    def __init__(self, X: FloatArray, column: int) -> None:
        self.column, self.centre, self.spread = column, X[:, column].mean(), X[:, column].std()

    def __call__(self, X: FloatArray) -> FloatArray:
        return (X[:, self.column, None] - self.centre) / self.spread


class Indicators(Term):
    """Centred indicators of a category's commonest levels."""

    def __init__(self, X: FloatArray, column: int) -> None:
        counts = np.bincount(X[:, column].astype(np.int64))
        self.column = column
        self.codes = np.argsort(-counts, kind="stable")[: min(np.count_nonzero(counts), _MOST_INDICATORS)]
        self.shares = counts[self.codes] / len(X)

    def __call__(self, X: FloatArray) -> FloatArray:
        return (X[:, self.column, None] == self.codes) - self.shares


class Step(Term):
    """A jump at a threshold."""

    def __init__(self, X: FloatArray, column: int, threshold: float) -> None:
        self.column, self.threshold = column, threshold
        self.share = (X[:, column] > threshold).mean()

    def __call__(self, X: FloatArray) -> FloatArray:
        return (X[:, self.column, None] > self.threshold) - self.share


class Curve(Term):
    """What a numeric parent does beyond its line."""


class Hinges(Curve):
    """Three bends in the bulk of the rows, without their linear trend: a cheap stand-in for a spline."""

    def __init__(self, X: FloatArray, column: int) -> None:
        x = X[:: max(1, len(X) // 1000), column]
        self.column, self.lowest, self.spread = column, x.min(), x.std() or 1.0
        self.bends = np.unique(np.quantile(x, [0.15, 0.5, 0.85]))
        lines = np.column_stack([np.ones(len(x)), x - self.lowest])
        self.trend = np.linalg.lstsq(lines, np.abs(x[:, None] - self.bends), rcond=None)[0]

    def __call__(self, X: FloatArray) -> FloatArray:
        x = X[:, self.column, None]
        return (np.abs(x - self.bends) - self.trend[0] - (x - self.lowest) * self.trend[1]) / self.spread


class Polynomial(Curve):
    """A parent's square, or its square and cube. Unlike a spline, it follows a steep mean into a sparse tail."""

    def __init__(self, X: FloatArray, column: int, degree: int) -> None:
        x = X[:, column]
        self.column, self.degree, self.centre, self.spread = column, degree, x.mean(), x.std()
        z = (x - self.centre) / self.spread
        self.reach = z.min() - np.ptp(z) / 2, z.max() + np.ptp(z) / 2
        # The columns of the inverse of R turn powers into polynomials that are orthonormal on these rows.
        self.rotation = np.linalg.pinv(np.linalg.qr(np.vander(z, degree + 1, increasing=True), mode="r"))[:, 2:]
        self.rotation *= np.sqrt(len(z))

    def __call__(self, X: FloatArray) -> FloatArray:
        z = (X[:, self.column] - self.centre) / self.spread
        inside = np.clip(z, *self.reach)
        powers = np.vander(inside, self.degree + 1, increasing=True)
        # Far beyond the data, it goes on along its tangent.
        powers[:, 1:] += (z - inside)[:, None] * powers[:, :-1] * np.arange(1, self.degree + 1)
        return row_products(powers, self.rotation)


class Exponential(Curve):
    """Growth at about this rate for each standard deviation of the parent; the second column adjusts the rate."""

    def __init__(self, X: FloatArray, column: int, rate: float) -> None:
        x = X[:, column]
        self.column, self.centre, self.rate = column, x.mean(), rate / x.std()
        z = (x - self.centre) * self.rate
        self.reach = z.max() + np.ptp(z) / 4
        self.rotation = np.linalg.pinv(np.linalg.qr(self._columns(z), mode="r"))[:, 2:] * np.sqrt(len(z))

    def _columns(self, z: FloatArray) -> FloatArray:
        inside = np.minimum(z, self.reach)
        growth, beyond = np.exp(inside), z - inside
        return np.column_stack([np.ones(len(z)), z, growth * (1 + beyond), growth * (inside + beyond * (1 + inside))])

    def __call__(self, X: FloatArray) -> FloatArray:
        return row_products(self._columns((X[:, self.column] - self.centre) * self.rate), self.rotation)


class Spline(Curve):
    """The curved part of a natural cubic spline, smoothest shape first, scaled so that ridge penalises curvature.

    With `warp`, a long right tail is put on a log scale first, which lets one penalty suit the bulk and the tail.
    """

    def __init__(self, X: FloatArray, column: int, n_knots: int, warp: bool = True) -> None:
        ordered = np.sort(X[:, column])
        self.column, self.lowest, self.highest = column, ordered[0], ordered[-1]
        distinct = ordered[np.r_[True, ordered[1:] > ordered[:-1]]]
        median, top = ordered[len(ordered) // 2], ordered[int(0.98 * len(ordered))]
        self.log_offset = 0.0
        if warp and top - median > 2.5 * (median - self.lowest):
            self.log_offset = float(distinct[max(1, len(distinct) // 20)] - self.lowest)
        knots = self._warp(distinct)
        if len(knots) > n_knots:
            # Evenly spaced in a blend of rank and position, so that a long tail has some too.
            blend = 0.7 * np.linspace(0, 1, len(knots)) + 0.3 * (knots - knots[0]) / (knots[-1] - knots[0])
            knots = np.interp(np.linspace(0, 1, n_knots), blend, knots)
        self.start, self.span = knots[0], knots[-1] - knots[0]
        self.knots = (knots - self.start) / self.span
        natural = np.linalg.qr(np.vander(self.knots, 2), mode="complete")[0][:, 2:]
        curvature, shapes = np.linalg.eigh(natural.T @ np.abs(self.knots[:, None] - self.knots) ** 3 @ natural)
        kept = np.flatnonzero(curvature > 1e-10 * curvature[-1])[::-1]
        self.rotation = natural @ shapes[:, kept] / np.sqrt(curvature[kept])
        # Without its linear trend, a spline leaves the line's own coefficient unpenalised.
        examples = ordered[:: max(1, len(ordered) // 256)]
        examples = np.r_[examples, self.highest]
        self.trend = np.linalg.lstsq(self._linear(examples), self._curves(examples), rcond=None)[0].astype(np.float64)
        self.spread = 1.0
        self.spread = max(float(self._evaluate(examples)[:, 0].std()), 1e-12)

    def _warp(self, x: FloatArray) -> FloatArray:
        return np.log1p(np.maximum(x - self.lowest, 0) / self.log_offset) if self.log_offset else x

    def _linear(self, x: FloatArray) -> FloatArray:
        return np.column_stack([np.ones(len(x)), (x - self.lowest) / (self.highest - self.lowest)])

    def _curves(self, x: FloatArray) -> FloatArray:
        position = (self._warp(x) - self.start) / self.span
        distance = np.abs(position - self.knots[:, None]).T
        curves = row_products(distance * distance * distance, self.rotation)
        return np.column_stack([position, curves]) if self.log_offset else curves

    def _evaluate(self, x: FloatArray) -> FloatArray:
        return (self._curves(x) - row_products(self._linear(x), self.trend)) / self.spread

    def __call__(self, X: FloatArray) -> FloatArray:
        # Curvature is trusted only a little way beyond the data; past that the line carries on alone.
        margin = 0.25 * (self.highest - self.lowest)
        return self._evaluate(np.clip(X[:, self.column], self.lowest - margin, self.highest + margin))


class Product(Term):
    """All products of the leading columns of two terms."""

    def __init__(self, first: Term, second: Term, n_leading: int) -> None:
        self.first, self.second, self.n_leading = first, second, n_leading

    def combine(self, first: FloatArray, second: FloatArray) -> FloatArray:
        """The products, given the two terms' columns."""
        return (first[:, : self.n_leading, None] * second[:, None, : self.n_leading]).reshape(len(first), -1)

    @property
    def columns(self) -> tuple[int, int]:
        return self.first.column, self.second.column

    def __call__(self, X: FloatArray) -> FloatArray:
        return self.combine(self.first(X), self.second(X))


class Ridges(Term):
    """Soft steps along learnt directions through a few parents: a surface that is no sum of their effects."""

    def __init__(self, columns: list[int], centres: FloatArray, directions: FloatArray) -> None:
        self.columns, self.centres, self.directions = columns, centres, directions

    def __call__(self, X: FloatArray) -> FloatArray:
        return np.tanh(row_products(X[:, self.columns] - self.centres, self.directions[1:]) + self.directions[0])


class Design:
    """Terms with their columns on fixed rows, each computed once. `counts` are the rows' sampling weights."""

    def __init__(self, X: FloatArray, counts: FloatArray | float = 1.0) -> None:
        self.X, self.counts = X, counts
        self._blocks: dict[Term, FloatArray] = {}
        self._orders: dict[int, IntArray] = {}
        self._last: tuple[list[Term], FloatArray] = [], np.ones((len(X), 1))

    def block(self, term: Term) -> FloatArray:
        """One term's columns."""
        if term not in self._blocks:
            if isinstance(term, Product):
                block = term.combine(self.block(term.first), self.block(term.second))
            else:
                block = term(self.X)
            self._blocks[term] = np.asfortranarray(block)
        return self._blocks[term]

    def order(self, column: int) -> IntArray:
        """The rows, sorted by one parent."""
        if column not in self._orders:
            self._orders[column] = np.argsort(self.X[:, column], kind="stable")
        return self._orders[column]

    def matrix(self, terms: list[Term]) -> FloatArray:
        """A constant column, then each term's columns."""
        if terms != self._last[0]:
            # Column by column in memory, which makes stacking, weighting and picking columns plain copies.
            stacked = np.concatenate([np.ones((1, len(self.X))), *(self.block(term).T for term in terms)])
            self._last = list(terms), stacked.T
        return self._last[1]
