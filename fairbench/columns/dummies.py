"""Find the 0/1 columns that spell one category between them, so that it is adapted as one variable."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pandas.api import types

from fairbench.columns.arrays import BoolArray, IntArray
from fairbench.columns.kinds import alphabetical, replace_rows

NO_LEVEL, SEVERAL_LEVELS = "(none)", "(several)"
_SEPARATORS = "_=.:[ -"
# If independent columns would share m rows, the chance that they share none is exp(-m).
_EVIDENCE_WITH_NAMES, _EVIDENCE_WITHOUT = 2.0, 9.0


@dataclass(frozen=True)
class Dummies:
    """At most one of `members` is 1 in a row. A row with none has the level that was dropped."""

    name: str
    members: tuple[str, ...]
    share_a_prefix: bool

    def fold(self, X: pd.DataFrame) -> pd.Series:
        """Each row's level: the name of its column. It is missing where a cell is."""
        cells = np.column_stack([_as_floats(X[name]) for name in self.members])
        n_set = (cells != 0).sum(axis=1)
        codes = np.select(
            [np.isnan(cells).any(axis=1), n_set == 0, cells.sum(axis=1) != 1, n_set > 1],
            [-1, 0, 1, 1],
            2 + cells.argmax(axis=1),
        )
        levels = pd.Categorical.from_codes(codes, [NO_LEVEL, SEVERAL_LEVELS, *self.members])
        return pd.Series(levels, index=X.index, name=self.name)

    def unfold(self, X: pd.DataFrame, levels: pd.Series, rows: IntArray) -> dict[str, pd.Series]:
        """The members' columns, with these rows set to their levels."""
        columns = {}
        for name in self.members:
            is_boolean = types.infer_dtype(X[name]) == "boolean"
            values = [False, True] if is_boolean else np.array([0.0, 1.0])
            columns[name] = replace_rows(X[name], rows, values, (levels.iloc[rows] == name).to_numpy(dtype=np.int64))
        return columns


def find_dummies(X: pd.DataFrame, names: Iterable[str]) -> list[Dummies]:
    """First among columns that share a prefix, as encoders name them; then among the rest, on stronger evidence."""
    flags = {name: cells for name in sorted(names, key=alphabetical) if (cells := _as_flags(X[name])) is not None}
    found: list[Dummies] = []

    def take(members: list[str], prefix: str) -> None:
        name = prefix.rstrip(_SEPARATORS) if prefix else " / ".join(map(str, members[:3]))
        while name in X.columns or name in [each.name for each in found] or not name:
            name += "*"
        found.append(Dummies(name, tuple(members), bool(prefix)))
        for member in members:
            del flags[member]

    # Short prefixes first, or job_part_time and job_part_paid would be parted from job_clerk.
    for prefix in sorted(
        {prefix for name in flags for prefix in _prefixes(str(name))}, key=lambda text: (len(text), text)
    ):
        family = {name: cells for name, cells in flags.items() if str(name).startswith(prefix)}
        if len(family) > 1 and _are_exclusive(list(family.values()), _EVIDENCE_WITH_NAMES):
            take(list(family), prefix)
    for name in sorted(flags, key=lambda name: -flags[name].sum()):
        if name in flags and len(members := _grow(name, flags)) > 1:
            take(sorted(members, key=alphabetical), "")
    return found


def _as_floats(series: pd.Series) -> np.ndarray:
    numbers = series if types.is_numeric_dtype(series) else pd.to_numeric(series.astype(object), errors="coerce")
    return numbers.to_numpy(dtype=float, na_value=np.nan)


def _as_flags(series: pd.Series) -> BoolArray | None:
    if types.infer_dtype(series) not in ("boolean", "integer", "floating", "mixed-integer-float"):
        return None
    values = _as_floats(series)
    is_flag = ((values == 0) | (values == 1) | np.isnan(values)).all() and (values == 0).any()
    return values == 1 if is_flag else None


def _prefixes(name: str) -> Iterator[str]:
    """Up to each separator, as in job_clerk, and up to each capital or digit, as in R's jobClerk."""
    for match in re.finditer(rf"[{re.escape(_SEPARATORS)}]|[a-z](?=[A-Z\d])", name):
        yield name[: match.end()]


def _are_exclusive(columns: list[BoolArray], evidence: float) -> bool:
    n_set, counts = np.sum(columns, axis=0), np.sum(columns, axis=1)
    expected_pairs = (counts.sum() ** 2 - (counts**2).sum()) / (2 * len(n_set))
    return bool(n_set.max() == 1 and (n_set.min() == 1 or expected_pairs >= evidence))


def _grow(first: str, flags: Mapping[str, BoolArray]) -> list[str]:
    """Add the columns that never meet those taken so far, commonest first."""
    members, sure, taken = [first], [first], flags[first].copy()
    for name in sorted(flags, key=lambda name: -flags[name].sum()):
        if name != first and flags[name].any() and not (taken & flags[name]).any():
            if taken.mean() * flags[name].sum() >= _EVIDENCE_WITHOUT:
                sure.append(name)
            members.append(name)
            taken |= flags[name]
    # A rare level proves little by itself, unless it completes the category.
    return members if taken.all() and len(sure) > 1 else sure
