"""The compiled loops of the rank model."""

import math

import numpy as np

from fairbench.columns.arrays import BoolArray, FloatArray, IntArray, kernel

_LEAST_RISE = 0.02  # of a bin's width over all rows
_OUTLIERS = 1e-3  # the share of rows that may ignore their parents, so that none of them decides the fit


@kernel
def interpolate_columns(
    X: FloatArray, groups: IntArray, knots: FloatArray, tables: FloatArray, columns: IntArray, values: FloatArray
) -> None:
    """Fill in the values of a `Basis`, which are flat beyond the knots."""
    ends = np.append(np.flatnonzero(columns[1:] != columns[:-1]) + 1, len(columns))
    for row in range(len(X)):
        start, group = 0, groups[row]
        for end in ends:
            column = columns[start]
            x, low = min(max(X[row, column], knots[column, 0]), knots[column, -1]), -1
            for k in range(knots.shape[1]):  # counting beats a search among so few
                low += knots[column, k] < x
            low = max(low, 0)
            through = (x - knots[column, low]) / max(knots[column, low + 1] - knots[column, low], 1e-300)
            for i in range(np.uint64(start), np.uint64(end)):
                values[row, i] = tables[group, low, i] + through * (tables[group, low + 1, i] - tables[group, low, i])
            start = end


@kernel
def multiply_columns(values: FloatArray, factors: IntArray) -> FloatArray:
    """For each row of `factors`, the product of those three columns."""
    products = np.empty((len(values), len(factors)), values.dtype)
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
            feature, fold = features[row, i], folds[row]
            for k in range(n):
                moved[k] += feature * moves[fold, i, k]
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
def _normal_tail(x: float) -> tuple[float, float]:
    """The density and the upper tail, by Abramowitz and Stegun's 26.2.17, which needs one exponential for both."""
    if abs(x) > 6:  # or single precision would slow down on the squares of what is left
        return 0.0, 1.0 * (x < 0)
    density, t = math.exp(-x * x / 2) / math.sqrt(2 * math.pi), 1 / (1 + 0.2316419 * abs(x))
    tail = density * t * (0.31938153 + t * (-0.356563782 + t * (1.781477937 + t * (-1.821255978 + t * 1.330274429))))
    return density, tail if x > 0 else 1 - tail


@kernel
def bin_likelihood(
    features: FloatArray, moves: FloatArray, knots: FloatArray, starts: IntArray, counts: FloatArray, probes: BoolArray
) -> tuple[float, FloatArray, np.ndarray]:
    """For cells sorted by bin: the log likelihood, one row's slopes by its upper and lower knot, and the curvatures.

    Those are the cell's negative second derivatives by a move of both knots, by that and one of the upper knot, and by
    the latter alone. Crossed knots would let chances add up to more than 1, so a probe's likelihood is a
    barrier against them.
    """
    total, slopes, curvatures = 0.0, np.zeros((len(features), 2)), np.zeros((len(features), 3), np.float32)
    for k in range(len(knots) - 1):
        floor = _OUTLIERS * (math.erf(knots[k + 1] / math.sqrt(2)) - math.erf(knots[k] / math.sqrt(2))) / 2
        moved = features[starts[k] : starts[k + 1]] @ moves[k : k + 2].T
        for row in range(starts[k], starts[k + 1]):
            low = knots[k] + moved[row - starts[k], 0]
            high = knots[k + 1] + moved[row - starts[k], 1]
            if probes[row]:
                unit = (knots[k + 1] - knots[k]) / 2
                rise = (high - low) / unit
                if rise < 1:
                    safe = max(rise, _LEAST_RISE)
                    short = (rise - safe) / safe
                    total += counts[row] * (math.log(safe) + short - short**2 / 2 + 1 - rise)
                    up, bend = ((1 - short) / safe - 1) / unit, counts[row] / (safe * unit) ** 2
                    slopes[row, 0], slopes[row, 1] = up, -up
                    curvatures[row, 2] = bend
                continue
            (high_density, above_high), (low_density, above_low) = _normal_tail(high), _normal_tail(low)
            chance = max(above_low - above_high, 0.0)
            total += counts[row] * math.log(chance + floor)
            if chance > 1e-10:
                up, down = high_density / chance, -low_density / chance
                share = chance / (chance + floor)
                slopes[row, 0], slopes[row, 1] = share * up, share * down
                share *= counts[row]
                curvatures[row, 0] = share * ((up + down) ** 2 + up * high + down * low)
                curvatures[row, 1], curvatures[row, 2] = share * up * (up + high + down), share * up * (up + high)
    return total, slopes, curvatures


