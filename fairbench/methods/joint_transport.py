"""Transport-based counterfactuals (De Lara et al.) as a competitor."""

import os
from functools import cache
from importlib import import_module
from itertools import permutations
from numbers import Real
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from sklearn.cluster import KMeans
from sklearn.linear_model import Ridge, RidgeCV

from fairbench.columns.arrays import FloatArray, IntArray
from fairbench.errors import FairbenchError
from fairbench.methods.twin_model import TwinModel, Values
from fairbench.methods.twin_rival import TwinRival

_ATOMS = 200  # a group is summed up in this many weighted points
_CLOUD_ROWS = 6_000
_PRIOR_ROWS = 20  # a group's covariance is shrunk as if it had this many more rows, with the pooled one
_HELD_WEIGHT = 1.0


class JointTransport(TwinRival):
    """Twins by optimal transport of all descendants at once, under a quadratic cost (De Lara et al.).

    It reads from the graph only which columns descend from the group. So it needs no order, and cannot honour
    resolvers. It works on normal scores, with ties dequantised, and on what a linear model of the non-descendants
    leaves of them in each group. The optimal map between Gaussians matches the groups' means and covariances. An
    entropic plan then moves what still differs. Unlike an exact plan, it extends to new rows by its potentials, and
    its blur is undone by subtracting the group's transport to itself.

    Parameters
    ----------
    estimator : the learner
    predictor, parity, draws : see `TwinRival`
    strength : 0 is the plain learner
    blur : the entropic regularisation, as a share of the mean cost. None stops at the linear map.
    """

    uses_resolvers = False

    def __init__(
        self,
        estimator: Any,
        predictor: str = "mixture",
        strength: float = 1.0,
        parity: bool = True,
        draws: int = 8,
        blur: float | None = 0.2,
        random_state: int | None = None,
    ) -> None:
        self.estimator = estimator
        self.predictor = predictor
        self.strength = strength
        self.parity = parity
        self.draws = draws
        self.blur = blur
        self.random_state = random_state

    def _twin_model(self) -> tuple[type[TwinModel], dict[str, Any]]:
        if self.blur is not None and not (isinstance(self.blur, Real) and 0.02 <= self.blur < np.inf):
            raise FairbenchError(f"blur must be a number of at least 0.02, or null. It is {self.blur!r}.")
        return TransportTwins, {"blur": self.blur}


@cache
def import_pot() -> Any:
    """POT would load every array library that is installed, and torch alone takes seconds."""
    switches = {f"POT_BACKEND_DISABLE_{name}": "1" for name in ("PYTORCH", "JAX", "CUPY", "TENSORFLOW")}
    with patch.dict(os.environ, switches):
        return import_module("ot")


