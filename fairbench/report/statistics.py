"""Summaries over repeats: intervals, paired differences, the Pareto set and Shapley values."""

from dataclasses import dataclass
from math import factorial

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from fairbench.runs.columns import GAP_SIZE, KEYS
from fairbench.runs.stored import Entry, StudyResults


@dataclass(frozen=True)
class Estimate:
    """A mean over repeats and its 95% interval, which is NaN with fewer than two."""

    mean: float
    low: float
    high: float

    def __str__(self) -> str:
        if np.isnan(self.low):
            return f"{self.mean:+z.3f} (no interval from one repeat)"
        return f"{self.mean:+z.3f} ({self.low:+z.3f} to {self.high:+z.3f})"


def estimate(values: pd.Series, overlap: float = 0.0) -> Estimate:
    """A t interval whose variance is s² (1/n + overlap); overlap is n_test/n_train (Nadeau and Bengio, 2003)."""
    values = values.dropna()
    if len(values) < 2:
        return Estimate(float(values.mean()), np.nan, np.nan)
    margin = stdtrit(len(values) - 1, 0.975) * values.std() * np.sqrt(1 / len(values) + overlap)
    return Estimate(values.mean(), values.mean() - margin, values.mean() + margin)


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
    """What each variable adds to the gap as a resolver, and whether these are exact Shapley values.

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
    values = pd.DataFrame(gaps.to_numpy() @ weights, columns=variables).loc[:, known]
    return {name: estimate(values[name], study.overlap) for name in values}, is_exact


def largest_contributor(values: dict[str, Estimate]) -> str:
    """The variable that moves the gap most, in either direction."""
    return max(values, key=lambda name: abs(values[name].mean))
