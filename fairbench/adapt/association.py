"""A test of independence between two coded variables, with an effect size."""

import numpy as np
from scipy.special import chdtrc

from fairbench.columns.arrays import FloatArray, IntArray
from fairbench.columns.weights import as_evidence


def association(first: IntArray, second: IntArray, weights: FloatArray | None = None) -> tuple[float, float]:
    """Cramér's V less its expected value under independence, and the p-value of Pearson's chi-squared test."""
    width = int(second.max(initial=0)) + 1
    cells, counts = first * width + second, as_evidence(weights)
    table = np.bincount(cells, counts, (first.max(initial=0) + 1) * width).reshape(-1, width)
    table = table[table.any(axis=1)][:, table.any(axis=0)]
    if min(table.shape) < 2:
        return 0.0, 1.0
    expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()
    statistic = ((table - expected) ** 2 / expected).sum()
    freedom = (table.shape[0] - 1) * (table.shape[1] - 1)
    size = np.sqrt(max(statistic - freedom, 0) / (table.sum() * (min(table.shape) - 1)))
    return float(size), float(chdtrc(freedom, statistic))
