"""One dataset's chosen trials, by method and limit."""

from functools import cache, cached_property
from math import inf
from typing import TYPE_CHECKING

import pandas as pd

from fairbench.report.statistics import Estimate, columns_differ, estimate

if TYPE_CHECKING:
    from fairbench.report.view import StudyView

CONSTANT = "Constant prediction"
_VIOLATIONS = {
    "parity": "parity gap",
    "equal_opportunity": "gap in true positive rates",
    "equalized_odds": "equalised-odds gap",
    "counterfactual": "share of flipped decisions",
}


class Frontier:
    """Get it as `study.tuned`. `baseline` is the method to beat; failing the config's choices, it is the reference.

    Only `allowed` and `bound_text` know what a limit means.
    """

    def __init__(self, study: "StudyView") -> None:
        assert study.trials is not None and study.constant is not None
        config, self.study, self.trials, self.constant = study.record["config"], study, study.trials, study.constant
        self.criterion, self.limits, self.headline = study.limits.criterion, study.limits.all, study.limits.headline
        self.methods: list[str] = list(dict.fromkeys(self.trials["method"]))
        self.own = [name for name in study.record["own"] if name in self.methods]
        choices = (*config["to_beat"], study.record["reference"], *self.methods)
        self.baseline: str = min((name for name in choices if name in self.methods), key=self.own.__contains__)
        self._rows = {key: rows.set_index("repeat") for key, rows in study.frontier.groupby(["method", "limit"])}
        self._met = {key: rows.dropna(subset="trial") for key, rows in self._rows.items()}
        # Every table and figure asks for these, and each is a pass over the trials.
        self.allowed, self.scores, self.separates = cache(self._allowed), cache(self._scores), cache(self._separates)

    def _allowed(self, limit: float) -> pd.Series:
        """The largest violation that meets the limit, by repeat."""
        return self.study.limits.bounds(self.trials, limit, self.constant.index.to_series())

    def bound_text(self, limit: float) -> str:
        """What follows "at most"."""
        unit = self.study.limits.shares_of
        return f"{100 * limit:g}% of {unit}'s" if unit else f"{limit:g}"

    def limit_text(self, limit: float) -> str:
        return "no limit" if limit == inf else f"limit {self.bound_text(limit)}"

    def limit_heading(self, limit: float) -> str:
        text = self.limit_text(limit)
        return text[0].upper() + text[1:]

    @property
    def violation_name(self) -> str:
        if self.study.record["is_regression"]:
            return f"{'gap in means' if self.criterion == 'parity' else 'change for a twin'} in standard deviations"
        is_estimated = self.criterion == "counterfactual" and not self.study.record["true_twins"]
        return f"estimated {_VIOLATIONS[self.criterion]}" if is_estimated else _VIOLATIONS[self.criterion]

    def met(self, method: str, limit: float) -> pd.DataFrame:
        """The rows of the repeats in which some trial met the limit."""
        return self._met[method, limit]

    def repeats(self, method: str) -> int:
        return len(self._rows[method, inf])

    def mostly_meets(self, method: str, limit: float) -> bool:
        return 2 * len(self.met(method, limit)) >= self.repeats(method)

    def meets_no_limit(self, method: str) -> bool:
        return self.met(method, self.limits[-2]).empty

    def mean(self, method: str, limit: float, column: str) -> float:
        return float(self.met(method, limit)[column].mean())

    def excess(self, method: str, limit: float) -> pd.Series:
        """How far the test violation is beyond the limit, in the repeats that met it on validation rows."""
        violations = self.met(method, limit)["violation"]
        return violations - self.allowed(limit)[violations.index]

    def overshoots(self, method: str, limit: float) -> bool:
        return bool(self.excess(method, limit).mean() > 0)

    @cached_property
    def nearest(self) -> dict[str, pd.DataFrame]:
        """Each method's trial with the smallest violation on validation rows, by repeat."""
        trials = self.trials.assign(validation_violation=self.trials[f"validation_{self.criterion}"])
        ordered = trials.sort_values(["validation_violation", "validation_accuracy"], ascending=[True, False])
        firsts = ordered.drop_duplicates(["method", "repeat"])
        return {name: rows.set_index("repeat").sort_index() for name, rows in firsts.groupby("method")}

    def _scores(self, limit: float) -> pd.DataFrame:
        """The test quality that ranks go by, with a row for each repeat and a column for each method."""
        return pd.DataFrame({name: self._or_else(name, limit, self._diluted(name, limit)) for name in self.methods})

    def strict_scores(self, limit: float) -> pd.DataFrame:
        """The same, with a constant prediction wherever no trial met the limit, however narrowly."""
        return pd.DataFrame({name: self._or_else(name, limit, self.constant) for name in self.methods})

    def _or_else(self, method: str, limit: float, fallback: pd.Series) -> pd.Series:
        return self._rows[method, limit]["accuracy"].fillna(fallback)

    def _diluted(self, method: str, limit: float) -> pd.Series:
        """The nearest trial's quality, if a constant decides for just enough people, drawn by lot, to meet the limit.

        A constant has no violation, so both the violation and the gain over it shrink by the share that it decides.
        """
        trial = self.nearest[method]
        share = (self.allowed(limit) / trial["validation_violation"]).clip(upper=1)
        return self.constant + (share * (trial["accuracy"] - self.constant)).fillna(0)

    def _separates(self, limit: float) -> bool:
        """Whether its order of the methods is more than luck. One repeat gets the benefit of the doubt."""
        scores = self.scores(limit)
        if len(scores.dropna()) < 2:
            return scores.mean().round(12).nunique() > 1
        within = self.strict_scores(limit)
        is_learnt = any(self.study.beats_constant(within[name], len(self.methods)) for name in within)
        return is_learnt and columns_differ(scores, self.study.overlap)

    def lead(self, method: str, limit: float) -> Estimate:
        """Over the baseline, paired over the repeats in which both met the limit."""
        return self._lead(self.met(method, limit)["accuracy"], limit)

    def constant_lead(self, limit: float) -> Estimate:
        return self._lead(self.constant, limit)

    def _lead(self, qualities: pd.Series, limit: float) -> Estimate:
        return estimate(qualities - self.met(self.baseline, limit)["accuracy"], self.study.overlap)

    def is_compared(self, method: str, limit: float) -> bool:
        return self.mostly_meets(method, limit) and self.mostly_meets(self.baseline, limit)

    def rivals(self, limit: float) -> list[str]:
        """The methods that are compared with the baseline."""
        return [name for name in self.methods if name != self.baseline and self.is_compared(name, limit)]

    def standing(self, method: str, limit: float, comparisons: int = 1) -> str:
        """Against the baseline, in words."""
        if not self.mostly_meets(method, limit):
            return "misses the limit"
        if not self.mostly_meets(self.baseline, limit):
            return "meets the limit more often than the baseline"
        lead = self.lead(method, limit)
        if not lead.is_testable:
            return "cannot be judged from so few repeats"
        return {1: "wins", -1: "loses", 0: "cannot be told apart"}[lead.direction(comparisons)]
