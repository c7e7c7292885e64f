"""One dataset's chosen trials, by method and limit."""

from math import inf

import numpy as np
import pandas as pd

from fairbench.report.statistics import Estimate, estimate
from fairbench.report.view import StudyView
from fairbench.runs.trials import headline_limit

_VIOLATIONS = {
    "parity": "parity gap",
    "equal_opportunity": "gap in true positive rates",
    "equalized_odds": "equalised-odds gap",
    "counterfactual": "share of flipped decisions",
}


def limit_text(limit: float) -> str:
    return "no limit" if limit == inf else f"limit {limit:g}"


class Frontier:
    """`baseline` is the method to beat; failing the config's choices, it is the reference."""

    def __init__(self, study: StudyView) -> None:
        assert study.trials is not None
        config, self.study, self.trials = study.record["config"], study, study.trials
        self.criterion, self.limits = config["criterion"], [*sorted(set(config["limits"])), inf]
        self.headline = headline_limit(config["limits"])
        self.methods: list[str] = list(dict.fromkeys(self.trials["method"]))
        self.own = [name for name in study.record["own"] if name in self.methods]
        choices = (*config["to_beat"], study.record["reference"], *self.methods)
        self.baseline: str = min((name for name in choices if name in self.methods), key=self.own.__contains__)
        self._rows = {key: rows.set_index("repeat") for key, rows in study.frontier.groupby(["method", "limit"])}
        self._met = {key: rows.dropna(subset="trial") for key, rows in self._rows.items()}
        self._constant = self.trials.groupby("repeat")["constant_accuracy"].first()

    @property
    def violation_name(self) -> str:
        if self.study.record["is_regression"]:
            return f"{'gap in means' if self.criterion == 'parity' else 'change for a twin'} in standard deviations"
        is_estimated = self.criterion == "counterfactual" and not self.study.record["independent_draws"]
        return f"estimated {_VIOLATIONS[self.criterion]}" if is_estimated else _VIOLATIONS[self.criterion]

    def met(self, method: str, limit: float) -> pd.DataFrame:
        """The rows of the repeats in which some trial met the limit."""
        return self._met[method, limit]

    def repeats(self, method: str) -> int:
        return len(self._rows[method, inf])

    def mostly_meets(self, method: str, limit: float) -> bool:
        return 2 * len(self.met(method, limit)) >= self.repeats(method)

    def mean(self, method: str, limit: float, column: str) -> float:
        return float(self.met(method, limit)[column].mean())

    def overshoots(self, method: str, limit: float) -> bool:
        return self.mean(method, limit, "violation") > limit

    def score(self, method: str, limit: float) -> float:
        """Mean test quality, with a constant prediction standing in wherever no trial met the limit."""
        return float(self._rows[method, limit]["accuracy"].fillna(self._constant).mean())

    def lead(self, method: str, limit: float) -> Estimate:
        """Over the baseline, paired over the repeats in which both met the limit."""
        gains = self.met(method, limit)["accuracy"] - self.met(self.baseline, limit)["accuracy"]
        return estimate(gains, self.study.overlap)

    def standing(self, method: str, limit: float) -> str:
        """Against the baseline, in words."""
        if not self.mostly_meets(method, limit):
            return "misses the limit"
        if not self.mostly_meets(self.baseline, limit):
            return "meets the limit where the baseline does not"
        lead = self.lead(method, limit)
        if np.isnan(lead.low):
            return "cannot be judged from so few repeats"
        return "wins" if lead.low > 0 else "loses" if lead.high < 0 else "cannot be told apart"
