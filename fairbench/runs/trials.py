"""The rows of trials.csv, and the choice among them. No choice looks at a test column."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

TRIAL_KEYS = ["dataset", "method", "repeat", "trial"]
_ENTRY = TRIAL_KEYS[:3]
_USUAL_LIMIT, _USUAL_SHARE = 0.05, 0.5


@dataclass(frozen=True)
class Limits:
    """Limits on one criterion's violation. With `shares_of`, they are shares of that method's, in the same repeat."""

    criterion: str
    given: tuple[float, ...]
    shares_of: str | None

    @classmethod
    def of(cls, config: Mapping[str, Any]) -> Self:
        return cls(config["criterion"], tuple(config["limits"]), config["limits_of"])

    @property
    def all(self) -> list[float]:
        """In order. No limit is an infinite one."""
        return [*sorted(set(self.given)), np.inf]

    @property
    def headline(self) -> float:
        """The limit that a report leads with."""
        return min(self.given, key=lambda limit: abs(limit - (_USUAL_SHARE if self.shares_of else _USUAL_LIMIT)))

    def bounds(self, trials: pd.DataFrame, limit: float, repeats: pd.Series) -> pd.Series:
        """The violation that the limit allows in each of these repeats."""
        if self.shares_of is None or limit == np.inf:
            return pd.Series(limit, repeats.index, float)
        unit = self._most_accurate(trials[trials["method"] == self.shares_of]).set_index("repeat")[self._violation]
        return limit * repeats.map(unit).astype(float)

    def best_within(self, trials: pd.DataFrame, limit: float) -> pd.DataFrame:
        """For each method and repeat, the trial that is most accurate on validation rows and meets the limit there."""
        meets = trials[self._violation].fillna(np.inf) <= self.bounds(trials, limit, trials["repeat"])
        return self._most_accurate(trials[meets])

    def reported(self, trials: pd.DataFrame) -> pd.DataFrame:
        """The trials of metrics.csv: the best at the headline limit, or the nearest where none meets it."""
        nearest = trials.sort_values([self._violation, "trial"])
        return pd.concat([self.best_within(trials, self.headline), nearest]).drop_duplicates(_ENTRY).sort_index()

    def frontier(self, trials: pd.DataFrame) -> pd.DataFrame:
        """One dataset's rows of frontier.csv. Where no trial meets a limit, the scores are empty."""
        names = {self.criterion: "violation", self._violation: "validation_violation"}
        shown = ["accuracy", "violation", "trial", "validation_accuracy", "validation_violation", "settings"]
        shown += [name for name in ("twin_error", "real_accuracy") if name in trials]
        everyone, parts = trials[_ENTRY].drop_duplicates(), []
        for limit in self.all:
            chosen = self.best_within(trials, limit).rename(columns=names)[[*_ENTRY, *shown]]
            rows = everyone.assign(limit=limit).merge(chosen, how="left", on=_ENTRY)
            parts.append(rows.assign(bound=self.bounds(trials, limit, rows["repeat"])))
        return pd.concat(parts).sort_index(kind="stable").reset_index(drop=True).astype({"trial": "Int64"})

    @property
    def _violation(self) -> str:
        return f"validation_{self.criterion}"

    def _most_accurate(self, trials: pd.DataFrame) -> pd.DataFrame:
        ranked = trials.sort_values(["validation_accuracy", self._violation, "trial"], ascending=[False, True, True])
        return ranked.drop_duplicates(_ENTRY)
