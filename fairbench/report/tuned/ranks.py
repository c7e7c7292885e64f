"""Ranks across datasets: Friedman's test, then each method against the first with Holm's correction (Demšar, 2006)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from fairbench.columns.arrays import holm
from fairbench.report.tuned.frontier import Frontier

SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class Ranking:
    """`ranks` are means over the datasets, best first. The p-values are NaN where there is too little to test."""

    ranks: pd.Series
    friedman_p: float
    holm_p: pd.Series

    @property
    def tied_with_first(self) -> list[str]:
        """Without a significant Friedman test, that is everyone."""
        differs = (self.holm_p < SIGNIFICANCE) & (self.friedman_p < SIGNIFICANCE)
        return [name for name in self.ranks.index[1:] if not differs[name]]

    @property
    def leaders(self) -> list[str]:
        return [*self.ranks.index[:1], *self.tied_with_first]


def rank(scores: pd.DataFrame) -> Ranking:
    """From a row for each dataset and a column for each method. A method that lacks a dataset gets no rank."""
    scores = scores.dropna(axis=1).round(12)
    (n, k), ranks = scores.shape, scores.rank(axis=1, ascending=False).mean().sort_values(kind="stable")
    if n < 2 or k < 3 or (scores.nunique(axis=1) == 1).all():
        return Ranking(ranks, np.nan, ranks * np.nan)
    distances = (ranks.iloc[1:] - ranks.iloc[0]) / np.sqrt(k * (k + 1) / (6 * n))
    adjusted = np.r_[1.0, holm(2 * stats.norm.sf(distances))]
    friedman = stats.friedmanchisquare(*scores.to_numpy().T).pvalue
    return Ranking(ranks, float(friedman), pd.Series(adjusted, ranks.index))


def ranking_at(frontiers: list[Frontier], limit: float) -> Ranking:
    return rank(pd.DataFrame([{name: each.score(name, limit) for name in each.methods} for each in frontiers]))


def methods_in_order(frontiers: list[Frontier]) -> list[str]:
    """The user's own first, then by rank at the headline limit."""
    own = [name for each in frontiers for name in each.own]
    ranked = ranking_at(frontiers, frontiers[0].headline).ranks.index
    return list(dict.fromkeys([*own, *ranked, *(name for each in frontiers for name in each.methods)]))


def leaderboard(frontiers: list[Frontier]) -> pd.DataFrame:
    """The rows of leaderboard.csv."""
    rows = []
    for limit in frontiers[0].limits:
        ranking = ranking_at(frontiers, limit)
        for name in dict.fromkeys([*ranking.ranks.index, *methods_in_order(frontiers)]):
            ran = [each for each in frontiers if name in each.methods]
            met = pd.concat([each.met(name, limit) for each in ran])
            rows.append(
                {
                    "method": name,
                    "limit": limit,
                    "datasets": len(ran),
                    "mean_rank": ranking.ranks.get(name),
                    "accuracy": np.mean([each.score(name, limit) for each in ran]),
                    "violation": met["violation"].mean(),
                    "share_met": len(met) / sum(each.repeats(name) for each in ran),
                    "share_beyond_on_test": (met["violation"] > limit).mean(),
                    "friedman_p": ranking.friedman_p,
                    "holm_p": ranking.holm_p.get(name),
                    "tied_with_first": name in ranking.leaders if name in ranking.ranks else None,
                }
            )
    return pd.DataFrame(rows)
