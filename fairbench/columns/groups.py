"""The protected groups: the levels of one column, or of several crossed."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from fairbench.columns.arrays import BoolArray, FloatArray, IntArray
from fairbench.columns.kinds import Column, alphabetical, factorize
from fairbench.errors import FairbenchError, SmallGroupError, counted, listing, nearest
from fairbench.graph import as_names

MIN_GROUP_ROWS = 10
MAX_GROUPS = 100


def baseline_levels(protected: tuple[str, ...], baseline: Any) -> dict[str, Any]:
    """Read a baseline given as one level, as a level for each protected column, or as a mapping."""
    if isinstance(baseline, Mapping):
        levels = [baseline[name] for name in protected if name in baseline]
    else:
        levels = as_names(baseline)
    if len(levels) != len(protected):
        raise FairbenchError(f"`baseline` needs one level for each of {listing(protected)}, but is {baseline!r}.")
    return dict(zip(protected, levels, strict=True))


def in_baseline(X: pd.DataFrame, protected: tuple[str, ...], baseline: Any) -> BoolArray:
    levels = baseline_levels(protected, baseline)
    return np.all([(X[name].astype(object) == level).to_numpy() for name, level in levels.items()], axis=0)


def weightless_baseline(baseline: Any) -> FairbenchError:
    return FairbenchError(
        f"Every row of the baseline {baseline!r} has a weight of 0, which leaves it out. Give some of its rows a "
        "weight above zero, or choose another baseline."
    )


def check_weighted_groups(X: pd.DataFrame, protected: tuple[str, ...], baseline: Any, weights: FloatArray) -> None:
    """Call it before rows of weight 0 are dropped, after which no message could name them as the cause."""
    if weights.all() or not (inside := in_baseline(X, protected, baseline)).any():
        return
    if not weights[inside].any():
        raise weightless_baseline(baseline)
    try:
        Groups(X.loc[weights > 0, list(protected)], protected, baseline)
    except FairbenchError as error:
        raise type(error)(f"Without the {counted(np.sum(weights == 0), 'row')} of weight 0: {error}") from error


def group_name(levels: Mapping[str, Any]) -> str:
    """'Female', or 'A = 1' where the level alone would tell a reader nothing."""
    return " & ".join(
        str(level) if _speaks_for_itself(str(level)) else f"{column} = {level}" for column, level in levels.items()
    )


def _speaks_for_itself(level: str) -> bool:
    return sum(map(str.isalpha, level)) > 1 and level.casefold() not in ("yes", "no", "true", "false")


def crossed_codes(columns: Iterable[Column], data: Mapping[str, FloatArray]) -> Any:
    """One number for each row's combination of these columns' levels; NaN if one is missing, and 0 with no columns."""
    crossed: Any = 0.0
    for column in columns:
        crossed = crossed * len(column.levels or ()) + data[column.name]
    return crossed


class Groups:
    """The groups seen in training. A row in none of them cannot be placed, and is left as it is."""

    def __init__(self, X: pd.DataFrame, protected: tuple[str, ...], baseline: Any) -> None:
        self.columns: dict[str, Column] = {}
        baseline_codes: dict[str, float] = {}
        for name, level in baseline_levels(protected, baseline).items():
            levels = sorted(factorize(X[name])[1], key=alphabetical)
            if len(levels) > MAX_GROUPS:
                raise FairbenchError(
                    f"The protected column {name!r} has {len(levels):,} levels and the limit is {MAX_GROUPS}. "
                    "Band its values into groups."
                )
            if level not in levels:
                raise FairbenchError(
                    f"The baseline {level!r} does not occur in column {name!r}. "
                    + nearest(repr(level), map(repr, levels), "Levels").replace('"', "")
                )
            self.columns[name] = Column(name, "nominal", levels, np.arange(len(levels), dtype=float))
            baseline_codes[name] = float(levels.index(level))
        crossed = crossed_codes(
            self.columns.values(), {name: column.encode(X[name]) for name, column in self.columns.items()}
        )
        self._seen, counts = np.unique(crossed[~np.isnan(crossed)], return_counts=True)
        self.baseline = int(self.codes({name: np.array([code]) for name, code in baseline_codes.items()})[0])
        self._check_sizes(counts, baseline)

    def _check_sizes(self, counts: IntArray, baseline: Any) -> None:
        names = listing(map(repr, self.columns))
        if self.baseline < 0:
            raise FairbenchError(f"No row has the baseline {baseline!r} in {names}. Choose a combination that occurs.")
        if len(counts) < 2:
            raise FairbenchError(
                f"Every row is in one group, {self.label(0)!r}, of {names}. Adaptation needs at least two groups."
            )
        if len(counts) > MAX_GROUPS:
            raise FairbenchError(f"{names} cross into {len(counts)} groups and the limit is {MAX_GROUPS}. Merge some.")
        if counts.min() < MIN_GROUP_ROWS:
            raise SmallGroupError(
                f"Group {self.label(int(counts.argmin()))!r} of {names} has {counted(counts.min(), 'row')}, too small "
                f"to estimate; it needs at least {MIN_GROUP_ROWS}. Merge it with another group, or remove its rows."
            )

    def __len__(self) -> int:
        return len(self._seen)

    def _shape(self) -> list[int]:
        return [len(column.levels or ()) for column in self.columns.values()]

    def codes(self, data: Mapping[str, FloatArray]) -> IntArray:
        """Each encoded row's group, or -1."""
        crossed = crossed_codes(self.columns.values(), data)
        placed: BoolArray = np.isin(crossed, self._seen)
        return np.where(placed, np.searchsorted(self._seen, crossed), -1)

    def of(self, X: pd.DataFrame) -> IntArray:
        """Each row's group, or -1."""
        return self.codes({name: column.encode(X[name]) for name, column in self.columns.items()})

    def column_codes(self, groups: IntArray) -> dict[str, IntArray]:
        """The code that each of these groups has in each protected column."""
        return dict(
            zip(self.columns, np.unravel_index(self._seen[groups].astype(np.int64), self._shape()), strict=True)
        )

    def levels(self, group: int) -> dict[str, Any]:
        """A group's level in each protected column."""
        codes = np.unravel_index(int(self._seen[group]), self._shape())
        return {
            name: (column.levels or [])[code] for (name, column), code in zip(self.columns.items(), codes, strict=True)
        }

    def label(self, group: int) -> str:
        """A group's name."""
        return " & ".join(map(str, self.levels(group).values()))
