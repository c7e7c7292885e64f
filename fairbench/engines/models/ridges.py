"""Learn the directions of a `Ridges` term: one hidden layer, fitted beside other terms by Levenberg and Marquardt."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fairbench.columns.arrays import FloatArray
from fairbench.engines.models.terms import Ridges
from fairbench.engines.stopping import checkpoint

_STARTS, _ITERATIONS = 150, 30
_DECAY = 0.3  # keeps a ridge from turning into a step around a few rows


def learn_ridges(
    X: FloatArray, columns: list[int], base: FloatArray, y: FloatArray, weights: FloatArray, n_ridges: int
) -> Ridges:
    """The ridges through these parents that best explain what the columns of `base` leave of `y`."""
    centres, (low, high) = np.median(X[:, columns], axis=0), np.quantile(X[:, columns], [0.05, 0.95], axis=0)
    spreads = np.where(high > low, (high - low) / 3, X[:, columns].std(axis=0))
    inputs = np.vstack([np.ones(len(X)), ((X[:, columns] - centres) / spreads).T])
    root = np.sqrt(weights)
    # With an orthonormal basis of the other terms, they drop out of every step.
    weighted = base * root[:, None]
    energy, shapes = np.linalg.eigh(weighted.T @ weighted)
    kept = energy > 1e-10 * energy[-1]
    basis = (shapes[:, kept] / np.sqrt(energy[kept])).T @ weighted.T

    def beyond_base(rows: FloatArray) -> FloatArray:
        return rows - (rows @ basis.T) @ basis

    target = beyond_base(y * root)
    directions = _greedy_start(inputs, lambda trial: beyond_base(np.tanh(trial @ inputs) * root), target, n_ridges)

    def evaluate(directions: FloatArray) -> tuple[Any, ...]:
        """The penalised loss at the best heights, with the ridges, those heights and the residuals."""
        ridges = np.tanh(directions @ inputs)
        features = beyond_base(ridges * root)
        heights = np.linalg.solve(features @ features.T + _DECAY * np.eye(n_ridges), features @ target)
        residuals = target - heights @ features
        return residuals @ residuals + _DECAY * (heights @ heights + (directions**2).sum()), ridges, heights, residuals

    (loss, ridges, heights, residuals), damping, idle = evaluate(directions), 1e-3, 0
    for _ in range(_ITERATIONS):
        checkpoint()
        slopes = (1 - ridges**2) * heights[:, None] * root
        jacobian = np.vstack([(slopes[:, None] * inputs).reshape(-1, len(X)), ridges * root])
        overlap = jacobian @ basis.T
        curvature = jacobian @ jacobian.T - overlap @ overlap.T + _DECAY * np.eye(len(jacobian))
        gradient = jacobian @ residuals - _DECAY * np.r_[directions.ravel(), heights]
        before = loss
        for _ in range(6):
            step = np.linalg.solve(curvature + damping * np.diag(curvature.diagonal()), gradient)
            moved = directions + step[: directions.size].reshape(directions.shape)
            if (trial := evaluate(moved))[0] < loss:
                (loss, ridges, heights, residuals), directions, damping = trial, moved, damping / 5
                break
            damping *= 6
        idle = idle + 1 if before - loss < 0.5 else 0
        if idle == 2:
            break
    return Ridges(columns, centres, (directions / np.r_[1, spreads]).T)


def _greedy_start(
    inputs: FloatArray, features_of: Callable[[FloatArray], FloatArray], target: FloatArray, count: int
) -> FloatArray:
    """From random ridges through the rows, take in turn the one that explains most."""
    rng = np.random.default_rng(0)
    trials = rng.normal(size=(_STARTS, len(inputs))) * rng.uniform(0.3, 1.5, (_STARTS, 1))
    trials[:, 0] = -np.einsum("ij,ji->i", trials[:, 1:], inputs[1:, rng.integers(inputs.shape[1], size=_STARTS)])
    features = features_of(trials)
    gram, moments, chosen = features @ features.T, features @ target, []
    for _ in range(count):
        chosen.append(best := int(np.argmax(moments**2 / (gram.diagonal() + _DECAY))))
        share = gram[best] / (gram[best, best] + 1e-12)
        gram, moments = gram - np.outer(share, gram[best]), moments - share * moments[best]
    return trials[chosen]
