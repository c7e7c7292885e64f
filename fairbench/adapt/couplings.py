"""Optimal couplings of two discrete distributions (Section 5.1 of the paper), sampled in closed form."""

import numpy as np
from scipy.special import ndtr, ndtri

from fairbench.columns.arrays import FloatArray, IntArray, invert_table

_EDGE = 1e-15


def draw_quantile(cdf_below: FloatArray, cdf_at: FloatArray, draw: FloatArray) -> FloatArray:
    """Place each value uniformly inside its step of the conditional CDF.

    Inverting the target CDF there samples the monotone coupling, which is optimal for every strictly convex cost.
    """
    # The midpoint would give equal rows equal twins, and the groups would no longer match.
    return np.clip(cdf_below + draw * (cdf_at - cdf_below), _EDGE, 1 - _EDGE)


def loosen(levels: FloatArray, noise: FloatArray, correlation: float) -> FloatArray:
    """Other quantiles, whose normal scores have this correlation with those of `levels`. `noise` is uniform."""
    return ndtr(correlation * ndtri(np.clip(levels, 1e-4, 1 - 1e-4)) + np.sqrt(1 - correlation**2) * ndtri(noise))


def zero_one_transport(source: FloatArray, target: FloatArray, codes: IntArray, draw: FloatArray) -> IntArray:
    """Sample a coupling that changes as few values as possible, given each row's two probability vectors.

    The 0/1 cost has many optima. This one sends movers to the levels that lack mass, in proportion to the lack.
    """
    rows = np.arange(len(codes))
    observed, wanted = source[rows, codes], target[rows, codes]
    stay = np.divide(wanted, observed, out=(wanted > 0).astype(float), where=observed > 0)
    lack = np.cumsum(np.maximum(target - source, 0), axis=1)
    moves = np.flatnonzero((draw >= stay) & (lack[:, -1] > 0))
    # Given a move, the rest of the draw is uniform again and picks the destination.
    destination = np.maximum((draw[moves] - stay[moves]) / (1 - stay[moves]), _EDGE)
    twins = codes.copy()
    twins[moves] = invert_table(lack[moves], destination * lack[moves, -1])
    return twins


def monotone_shares(below: FloatArray, at: FloatArray, target: FloatArray) -> FloatArray:
    """For each row's step of the source CDF, the chance that its twin is at most each code of the target's CDF."""
    low = np.minimum(below, 1 - 1e-9)[:, None]
    return np.clip((target - low) / np.maximum(at - below, 1e-12)[:, None], 0, 1)


def zero_one_shares(source: FloatArray, target: FloatArray, codes: IntArray) -> FloatArray:
    """The same chances for `zero_one_transport`."""
    rows = np.arange(len(codes))
    observed, wanted = source[rows, codes], target[rows, codes]
    lack = np.maximum(target - source, 0)
    total = lack.sum(axis=1)
    stay = np.minimum(np.divide(wanted, observed, out=(wanted > 0).astype(float), where=observed > 0), 1)
    stay[total == 0] = 1
    shares = lack * ((1 - stay) / np.where(total > 0, total, 1))[:, None]
    shares[rows, codes] += stay
    return np.cumsum(shares, axis=1)
