"""Ranks across datasets: which datasets count, the order of the methods, and leaderboard.csv."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from fairbench.report.tuned.frontier import Frontier
from fairbench.report.tuned.rank_test import Ranking, mean_ranks, rank


def ranked_on(frontiers: list[Frontier], limit: float) -> list[Frontier]:
    """The datasets that separate methods, or all if fewer than two do.

    The choice ignores which method is ahead, so it leaves the rank test's level alone.
    """
    separating = [each for each in frontiers if each.separates(limit)]
    return separating if len(separating) > 1 else frontiers


def _stacked(frontiers: list[Frontier], scores: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """The scores of the methods that ran on every dataset, in the repeats that they share, or else their means."""
    everywhere = [name for name in frontiers[0].methods if all(name in each.methods for each in frontiers)]
    tables = [each[everywhere] for each in scores]
    shared = [each.dropna() if len(each.dropna()) else each.mean().to_frame().T for each in tables]
    return pd.concat(dict(enumerate(shared)))


def ranking_at(frontiers: list[Frontier], limit: float) -> Ranking:
    return rank(_stacked(frontiers, (each.scores(limit) for each in ranked_on(frontiers, limit))))


def strict_ranks(frontiers: list[Frontier], limit: float) -> pd.Series:
    """The mean ranks if every missed limit scored as a constant."""
    return mean_ranks(_stacked(frontiers, (each.strict_scores(limit) for each in ranked_on(frontiers, limit))))


def ranks_on_all(frontiers: list[Frontier], limit: float) -> pd.Series:
    """The mean ranks if every dataset counted."""
    return mean_ranks(_stacked(frontiers, (each.scores(limit) for each in frontiers)))


def methods_in_order(frontiers: list[Frontier]) -> list[str]:
    """The user's own first, then by rank at the headline limit."""
    own = [name for each in frontiers for name in each.own]
    ranked = ranking_at(frontiers, frontiers[0].headline).ranks.index
    return list(dict.fromkeys([*own, *ranked, *(name for each in frontiers for name in each.methods)]))


def leaderboard(frontiers: list[Frontier]) -> pd.DataFrame:
    """The rows of leaderboard.csv."""
    rows, names = [], methods_in_order(frontiers)
    for limit in frontiers[0].limits:
        ranking, counted = ranking_at(frontiers, limit), len(ranked_on(frontiers, limit))
        strict, on_all = strict_ranks(frontiers, limit), ranks_on_all(frontiers, limit)
        qualities = {each: each.strict_scores(limit).mean() for each in frontiers}
        for name in dict.fromkeys([*ranking.ranks.index, *names]):
            ran = [each for each in frontiers if name in each.methods]
            met = pd.concat([each.met(name, limit) for each in ran])
            rows.append(
                {
                    "method": name,
                    "limit": limit,
                    "datasets": len(ran),
                    "mean_rank": ranking.ranks.get(name),
                    "accuracy": np.mean([qualities[each][name] for each in ran]),
                    "violation": met["violation"].mean(),
                    "share_met": len(met) / sum(each.repeats(name) for each in ran),
                    "share_beyond_on_test": (pd.concat([each.excess(name, limit) for each in ran]) > 0).mean(),
                    "friedman_p": ranking.friedman_p,
                    "holm_p": ranking.adjusted_p.get(name),  # a released name
                    "tied_with_first": name in ranking.leaders if name in ranking.ranks else None,
                    "datasets_ranked": counted,
                    "mean_rank_all_datasets": on_all.get(name),
                    "mean_rank_miss_as_constant": strict.get(name),
                }
            )
    return pd.DataFrame(rows)
