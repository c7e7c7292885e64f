"""The shortest weighted sum of some terms that gives a target to within rounding, with the simplest weights."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fairbench.columns.arrays import FloatArray

_TRIMS, _TRIMMED = 3, 0.025
_LEEWAYS = (4, 1.5, 0.1)  # in standard errors


@dataclass(frozen=True)
class WeightedSum:
    """`weights` are by the terms' positions. The constant is known to within `leeway`."""

    weights: dict[int, float]
    constant: float
    leeway: float

    def simplest_constant(self) -> float:
        return simplest(self.constant, self.leeway)

    def simplest_factor(self) -> float:
        """The constant as a factor, for a sum of logs."""
        factor = float(np.exp(np.clip(self.constant, -300, 300)))
        return simplest(factor, factor * min(self.leeway, 0.1))


def simplest(value: float, leeway: float) -> float:
    """The number with the fewest digits within the leeway, or else one over such a number, as for months in years."""
    if abs(value) <= leeway:
        return 0.0
    for digits in range(1, 16):
        for candidate in (float(f"{value:.{digits}g}"), 1 / float(f"{1 / value:.{min(max(digits - 1, 1), 5)}g}")):
            if abs(candidate - value) <= leeway:
                return candidate
    return value


def roundest(low: float, high: float) -> float:
    """The number with the fewest digits from `low` to `high`, as a cut would be."""
    candidates = (0.0, *(float(f"{(low + high) / 2:.{digits}g}") for digits in range(1, 18)))
    return next((each for each in candidates if low <= each <= high), high)


def exact_sums(target: FloatArray, error: FloatArray, terms: FloatArray, errors: FloatArray) -> Iterator[WeightedSum]:
    """The sum, if there is one, with ever more digits. `error` and `errors` are how far each cell may be off.

    A few rows with typos do not hide it.
    """
    if not np.ptp(target):
        return
    centres = np.median(terms, axis=0)
    scales = np.maximum(np.abs(terms - centres).mean(axis=0), 1e-100)
    # Rows count by their precision, within limits: next to zero it seems endless.
    precision = 1 / np.maximum(error, max(np.median(error), 1e-12 * np.abs(target).max()))
    design = np.column_stack([np.ones(len(target)), (terms - centres) / scales]) * precision[:, None]
    wanted = target * precision
    for _ in range(_TRIMS + 1):
        solution, residuals = _solve(design, wanted)
        room = 1 + errors @ np.abs(solution[1:] / scales) * precision
        if np.mean((residuals / room) ** 2) < 0.5:
            break
        if np.median(np.abs(residuals)) > 0.3 * np.median(np.abs(wanted - np.median(target) * precision)) > 0:
            return
        # A row that breaks an exact relation stands alone in some direction, whichever cell has the typo.
        leverage = (np.linalg.qr(np.column_stack([design, residuals]))[0] ** 2).sum(axis=1)
        kept = np.argsort(leverage, kind="stable")[: -max(1, int(_TRIMMED * len(wanted)))]
        design, wanted, errors, precision = design[kept], wanted[kept], errors[kept], precision[kept]
    else:
        return
    noise = max(residuals @ residuals / max(len(wanted) - design.shape[1], 1), 1e-4)
    chosen = _fewest_terms(design, wanted, residuals @ residuals + noise * (30 + 2 * design.shape[1]))
    for leeway in _LEEWAYS if chosen else ():
        if len(chosen) == 1:
            # A change of units has no constant, but rounding that repeats from row to row can feign a small one.
            term = chosen[0] - 1
            plain = design[:, chosen] * scales[term] + design[:, :1] * centres[term]
            (weight,), residuals = _solve(plain, wanted)
            if np.mean(residuals**2) < 0.5:
                doubt = (_variance(residuals) / float((plain**2).sum())) ** 0.5
                if weight := simplest(weight, leeway * doubt):
                    yield WeightedSum({term: weight}, 0.0, 0.0)
        weights, left, free = {}, wanted, list(chosen)
        while free:
            part = design[:, [0, *free]]
            solution, residuals = _solve(part, left)
            variances = np.diag(np.linalg.pinv(part.T @ part, hermitian=True))[1:] * _variance(residuals)
            # The surest first: once it is fixed, the others are surer too.
            i = int(np.argmin(variances / np.maximum(solution[1:] ** 2, 1e-300)))
            term = free.pop(i) - 1
            weights[term] = simplest(solution[i + 1] / scales[term], leeway * variances[i] ** 0.5 / scales[term])
            left = left - weights[term] * scales[term] * design[:, term + 1]
        (level,), residuals = _solve(design[:, :1], left)
        constant = level - sum(weight * centres[term] for term, weight in weights.items())
        if weights := {term: weight for term, weight in weights.items() if weight}:
            yield WeightedSum(weights, constant, leeway * (_variance(residuals) / float(precision @ precision)) ** 0.5)


def _variance(residuals: FloatArray) -> float:
    """In units of the rows' errors. Even an exact fit leaves the weights that much room."""
    return max(float(np.mean(residuals**2)), 1e-4)


def _solve(design: FloatArray, wanted: FloatArray) -> tuple[FloatArray, FloatArray]:
    solution = np.asarray(np.linalg.lstsq(design, wanted, rcond=1e-11)[0], dtype=float)
    return solution, wanted - design @ solution


def _fewest_terms(design: FloatArray, wanted: FloatArray, most_loss: float) -> list[int]:
    """Add the best term until the sum is exact, and drop those that later ones made needless."""
    triangle = np.asarray(np.linalg.qr(np.column_stack([design, wanted]), mode="r"))  # the same losses from few rows

    def loss(terms: list[int]) -> float:
        return float((_solve(triangle[:, [0, *terms]], triangle[:, -1])[1] ** 2).sum())

    chosen: list[int] = []
    others = list(range(1, design.shape[1]))
    while others and loss(chosen) > most_loss:
        chosen.append(best := min(others, key=lambda term: loss([*chosen, term])))
        others.remove(best)
    for term in list(chosen):
        if loss(rest := [each for each in chosen if each != term]) <= most_loss:
            chosen = rest
    return chosen
