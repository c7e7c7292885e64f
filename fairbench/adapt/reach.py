"""Where a variable's model has seen rows, and so where a twin rests on extrapolation."""

import warnings
from collections.abc import Mapping

import numpy as np

from fairbench.columns.arrays import BoolArray, FloatArray
from fairbench.engines.base import Sample, groups_of
from fairbench.errors import FairbenchWarning, counted, listing

_BRIDGED = 0.2  # of a parent's range


class Reach:
    """For each group, the span of each numeric parent in training, with a margin that any model can bridge."""

    def __init__(self, sample: Sample, grouped: bool) -> None:
        self.grouped, self.columns = grouped, np.flatnonzero(~sample.nominal)
        numbers, groups = sample.parents[:, self.columns], groups_of(sample.parents, grouped)
        margin = _BRIDGED * np.ptp(numbers, axis=0)
        members = [numbers[groups == group] for group in range(groups.max() + 1)]
        self.lows = np.array([rows.min(axis=0) - margin for rows in members])
        self.highs = np.array([rows.max(axis=0) + margin for rows in members])

    def is_left_by(self, parents: FloatArray) -> BoolArray:
        numbers, groups = parents[:, self.columns], groups_of(parents, self.grouped)
        return np.asarray(((numbers < self.lows[groups]) | (numbers > self.highs[groups])).any(axis=1))


def warn_of_extrapolation(beyond: Mapping[str, BoolArray]) -> None:
    """`beyond` marks, for each variable, the rows whose twin's parents left its reach."""
    if counts := {name: int(rows.sum()) for name, rows in beyond.items() if rows.any()}:
        by_variable = listing(f"{name} {n:,}" for name, n in counts.items())
        warnings.warn(
            f"The twins of {counted(np.any(list(beyond.values()), axis=0).sum(), 'row')} rest on extrapolation, as "
            f"their parents lie well outside the baseline's training rows: {by_variable}. "
            "Trust them less, or train on rows like them.",
            FairbenchWarning,
            stacklevel=5,
        )
