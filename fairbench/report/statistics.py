"""Summaries over repeats: intervals, paired differences, the Pareto set and Shapley values."""

from dataclasses import dataclass
from math import factorial

import numpy as np
import pandas as pd
from scipy.special import fdtrc, stdtr, stdtrit

from fairbench.report.amounts import SHARE_DECIMALS, amount
from fairbench.runs.columns import GAP_SIZE, KEYS
from fairbench.runs.stored import Entry, StudyResults

SIGNIFICANCE = 0.05
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Estimate:
    """A mean over repeats, its 95% interval, and the p-value of its being 0. The last are NaN with fewer than two."""

    mean: float
    low: float
    high: float
    p: float = np.nan

    @property
    def is_testable(self) -> bool:
        return not np.isnan(self.p)

    def direction(self, comparisons: int = 1) -> int:
        """Its sign if that is beyond chance as one of so many comparisons (Bonferroni), or else 0."""
        return int(np.sign(self.mean)) if self.p * max(comparisons, 1) < SIGNIFICANCE else 0

    def text(self, decimals: int = SHARE_DECIMALS) -> str:
        if np.isnan(self.mean):
            return "an unknown amount (no repeat has both)"
        if np.isnan(self.low):
            return f"{amount(self.mean, decimals, signed=True)} (no interval from one repeat)"
        if self.low == self.high:
            return f"{amount(self.mean, decimals, signed=True)} (the same in every repeat)"
        while round(self.low, decimals) == round(self.high, decimals):
            decimals += 1
        mean, low, high = (amount(value, decimals, signed=True) for value in (self.mean, self.low, self.high))
        return f"{mean} ({low} to {high})"

    def __str__(self) -> str:
        return self.text()


def estimate(values: pd.Series, overlap: float = 0.0) -> Estimate:
    """A t interval whose variance is s² (1/n + overlap); overlap is n_test/n_train (Nadeau and Bengio, 2003)."""
    values = values.dropna()
    count, mean = len(values), float(values.mean())
    if count < 2:
        return Estimate(mean, np.nan, np.nan)
    error = values.std() * np.sqrt(1 / count + overlap)
    if error <= _ROUNDING * max(abs(mean), 1):
        # Counts of rows can agree by chance, which shows no certainty. All that is left is a test of their signs.
        return Estimate(mean, mean, mean, 2.0 ** (1 - count) if abs(mean) > _ROUNDING else 1.0)
    margin = stdtrit(count - 1, 1 - SIGNIFICANCE / 2) * error
    return Estimate(mean, mean - margin, mean + margin, 2 * stdtr(count - 1, -abs(mean) / error))


def columns_differ(values: pd.DataFrame, overlap: float = 0.0) -> bool:
    """An F test of equal means, paired by row, with the variance that `estimate` uses."""
    table = values.dropna().to_numpy()
    (rows, columns), means = table.shape, table.mean(axis=0)
    if np.ptp(means) <= _ROUNDING:
        return False
    freedom = (rows - 1) * (columns - 1)
    noise = ((table - means - table.mean(axis=1, keepdims=True) + table.mean()) ** 2).sum() / freedom
    ratio = means.var(ddof=1) / max(noise * (1 / rows + overlap), _ROUNDING**2)
    return bool(fdtrc(columns - 1, freedom, ratio) < SIGNIFICANCE)


def level(study: StudyResults, entry: Entry, metric: str) -> Estimate:
    """One entry's metric."""
    return estimate(study.entries[entry][metric], study.overlap)


def difference(study: StudyResults, entry: Entry, other: Entry, metric: str) -> Estimate:
    """An entry's metric minus another's, paired over the repeats that both have."""
    return estimate(study.entries[entry][metric] - study.entries[other][metric], study.overlap)


def summarise(metrics: pd.DataFrame) -> pd.DataFrame:
    """The rows of summary.csv."""
    groups = (
        metrics.assign(**{GAP_SIZE: metrics["parity_gap"].abs()}).drop(columns="repeat").groupby(KEYS[:3], sort=False)
    )
    summary = groups.agg(["mean", "std"])
    summary.columns = [f"{metric}_{statistic}" for metric, statistic in summary.columns]
    return pd.concat([groups.size().rename("repeats"), summary], axis=1).reset_index()


def undominated(points: dict[Entry, tuple[float, float]]) -> list[Entry]:
    """The entries that no other matches in both costs and beats in one."""
    known = {entry: point for entry, point in points.items() if not np.isnan(point).any()}
    return [
        entry
        for entry, point in known.items()
        if not any(other != point and other[0] <= point[0] and other[1] <= point[1] for other in known.values())
    ]


def pareto_set(study: StudyResults) -> list[Entry]:
    """The best trade-offs between mean quality and the mean size of the gap."""
    return undominated(
        {entry: (-study.mean(entry, study.quality), study.mean(entry, GAP_SIZE)) for entry in study.entries}
    )


def swept_method(study: StudyResults) -> str:
    """The method with the most resolver sets."""
    methods = [method for method, _ in study.entries]
    return max(methods, key=methods.count)


def contributions(study: StudyResults) -> tuple[dict[str, Estimate], bool]:
    """What each variable adds to the gap as a resolver, and whether these are exact Shapley values."""
    values, is_exact = contributions_by_repeat(study)
    return {name: estimate(values[name], study.overlap) for name in values}, is_exact


def contributions_by_repeat(study: StudyResults) -> tuple[pd.DataFrame, bool]:
    """A column for each variable, and whether they are exact Shapley values.

    Without every subset, they are the coefficients of an additive fit, for the variables that it can tell apart.
    """
    method, sets = swept_method(study), study.record["resolver_sets"]
    gaps = pd.DataFrame({label: rows["parity_gap"] for (name, label), rows in study.entries.items() if name == method})
    gaps, subsets = gaps.dropna(), [sets.get(label, []) for label in gaps]
    variables = [name for name in study.record["spec"]["graph"] if any(name in subset for subset in subsets)]
    member = np.array([[name in subset for name in variables] for subset in subsets], dtype=bool)
    count = len(variables)
    is_exact = len(member) == 2**count
    known = np.ones(count, dtype=bool)
    if is_exact:
        share = np.array([factorial(k) * factorial(count - k - 1) / factorial(count) for k in range(count)] + [0.0])
        sizes = member.sum(axis=1, keepdims=True)
        weights = np.where(member, share[sizes - 1], -share[sizes])
    else:
        design = np.column_stack([np.ones(len(member)), member])
        inverse = np.linalg.pinv(design)
        weights, known = inverse[1:].T, np.isclose((inverse @ design).diagonal()[1:], 1)
    return pd.DataFrame(gaps.to_numpy() @ weights, columns=variables).loc[:, known], is_exact


def largest_contributor(values: dict[str, Estimate]) -> str:
    """The variable with the largest mean contribution, in either direction."""
    return max(values, key=lambda name: abs(values[name].mean))
