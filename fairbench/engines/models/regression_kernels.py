"""The compiled loops of the regression engines."""

import numpy as np

from fairbench.columns.arrays import BoolArray, FloatArray, IntArray, kernel


@kernel
def ordinal_derivatives(
    matrix: FloatArray,
    thresholds: FloatArray,
    slopes: FloatArray,
    ridge: FloatArray,
    cell_rows: IntArray,
    cell_levels: IntArray,
    cell_counts: FloatArray,
) -> tuple[float, FloatArray, FloatArray, FloatArray, FloatArray]:
    """The penalised cumulative-logit likelihood, its gradient and its negative Hessian.

    The Hessian lacks the slopes' own block, which BLAS makes faster from the returned information of each row.
    """
    n_rows, width = matrix.shape
    k = len(thresholds)
    gradient, hessian = np.zeros(k + width), np.zeros((k + width, k + width))
    row_score, row_information, odds = np.zeros(n_rows), np.zeros(n_rows), np.zeros(n_rows)
    against = np.zeros(k)
    value = 0.0
    for i in range(k + width):
        parameter = thresholds[i] if i < k else slopes[i - k]
        value -= 0.5 * ridge[i] * parameter * parameter
        gradient[i] = -ridge[i] * parameter
        hessian[i, i] = ridge[i]
    for i in range(k):
        against[i] = np.exp(-thresholds[i])
        if i > 0 and thresholds[i] <= thresholds[i - 1]:
            return -np.inf, gradient, hessian, row_score, row_information
    for row in range(n_rows):
        location = 0.0
        for j in range(width):
            location += matrix[row, j] * slopes[j]
        odds[row] = np.exp(min(max(location, -100.0), 100.0))
    for cell in range(len(cell_rows)):
        row, level, count = cell_rows[cell], cell_levels[cell], cell_counts[cell]
        high = 1 / (1 + odds[row] * against[level]) if level < k else 1.0
        low = 1 / (1 + odds[row] * against[level - 1]) if level > 0 else 0.0
        mass = max(high - low, 1e-30)
        value += count * np.log(mass)
        high_density, low_density = count * high * (1 - high), count * low * (1 - low)
        shared = high_density * low_density / (count * mass * mass)
        row_score[row] += count * (high + low - 1)
        row_information[row] += high_density + low_density
        if level < k:
            gradient[level] += high_density / mass
            hessian[level, level] += high_density + shared
            for j in range(width):
                hessian[level, k + j] -= high_density * matrix[row, j]
        if level > 0:
            gradient[level - 1] -= low_density / mass
            hessian[level - 1, level - 1] += low_density + shared
            for j in range(width):
                hessian[level - 1, k + j] -= low_density * matrix[row, j]
        if 0 < level < k:
            hessian[level - 1, level] -= shared
    for row in range(n_rows):
        for j in range(width):
            gradient[k + j] += row_score[row] * matrix[row, j]
    for i in range(k):
        for j in range(i + 1, k + width):
            hessian[j, i] = hessian[i, j]
    return value, gradient, hessian, row_score, row_information


@kernel
def tune_penalties(
    gram: FloatArray, moments: FloatArray, owner: IntArray, free: BoolArray, sparsity: float
) -> tuple[FloatArray, FloatArray]:
    """Each term's ridge penalty by MacKay's fixed point, and its degrees of freedom. `owner` is each column's term."""
    n_terms = len(free)
    information, penalties = np.zeros(n_terms), np.zeros(n_terms)
    freedom, energy = np.zeros(n_terms), np.zeros(n_terms)
    for column in range(len(owner)):
        information[owner[column]] += gram[column, column] + 1e-12
    for term in range(n_terms):
        penalties[term] = information[term] * (1e-11 if free[term] else 1e-6)
    for _ in range(12):
        penalised = gram.copy()
        for column in range(len(owner)):
            penalised[column, column] += penalties[owner[column]]
        covariance = np.linalg.inv(penalised)
        for term in range(n_terms):
            freedom[term] = energy[term] = 0.0
        for column in range(len(owner)):
            coefficient = 0.0
            for other in range(len(owner)):
                coefficient += covariance[column, other] * moments[other]
            energy[owner[column]] += coefficient * coefficient
            freedom[owner[column]] += 1 - penalties[owner[column]] * covariance[column, column]
        change = 0.0
        for term in range(n_terms):
            if not free[term]:
                updated = (freedom[term] + sparsity) / (energy[term] + 1e-200)
                updated = min(max(updated, 1e-11 * information[term]), 1e4 * information[term])
                change = max(change, abs(np.log(updated / penalties[term])) * min(freedom[term], 1.0))
                penalties[term] = updated
        if change < 0.03:
            break
    return penalties, freedom


@kernel
def sum_by_code(columns: FloatArray, weights: FloatArray, codes: IntArray, n_codes: int) -> FloatArray:
    """For each row of `columns`, the weighted sum of its entries with each code."""
    sums = np.zeros((len(columns), n_codes))
    for i in range(len(columns)):
        for j in range(len(codes)):
            sums[i, codes[j]] += columns[i, j] * weights[j]
    return sums
