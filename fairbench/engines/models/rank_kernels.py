"""The compiled loops of the rank model."""

import math

import numpy as np

from fairbench.columns.arrays import BoolArray, FloatArray, IntArray, kernel

_LEAST_RISE = 0.02  # of a bin's width over all rows
_OUTLIERS = 1e-3  # the share of rows that may ignore their parents, so that none of them decides the fit


@kernel
def interpolate_columns(
    X: FloatArray, groups: IntArray, knots: FloatArray, tables: FloatArray, columns: IntArray
) -> FloatArray:
    """The values of a `Basis`, which are flat beyond the knots."""
    values = np.empty((len(X), len(columns)))
    for row in range(len(X)):
        low, through = 0, 0.0
        for i, column in enumerate(columns):
            if i == 0 or column != columns[i - 1]:
                own = knots[column]
                x = min(max(X[row, column], own[0]), own[-1])
                low = max(np.searchsorted(own, x) - 1, 0)
                through = (x - own[low]) / max(own[low + 1] - own[low], 1e-300)
            left = tables[i, groups[row], low]
            values[row, i] = left + through * (tables[i, groups[row], low + 1] - left)
    return values


@kernel
def multiply_columns(values: FloatArray, factors: IntArray) -> FloatArray:
    """For each row of `factors`, the product of those three columns."""
    products = np.empty((len(values), len(factors)))
    for row in range(len(values)):
        for i in range(len(factors)):
            products[row, i] = values[row, factors[i, 0]] * values[row, factors[i, 1]] * values[row, factors[i, 2]]
    return products


@kernel
def rising_table(features: FloatArray, moves: FloatArray, folds: IntArray, knots: FloatArray) -> FloatArray:
    """Each row's moved knots. Where they would cross, they are parted, and those near the row's median stay."""
    n = len(knots) - 2
    table, moved, reach = np.empty((len(features), n + 2)), np.empty(n), (n + 4) // 6
    for row in range(len(features)):
        for k in range(n):
            moved[k] = knots[k + 1]
        for i in range(features.shape[1]):
            feature, move = features[row, i], moves[folds[row], i]
            for k in range(n):
                moved[k] += feature * move[k]
        own, lifted, total = table[row], 0.0, 0.0
        for k in range(n):
            own[k + 1] = max(moved[k], own[k] + _LEAST_RISE * (knots[k + 1] - knots[k])) if k else moved[0]
            weight = 1 / (1 + moved[k] ** 4)
            lifted, total = lifted + weight * (own[k + 1] - moved[k]), total + weight
        for k in range(n):
            own[k + 1] -= lifted / total
        for end, edge, inner in ((0, 1, 1 + reach), (n + 1, n, n - reach)):
            slope = (own[edge] - own[inner]) / (knots[edge] - knots[inner]) if reach else 1.0
            own[end] = own[edge] + max(slope, 0.5) * (knots[end] - knots[edge])
    return table


@kernel
def bin_likelihood(
    features: FloatArray, moves: FloatArray, knots: FloatArray, starts: IntArray, counts: FloatArray, probes: BoolArray
) -> tuple[float, FloatArray, FloatArray]:
    """For cells sorted by bin: the log likelihood, one row's slopes by its upper and lower knot, and the curvatures.

    Those are the cell's negative second derivatives by (upper, lower, both). Crossed knots would let chances add up
    to more than 1, so a probe's likelihood is a barrier against them.
    """
    total, slopes, curvatures = 0.0, np.zeros((len(features), 2)), np.zeros((len(features), 3))
    for k in range(len(knots) - 1):
        floor = _OUTLIERS * (math.erf(knots[k + 1] / math.sqrt(2)) - math.erf(knots[k] / math.sqrt(2))) / 2
        for row in range(starts[k], starts[k + 1]):
            high = knots[k + 1]
            low = knots[k]
            for j in range(features.shape[1]):
                high += features[row, j] * moves[k + 1, j]
                low += features[row, j] * moves[k, j]
            if probes[row]:
                unit = (knots[k + 1] - knots[k]) / 2
                rise = (high - low) / unit
                if rise < 1:
                    safe = max(rise, _LEAST_RISE)
                    short = (rise - safe) / safe
                    total += counts[row] * (math.log(safe) + short - short**2 / 2 + 1 - rise)
                    up, bend = ((1 - short) / safe - 1) / unit, counts[row] / (safe * unit) ** 2
                    slopes[row, 0], slopes[row, 1] = up, -up
                    curvatures[row, 0], curvatures[row, 1], curvatures[row, 2] = bend, bend, -bend
                continue
            side = math.sqrt(0.5) * (1 if low > 0 else -1)
            chance = abs(math.erfc(side * low) - math.erfc(side * high)) / 2 if high > low else 0.0
            total += counts[row] * math.log(chance + floor)
            if chance > 1e-12:
                up = math.exp(-high * high / 2) / (math.sqrt(2 * math.pi) * chance)
                down = -math.exp(-low * low / 2) / (math.sqrt(2 * math.pi) * chance)
                share = chance / (chance + floor)
                slopes[row, 0], slopes[row, 1] = share * up, share * down
                share *= counts[row]
                curvatures[row, 0], curvatures[row, 1] = share * up * (up + high), share * down * (down + low)
                curvatures[row, 2] = share * up * down
    return total, slopes, curvatures


@kernel
def sum_by_bin(features: FloatArray, slopes: FloatArray, counts: FloatArray, starts: IntArray) -> FloatArray:
    """The likelihood's derivative by each feature's move at each knot."""
    sums = np.zeros((len(starts), features.shape[1]))
    for k in range(len(starts) - 1):
        for row in range(starts[k], starts[k + 1]):
            for side in range(2):
                weight, total = counts[row] * slopes[row, side], sums[k + 1 - side]
                for j in range(features.shape[1]):
                    total[j] += weight * features[row, j]
    return sums


@kernel
def information(
    features: FloatArray, curvatures: FloatArray, starts: IntArray, shapes: FloatArray, feature_of: IntArray
) -> FloatArray:
    """The negative Hessian of coefficients, each of which moves the knots by its column of `shapes` times a feature."""
    size, width = len(feature_of), features.shape[1]
    hessian = np.zeros((size, size))
    for k in range(len(starts) - 1):
        rows = features[starts[k] : starts[k + 1]]
        weighted = np.empty((len(rows), 3 * width))
        for row in range(len(rows)):
            for part in range(3):
                for j in range(width):
                    weighted[row, part * width + j] = rows[row, j] * curvatures[starts[k] + row, part]
        grams, high, low = rows.T @ weighted, shapes[k + 1], shapes[k]
        for a in range(size):
            gram = grams[feature_of[a]]
            for b in range(a + 1):
                j = feature_of[b]
                both = (high[a] * low[b] + low[a] * high[b]) * gram[2 * width + j]
                hessian[a, b] += high[a] * high[b] * gram[j] + low[a] * low[b] * gram[width + j] + both
    for a in range(size):
        for b in range(a):
            hessian[b, a] = hessian[a, b]
    return hessian