class TransportTwins(TwinModel):
    """A map for each ordered pair of groups."""

    def __init__(self, X: pd.DataFrame, y: pd.Series, blur: float | None, **shared: Any) -> None:
        self.blur = blur
        super().__init__(X, y, **shared)

    def _fit(self, values: Values, groups: IntArray) -> None:
        rng = np.random.default_rng(self.seed)
        # Small tables are dequantised several times, so that the draws add little noise to the maps.
        rows = np.tile(np.arange(len(groups)), -(-20_000 // len(groups)))
        scores = np.column_stack(
            [self.margins[name].scores(values[name][rows], rng.random(len(rows))) for name in self.moved]
        )
        held, n_copies = self._held(values), len(rows) // len(groups)
        means = scores.reshape(n_copies, len(groups), -1).mean(axis=0)
        self._lines = _lines(held, means, groups)
        left = scores - np.stack([held @ line for line in self._lines])[groups[rows], rows]
        left = np.where(np.isnan(left), rng.normal(size=left.shape) * np.nanstd(left, axis=0), left)
        pooled = left.T @ left / len(left) + 1e-6 * np.eye(left.shape[1])
        self._importance = _HELD_WEIGHT * np.linalg.norm(self._lines.mean(axis=0), axis=1)
        covariances, clouds = [], []
        for group, size in enumerate(np.bincount(groups)):
            own = np.flatnonzero(groups[rows] == group)
            covariances.append((left[own].T @ left[own] / n_copies + _PRIOR_ROWS * pooled) / (size + _PRIOR_ROWS))
            if self.blur is not None:
                clouds.append(_atoms(np.hstack([left[own], held[rows[own]] * self._importance]), self.seed))
        self._linear, self._entropic = {}, {}
        origin, d = np.zeros(len(pooled)), len(pooled)
        for pair in permutations(range(len(covariances)), 2):
            source, target = pair
            self._linear[pair] = import_pot().gaussian.bures_wasserstein_mapping(
                origin, origin, covariances[source], covariances[target]
            )[0]
            if self.blur is not None:
                points, weights = clouds[source]
                points = np.hstack([points[:, :d] @ self._linear[pair], points[:, d:]])
                self._entropic[pair] = [
                    _EntropicMap((points, weights), end, self.blur) for end in (clouds[target], (points, weights))
                ]

    def _move(self, values: Values, scores: Values, source: int, target: int) -> Values:
        held = self._held(values)
        left = np.stack([scores[name] for name in self.moved], axis=-1) - held @ self._lines[source]
        left = np.nan_to_num(left) @ self._linear[source, target]
        if self.blur is not None:
            there, back = self._entropic[source, target]
            points = np.concatenate([left, np.broadcast_to(held * self._importance, (len(left), *held.shape))], axis=-1)
            points = points.reshape(-1, points.shape[-1])
            left += (there(points) - back(points))[:, : len(self.moved)].reshape(left.shape)
        twins = left + held @ self._lines[target]
        return {name: self.margins[name].values_at(twins[..., j]) for j, name in enumerate(self.moved)}

    def _held(self, values: Values) -> FloatArray:
        """A constant and the non-descendants."""
        blocks = [margin.inputs(values[name]) for name, margin in self.margins.items() if name not in self.moved]
        return np.hstack([np.ones((len(values[self.moved[0]]), 1)), *blocks])


def _lines(held: FloatArray, scores: FloatArray, groups: IntArray) -> FloatArray:
    """Coefficients by group, input and column. A group's slopes are shrunk to the common ones, by cross-validation."""
    members = np.eye(groups.max() + 1)[groups]
    lines = np.zeros((members.shape[1], held.shape[1], scores.shape[1]))
    for j, column in enumerate(scores.T):
        known = ~np.isnan(column)
        lines[..., j] = Ridge().fit(np.hstack([held, members])[known], column[known]).coef_[: held.shape[1]]
        for group, line in enumerate(lines[..., j]):
            if np.count_nonzero(rows := known & (groups == group)) > 2:
                own = RidgeCV(np.logspace(1, 6, 6)).fit(held[rows], column[rows] - held[rows] @ line)
                line += own.coef_
                line[0] += own.intercept_
    return lines


def _atoms(points: FloatArray, seed: int) -> tuple[FloatArray, FloatArray]:
    """The means of small clusters of the points, and their shares."""
    n_atoms = min(_ATOMS, len(points) // 5)
    labels = KMeans(n_atoms, init="random", n_init=1, max_iter=4, random_state=seed).fit_predict(points)
    clusters = pd.DataFrame(points).groupby(labels)
    return clusters.mean().to_numpy(), clusters.size().to_numpy() / len(points)


class _EntropicMap:
    """Where Sinkhorn's plan between two weighted clouds sends any point, on average."""

    def __init__(
        self, source: tuple[FloatArray, FloatArray], target: tuple[FloatArray, FloatArray], blur: float
    ) -> None:
        ot, (starts, shares), (self._ends, end_shares) = import_pot(), source, target
        # From the source alone, so that its maps to the target and to itself are blurred alike.
        epsilon = blur * float(shares @ ot.dist(starts) @ shares)
        costs = ot.dist(starts, self._ends)
        _, log = ot.sinkhorn(shares, end_shares, costs, epsilon, stopThr=1e-6, log=True, warn=False)
        self._slopes = 2 * self._ends.T / epsilon
        self._offsets = np.log(log["v"]) - (self._ends**2).sum(axis=1) / epsilon

    def __call__(self, points: FloatArray) -> FloatArray:
        moved = np.empty_like(points)
        for start in range(0, len(points), 256):
            rows = slice(start, start + 256)
            weights = points[rows] @ self._slopes + self._offsets
            weights = np.exp(weights - weights.max(axis=1, keepdims=True))
            moved[rows] = weights @ self._ends / weights.sum(axis=1, keepdims=True)
        return moved
