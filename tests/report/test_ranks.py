import numpy as np
import pandas as pd
import pytest
from scipy import stats

from fairbench.report.tuned.ranks import rank


def test_ranks_and_holms_correction_match_a_case_worked_by_hand():
    ranking = rank(pd.DataFrame([[0.9, 0.8, 0.7, 0.6]] * 8, columns=list("abcd")).assign(partial=[1] + [np.nan] * 7))
    assert ranking.ranks.to_dict() == {"a": 1, "b": 2, "c": 3, "d": 4}
    assert ranking.friedman_p == pytest.approx(stats.chi2.sf(24, 3))
    raw = 2 * stats.norm.sf(np.array([1, 2, 3]) / np.sqrt(20 / 48))
    assert ranking.holm_p[["b", "c", "d"]].tolist() == pytest.approx(raw * [1, 2, 3])
    assert ranking.tied_with_first == ["b"]


def test_equal_methods_are_seldom_told_apart():
    rng = np.random.default_rng(0)
    told = [len(rank(pd.DataFrame(rng.random((8, 6)))).tied_with_first) < 5 for _ in range(200)]
    assert np.mean(told) < 0.08


def test_one_dataset_gets_ranks_and_no_test():
    ranking = rank(pd.DataFrame({"a": [0.1], "b": [0.3], "c": [0.2]}))
    assert list(ranking.ranks.index) == ["b", "c", "a"] and ranking.tied_with_first == ["c", "a"]
