"""A monotone map for each group that takes its scores to the groups' common barycentre."""

import numpy as np

from fairbench.columns.arrays import FloatArray, IntArray
from fairbench.columns.weights import evened, taken

_LEVELS = np.linspace(0, 1, 401)


class ParityMap:
    """Chzhen et al. (2020): a score goes to the mean, by the groups' shares, of their scores at its quantile.

    Equal scores stay equal, so a score that many rows share leaves a gap that only a lottery could close. With
    `shrink`, a group moves only as far as its scores differ from the others' beyond their sampling noise.
    """

    def __init__(
        self, scores: FloatArray, groups: IntArray, shares: FloatArray, shrink: bool, weights: FloatArray | None = None
    ) -> None:
        members = [evened(scores[groups == group], taken(weights, groups == group)) for group in range(len(shares))]
        curves = np.array([np.quantile(own, _LEVELS) for own in members])
        centre = shares @ curves
        self._maps = []
        for group, curve in enumerate(curves):
            knots, ties = np.unique(curve, return_inverse=True)
            moves = np.bincount(ties, centre) / np.bincount(ties) - knots
            self._maps.append((knots, moves * (_signal_share(members, shares, group) if shrink else 1)))

    def __call__(self, scores: FloatArray, groups: IntArray) -> FloatArray:
        """A row in no group keeps its score."""
        mapped = scores.copy()
        for group, (knots, moves) in enumerate(self._maps):
            mapped[groups == group] += np.interp(scores[groups == group], knots, moves)
        return mapped


def _signal_share(members: list[FloatArray], shares: FloatArray, group: int) -> float:
    """One less the part of the group's squared distance from the pooled CDF that chance alone would give."""
    grid = np.quantile(np.concatenate(members), _LEVELS[4:-4:4])
    cdfs = np.array([np.searchsorted(own, grid, side="right") / len(own) for own in members])
    contrast, pooled = np.eye(len(shares))[group] - shares, shares @ cdfs
    noise = np.mean(pooled * (1 - pooled)) * (contrast**2 / [len(own) for own in members]).sum()
    return float(max(1 - noise / max(np.mean((contrast @ cdfs) ** 2), 1e-300), 0))
