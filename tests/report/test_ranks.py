from itertools import permutations, product

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from studies import NOISE, tuned_study_of

from fairbench.report.tuned.rank_test import rank
from fairbench.report.tuned.ranks import leaderboard, ranking_at
from fairbench.report.tuned.tables import leaderboard_table
from fairbench.report.tuned.verdict import rank_headlines


def test_a_steady_order_is_found_down_to_the_second_method():
    ranking = rank(pd.DataFrame([[0.9, 0.8, 0.7, 0.6]] * 8, columns=list("abcd")).assign(partial=[1] + [np.nan] * 7))
    assert ranking.ranks.to_dict() == {"a": 1, "b": 2, "c": 3, "d": 4}
    assert ranking.friedman_p == pytest.approx(stats.chi2.sf(24, 3))
    assert ranking.adjusted_p["b"] == pytest.approx(stats.binomtest(8, 8).pvalue, abs=0.003)
    assert ranking.tied_with_first == []


def test_the_last_methods_p_value_is_that_of_all_permutations():
    ranks = np.array([[1, 2, 3], [1, 2.5, 2.5], [2, 1, 3], [1, 2, 3]])
    ranges = np.array([np.ptp(np.sum(dealt, axis=0)) for dealt in product(*map(permutations, ranks))])
    exact = np.mean(ranges >= np.ptp(ranks.sum(axis=0)))
    assert rank(pd.DataFrame(-ranks)).adjusted_p[2] == pytest.approx(exact, abs=0.007)


@pytest.mark.parametrize(("methods", "datasets", "tied", "tables"), [(3, 5, 1, 400), (6, 8, 3, 1500)])
def test_equal_methods_are_seldom_told_apart(methods, datasets, tied, tables):
    scores = np.random.default_rng(0).random((tables, datasets, methods))
    scores = np.maximum(scores, np.sort(scores)[:, :, [tied - 1]])
    assert np.mean([len(rank(pd.DataFrame(table)).leaders) < methods for table in scores]) <= 0.06


def test_repeats_do_not_count_as_datasets():
    rows = pd.MultiIndex.from_product([range(2), range(20)])
    assert rank(pd.DataFrame({"a": 0.9, "b": 0.8}, rows)).adjusted_p["b"] == pytest.approx(0.5, abs=0.02)


def test_one_dataset_gets_ranks_and_no_test():
    ranking = rank(pd.DataFrame({"a": [0.1], "b": [0.3], "c": [0.2]}))
    assert list(ranking.ranks.index) == ["b", "c", "a"] and ranking.tied_with_first == ["c", "a"]


def test_a_missed_limit_costs_by_how_far_it_is_missed():
    flat = np.full(3, 0.8)
    frontier = tuned_study_of({"met": (flat, 0.05), "near": (flat, 0.051), "far": (flat, 0.2)}, constant=0.6).tuned
    assert frontier.scores(0.05).mean().tolist() == pytest.approx([0.8, 0.6 + 0.2 * 50 / 51, 0.65])
    assert frontier.strict_scores(0.05).mean().tolist() == pytest.approx([0.8, 0.6, 0.6])


def test_a_limit_may_be_a_share_of_another_methods_violation():
    study = tuned_study_of({"lax": (np.full(2, 0.8), [0.2, 0.4]), "tight": (np.full(2, 0.7), 0.15)}, constant=0.6)
    study.record["config"] |= {"limits": [0.5], "limits_of": "lax"}
    assert study.tuned.scores(0.5).to_numpy() == pytest.approx(np.array([[0.7, 0.6 + 0.1 / 1.5], [0.7, 0.7]]))
    assert study.tuned.limit_text(0.5) == "limit 50% of lax's" and not study.tuned.overshoots("tight", 0.5)


def test_one_unlucky_repeat_does_not_undo_four_wins():
    methods = {"unlucky": (np.full(5, 0.81), [0, 0, 0, 0, 0.1]), "steady": (np.full(5, 0.8), 0)}
    assert ranking_at([tuned_study_of(methods).tuned], 0.05).ranks.to_dict() == {"unlucky": 1.2, "steady": 1.8}


@pytest.mark.parametrize("levels", [(0.8, 0.8, 0.8), (0.5, 0.55, 0.6)], ids=["all equal", "none beats a constant"])
def test_a_dataset_that_separates_no_methods_is_marked_and_left_out(levels):
    def frontier(name, levels):
        return tuned_study_of({m: (levels[i] + NOISE[i], 0) for i, m in enumerate("abc")}, name=name).tuned

    frontiers = [frontier("first", (0.9, 0.8, 0.7)), frontier("second", (0.9, 0.8, 0.7)), frontier("idle", levels)]
    rows = leaderboard(frontiers).query("limit == 0.05")
    assert rows["mean_rank"].tolist() == [1, 2, 3] and rows["mean_rank_all_datasets"].iloc[0] > 1
    assert leaderboard_table(frontiers).header[1:4] == ["first", "second", "‡idle"]
    assert "beats a constant: idle." in list(rank_headlines(frontiers))[-1]
