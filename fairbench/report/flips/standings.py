"""Each method's flips at about the baseline's accuracy, on one world or as the mean of several."""

from functools import cache

import pandas as pd

from fairbench.report.statistics import Estimate, estimate
from fairbench.report.tuned.frontier import Frontier

MARGIN = 0.01  # of accuracy
FLIPS = "counterfactual"
# What a trial can be chosen by. A real user has only the last two.
GUIDES = {FLIPS: "true flips", "estimated_counterfactual": "estimated flips", "parity": "the parity gap"}


def matched_trials(frontier: Frontier, guide: str) -> pd.DataFrame:
    """For each method and repeat, the trial with the least of `guide` among those that are accurate enough.

    That is within the margin of the baseline's trial with the least of it. A method with none gets its most accurate
    one. `slack` is how far a trial is above that bar. Only validation rows have a say, and a repeat in which the
    baseline failed has no bar and is left out.
    """
    column, trials = f"validation_{guide}", frontier.trials
    fairest = trials.dropna(subset=column).sort_values([column, "validation_accuracy"], ascending=[True, False])
    bar = fairest[fairest["method"] == frontier.baseline].groupby("repeat")["validation_accuracy"].first() - MARGIN
    fairest = fairest.assign(slack=fairest["validation_accuracy"] - fairest["repeat"].map(bar)).dropna(subset="slack")
    nearest = fairest.sort_values("validation_accuracy", ascending=False, kind="stable")
    return pd.concat([fairest[fairest["slack"] >= 0], nearest]).drop_duplicates(["method", "repeat"])


class Standings:
    """Only the methods that ran on every world, and the first `repeats` of each if that is given."""

    def __init__(self, worlds: list[Frontier], repeats: int | None = None) -> None:
        self.worlds, self.first, self._repeats = worlds, worlds[0], repeats
        self.baseline = self.first.baseline
        self.methods = [name for name in self.first.methods if all(name in each.methods for each in worlds)]
        self.own = [name for name in self.first.own if name in self.methods]
        self.guides = [guide for guide in GUIDES if self.has(f"validation_{guide}")]
        self._chosen, self.values = cache(self._choose), cache(self._values)

    @property
    def noun(self) -> str:
        return "change for a twin" if self.first.study.record["is_regression"] else "flips"

    def has(self, column: str) -> bool:
        return all(column in each.trials and each.trials[column].notna().any() for each in self.worlds)

    def label(self, method: str) -> str:
        return self.first.study.method_label(method)

    def _choose(self, guide: str) -> pd.DataFrame:
        rows = pd.concat(matched_trials(each, guide) for each in self.worlds)
        return rows if self._repeats is None else rows[rows["repeat"] < self._repeats]

    def _values(self, column: str, guide: str = FLIPS) -> pd.DataFrame:
        """Of the chosen trials, with a row for each world and repeat and a column for each method."""
        table = self._chosen(guide).pivot(index=["dataset", "repeat"], columns="method", values=column)
        return table.reindex(columns=self.methods).astype(float)

    def means(self, column: str, guide: str = FLIPS) -> pd.Series:
        """Each world counts alike."""
        return self.values(column, guide).groupby("dataset").mean().mean(skipna=False)

    @property
    def constant(self) -> float:
        return float(self.means("constant_accuracy").mean())

    def where_a_constant_suffices(self) -> list[str]:
        """The worlds in which it is within the margin of the baseline on test rows."""
        headroom = (self.values("accuracy") - self.values("constant_accuracy"))[self.baseline].groupby("dataset").mean()
        return list(headroom.index[headroom <= MARGIN])

    def accurate(self, guide: str = FLIPS) -> list[str]:
        """The methods that keep to the margin on validation rows on average, with the fewest flips first.

        A method that lacks a repeat is not among them, as its mean is over other rows.
        """
        flips, slack = self.means(FLIPS, guide).dropna(), self.means("slack", guide)
        complete = self.values("slack", guide).notna().all()
        return [name for name in flips.sort_values(kind="stable").index if slack[name] >= 0 and complete[name]]

    def lacks_repeats(self, method: str) -> bool:
        return bool(self.values("slack")[method].isna().any())

    def in_order(self) -> list[str]:
        """The user's own, then the accurate ones, then the rest."""
        return list(dict.fromkeys([*self.own, *self.accurate(), *self.means(FLIPS).sort_values(kind="stable").index]))

    def falls_short(self, method: str, guide: str = FLIPS) -> bool:
        """Whether its mean test accuracy is more than the margin below the baseline's."""
        qualities = self.means("accuracy", guide)
        return bool(qualities[method] < qualities[self.baseline] - MARGIN)

    def difference(self, method: str, other: str, column: str = FLIPS, guide: str = FLIPS) -> Estimate:
        """Paired by world and repeat. Splits overlap only within a world."""
        values = self.values(column, guide)
        overlap = sum(each.study.overlap for each in self.worlds) / len(self.worlds) ** 2
        return estimate(values[method] - values[other], overlap)
