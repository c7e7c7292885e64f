"""Which methods rank clearly behind the first, when the first is only known afterwards."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy import stats

from fairbench.report.statistics import SIGNIFICANCE

_SHUFFLES, _DIGITS = 9_999, 12


@dataclass(frozen=True)
class Ranking:
    """`ranks` are means over the datasets, best first. The p-values are NaN where there is too little to test.

    `adjusted_p` is each method's against the first, and alone decides. Friedman's is there for those who cite it.
    """

    ranks: pd.Series
    friedman_p: float
    adjusted_p: pd.Series

    @property
    def is_tested(self) -> bool:
        return bool(self.adjusted_p.notna().any())

    @property
    def tied_with_first(self) -> list[str]:
        return [name for name in self.ranks.index[1:] if not self.adjusted_p[name] < SIGNIFICANCE]

    @property
    def leaders(self) -> list[str]:
        return [*self.ranks.index[:1], *self.tied_with_first]


def mean_ranks(scores: pd.DataFrame) -> pd.Series:
    """From a column for each method and a row for each dataset, or for each dataset and repeat under a MultiIndex.

    Methods are ranked in each repeat, so that one bad repeat costs no more than its share. A method that lacks a row
    gets no rank.
    """
    scores = scores.dropna(axis=1)
    ranks = _dataset_ranks(scores.to_numpy(), _shares(scores.index)).mean(axis=0)
    return pd.Series(ranks.round(_DIGITS), scores.columns).sort_values(kind="stable")


def rank(scores: pd.DataFrame) -> Ranking:
    """The mean ranks and their tests. Only datasets count as independent, and their repeats do not.

    As in Friedman's test, methods are equal if every order of them is as likely. Near copies of one method, which
    rise and fall together, are not, and make a false difference from the others more likely than the p-values say.
    """
    ranks, shares = mean_ranks(scores), _shares(scores.index)
    values = scores[ranks.index].to_numpy()
    by_dataset = _dataset_ranks(values, shares)
    if len(by_dataset) < 2 or (by_dataset == by_dataset[:, :1]).all():
        return Ranking(ranks, np.nan, ranks * np.nan)
    friedman = stats.friedmanchisquare(*by_dataset.T).pvalue if len(ranks) > 2 else np.nan
    return Ranking(ranks, float(friedman), pd.Series(_step_down(values, shares), ranks.index))


def _shares(rows: pd.Index) -> np.ndarray:
    """Each row's share in each dataset's mean."""
    members = np.eye(len(rows)) if rows.nlevels == 1 else pd.get_dummies(rows.get_level_values(0)).to_numpy().T
    return members / members.sum(axis=1, keepdims=True)


def _dataset_ranks(values: np.ndarray, shares: np.ndarray) -> np.ndarray:
    if not values.size:
        return shares @ values
    return (shares @ stats.rankdata(-values.round(_DIGITS), axis=1)).round(_DIGITS)


def _step_down(values: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Test the last column against the first, drop it, rank the rest afresh, and so on.

    Both were picked for being extreme, so their distance is held against the whole range of equal methods' rank sums.
    Ranking afresh keeps poor methods from hiding the differences among good ones.
    """
    adjusted, p = np.ones(values.shape[1]), 0.0
    for last in range(values.shape[1] - 1, 0, -1):
        ranks = _dataset_ranks(values[:, : last + 1], shares)
        ranges = _chance_ranges(tuple(sorted(map(tuple, np.sort(ranks, axis=1)))))
        distance = ranks[:, last].sum() - ranks[:, 0].sum()
        adjusted[last] = p = max(p, (1 + (ranges > distance - 1e-9).sum()) / (1 + _SHUFFLES))
        if p == 1:
            break
    return adjusted


@lru_cache(maxsize=128)
def _chance_ranges(ranks: tuple[tuple[float, ...], ...]) -> np.ndarray:
    """The range of the rank sums, when each dataset's ranks, with their ties, are dealt to the methods at random."""
    return np.ptp(sum(np.take(row, _deals(len(row), seed)) for seed, row in enumerate(ranks)), axis=0)


@lru_cache(maxsize=256)
def _deals(methods: int, seed: int) -> np.ndarray:
    """A random order of the methods in each column."""
    orders = np.tile(np.arange(methods, dtype=np.min_scalar_type(methods))[:, None], _SHUFFLES)
    return np.random.default_rng(seed).permuted(orders, axis=0)