@kernel
def sum_by_bin(features: FloatArray, slopes: FloatArray, counts: FloatArray, starts: IntArray) -> FloatArray:
    """The likelihood's derivative by each feature's move at each knot."""
    sums = np.zeros((len(starts), features.shape[1]))
    for k in range(len(starts) - 1):
        for row in range(starts[k], starts[k + 1]):
            for side in range(2):
                weight, knot = counts[row] * slopes[row, side], k + 1 - side
                for j in range(features.shape[1]):
                    sums[knot, j] += weight * features[row, j]
    return sums


@kernel
def shape_sums(slopes: FloatArray, bins: IntArray, counts: FloatArray, shapes: FloatArray) -> FloatArray:
    """The sums of each shape's scores, and of their squares."""
    moments = np.zeros((len(shapes) - 1, 5))
    for row in range(len(bins)):
        up, down = slopes[row, 0], slopes[row, 1]
        for i, moment in enumerate((up, down, up * up, down * down, 2 * up * down)):
            moments[bins[row], i] += counts[row] * moment
    sums = np.zeros((2, shapes.shape[1]))
    for k in range(len(moments)):
        for shape in range(shapes.shape[1]):
            high, low = shapes[k + 1, shape], shapes[k, shape]
            sums[0, shape] += moments[k, 0] * high + moments[k, 1] * low
            sums[1, shape] += moments[k, 2] * high * high + moments[k, 3] * low * low + moments[k, 4] * high * low
    return sums


@kernel
def information(
    features: FloatArray, curvatures: FloatArray, starts: IntArray, shapes: FloatArray, feature_of: IntArray, few: int
) -> FloatArray:
    """The negative Hessian of coefficients, each of which moves the knots by its column of `shapes` times a feature.

    Only the first `few` features have shapes that stretch a bin. The others move it whole, which needs less.
    """
    size, width = len(feature_of), features.shape[1]
    hessian, places = np.zeros((size, size)), np.minimum(feature_of, few - 1)
    for k in range(len(starts) - 1):
        rows = features[starts[k] : starts[k + 1]]
        whole, mixed = np.empty_like(rows), np.empty((len(rows), 2, few), np.float32)
        for row in range(len(rows)):
            for j in range(width):
                whole[row, j] = rows[row, j] * curvatures[starts[k] + row, 0]
            for part in range(2):
                for j in range(few):
                    mixed[row, part, j] = rows[row, j] * curvatures[starts[k] + row, 1 + part]
        of_moves, of_stretches = rows.T @ whole, rows.T @ mixed.reshape(len(rows), 2 * few)
        # An end bin has one knot, which moves it whole.
        move = shapes[k] if k else shapes[1]
        stretch = (shapes[k + 1] - move) * (k < len(starts) - 2)
        for a in range(size):  # unsigned indices spare the check for negative ones
            i, place = np.uint64(feature_of[a]), np.uint64(places[a])
            for b in range(a + 1):
                partner, other = np.uint64(feature_of[b]), np.uint64(places[b])
                moved = move[b] * of_moves[i, partner] + stretch[b] * of_stretches[i, other]
                stretched = move[b] * of_stretches[partner, place]
                stretched += stretch[b] * of_stretches[i, np.uint64(few) + other]
                hessian[a, b] += move[a] * moved + stretch[a] * stretched
    for a in range(size):
        for b in range(a):
            hessian[b, a] = hessian[a, b]
    return hessian
