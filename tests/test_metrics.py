import inspect

import fairlearn.metrics as fairlearn
import numpy as np
import pandas as pd
import polars as pl
import pytest
import sklearn.metrics as sklearn
from hypothesis import given, settings
from hypothesis import strategies as st

from fairbench import FairbenchError, FairbenchWarning, metrics


@settings(max_examples=8)
@given(st.integers(0, 999), st.integers(2, 4))
def test_metrics_agree_with_fairlearn_and_scikit_learn(seed, n_groups):
    rng = np.random.default_rng(seed)
    y, groups = rng.integers(0, 2, 300), rng.integers(0, n_groups, 300)
    scores = (rng.random(300) + 0.3 * y + 0.05 * groups) / 1.5
    decisions, by = (scores >= 0.5).astype(int), {"sensitive_features": groups}
    two_sided = fairlearn.demographic_parity_difference(y, decisions, sensitive_features=groups == 0)
    above = scores[:, None] >= scores
    for ours, theirs in (
        (metrics.accuracy(y, scores), sklearn.accuracy_score(y, decisions)),
        (metrics.brier_score(y, scores), sklearn.brier_score_loss(y, scores)),
        (abs(metrics.parity_gap(scores, groups)), two_sided),
        (metrics.largest_parity_gap(scores, groups), fairlearn.demographic_parity_difference(y, decisions, **by)),
        (metrics.selection_rate_ratio(scores, groups), fairlearn.demographic_parity_ratio(y, decisions, **by)),
        (metrics.equalized_odds_gap(y, scores, groups), fairlearn.equalized_odds_difference(y, decisions, **by)),
        (metrics.equal_opportunity_gap(y, scores, groups), fairlearn.equal_opportunity_difference(y, decisions, **by)),
        (metrics.parity_distance(scores, groups), abs(above[groups == 0].mean(0) - above[groups > 0].mean(0)).max()),
        (metrics.auc(y, scores), (scores[y == 1][:, None] > scores[y == 0]).mean()),
    ):
        assert ours == pytest.approx(theirs)


def test_parity_gap_is_baseline_minus_the_rest():
    assert metrics.parity_gap([1, 1, 1, 0], list("mmff"), baseline="m") == 0.5
    with pytest.raises(FairbenchError, match="No row is in the baseline 0"):
        metrics.parity_gap([1, 0], ["m", "f"])


def test_calibration_closes_the_last_bin_and_skips_bins_that_lack_a_group():
    scores, groups, labels = [1.0, 0.95, 0.3, 0.3, 0.35, 0.55], [0, 1, 0, 0, 1, 0], [1, 0, 1, 0, 0, 1]
    assert metrics.calibration_score(labels, scores, groups) == pytest.approx((1 + 0.5) / 2)
    assert np.isnan(metrics.calibration_score([1, 0], [0.9, 0.1], [0, 1]))


def test_noise_gap_equals_the_simulated_gap_of_a_fair_method():
    groups = np.repeat([0, 1], [300, 700])
    draws = np.random.default_rng(0).random((3000, 1000)) < 0.3
    simulated = np.mean([abs(metrics.parity_gap(decisions, groups)) for decisions in draws])
    assert metrics.noise_gap(draws[0], groups) == pytest.approx(simulated, rel=0.06)


GROUPS, TRUTH, SAID = np.array(list("MMMMFFFF")), np.array([1, 1, 1, 0, 1, 0, 0, 0]), np.array([1, 1, 0, 1, 0, 0, 0, 1])
CHANCES = 0.2 + 0.6 * SAID


@pytest.mark.parametrize(
    ("pair", "positive"),
    [
        ((1, 2), 2),
        ((2, 1), 1),
        ((1, 0), 0),
        ((-1, 1), None),
        ((False, True), None),
        (("No", "Yes"), None),
        (("denied", "approved"), "approved"),
    ],
)
def test_any_two_labels_give_the_values_of_zero_and_one(pair, positive):
    labels, said = np.array(pair)[TRUTH], np.array(pair)[SAID]
    both = np.c_[1 - CHANCES, CHANCES][:, np.argsort(pair)]  # in predict_proba's order
    for scores in (said, CHANCES, both, pd.DataFrame({"said": said}), pl.Series(said), list(said)):
        assert metrics.accuracy(pd.DataFrame({"y": labels}), scores, positive=positive) == 0.5
        assert metrics.auc(labels, scores, positive=positive) == 0.5
        assert metrics.equal_opportunity_gap(labels, scores, GROUPS, positive=positive) == pytest.approx(2 / 3)
    assert metrics.parity_gap(said, GROUPS, "M", positive=positive) == 0.5
    assert metrics.selection_rate_ratio(said, GROUPS, positive=positive) == pytest.approx(1 / 3)
    assert metrics.brier_score(labels, CHANCES, positive=positive) == pytest.approx(0.34)
    assert metrics.accuracy(labels, labels) == 1 and metrics.counterfactual_flips(labels, said) == 0.5
    assert metrics.accuracy(labels, np.full(8, pair[0])) == 0.5


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: metrics.parity_gap(SAID + 1, GROUPS, "M"), "as in positive=2"),
        (lambda: metrics.accuracy(TRUTH + 1, CHANCES), "as in positive=2"),
        (lambda: metrics.parity_gap(SAID + 1, GROUPS, "M", positive=3), "not a label"),
        (lambda: metrics.accuracy(TRUTH, np.arange(8) - 3.5), "neither probabilities"),
        (lambda: metrics.parity_gap(np.arange(8) * 10, GROUPS, "M"), "neither probabilities"),
        (lambda: metrics.brier_score(TRUTH, 100 * CHANCES), "neither probabilities"),
        (lambda: metrics.accuracy(np.arange(8) % 3, SAID), "for two labels"),
        (lambda: metrics.accuracy(TRUTH, np.array(["a", "b"])[SAID]), "same two labels"),
        (lambda: metrics.accuracy(TRUTH, [1]), "labels has 8, scores has 1"),
        (lambda: metrics.accuracy(TRUTH, np.ones((8, 3)) / 3), "3 columns"),
        (lambda: metrics.accuracy(TRUTH, [np.nan, *SAID[1:]]), "missing in 1 row"),
        (lambda: metrics.parity_gap(pd.Series(SAID), pd.Series(GROUPS)[::-1], "M"), "different indexes"),
    ],
)
def test_unclear_input_is_refused(call, message):
    with pytest.raises(FairbenchError, match=message):
        call()


def test_what_was_right_without_a_door_still_is():
    assert metrics.accuracy(pd.Series(TRUTH, index=range(50, 58)), pd.Series(TRUTH)) == 1
    assert metrics.auc(TRUTH + 1, 5.0 * TRUTH - np.arange(8) / 10) == 1
    assert metrics.mean_gap([10.0, 30, 1, 3], [0, 0, 1, 1]) == 18 and metrics.mean_gap([5, 5, 2, 2], [0, 0, 1, 1]) == 3
    assert metrics.parity_gap([0.3, 0.3, 0, 0], [0, 0, 1, 1]) == 0
    assert metrics.brier_score([0.2, 0.4, 0.9], [0.2, 0.4, 0.6]) == pytest.approx(0.03)
    assert metrics.counterfactual_change([3.0, 7.0], [7.0, 3.0]) == 4


def test_rows_with_no_group_are_left_out_and_groups_may_be_several_columns():
    with pytest.warns(FairbenchWarning, match="2 rows with nothing in `groups`"):
        assert metrics.parity_gap([1, 1, 0, 0, 1, 1], pd.Series(["M", "M", "F", "F", None, None]), "M") == 1
    groups = pd.DataFrame({"sex": GROUPS, "old": [True, False] * 4})
    crossed = fairlearn.demographic_parity_difference(TRUTH, SAID, sensitive_features=groups)
    assert metrics.largest_parity_gap(SAID, groups) == crossed == 1
    for baseline in (["M", False], {"old": False, "sex": "M"}):
        assert metrics.parity_gap(SAID, groups, baseline) == pytest.approx(2 / 3)


@pytest.mark.parametrize("name", metrics.__all__)
def test_whole_weights_give_the_metric_of_repeated_rows_in_any_unit(name):
    rng, function = np.random.default_rng(0), getattr(metrics, name)
    groups, scores = rng.integers(0, 3, 300), rng.random(300).round(2)
    labels = (rng.random(300) < scores) * 1
    counts = rng.integers(0, 3, 300) + 3 * labels * (groups == 0)
    given = {"labels": labels, "scores": scores, "values": scores, "groups": groups, "adapted_labels": labels}
    given |= {"twin_scores": scores**2}
    given = {key: value for key, value in given.items() if key in inspect.signature(function).parameters}
    weighted, plain = function(**given, sample_weight=counts), function(**given)
    assert function(**given, sample_weight=np.full(300, 7.0)) == plain != pytest.approx(weighted)
    assert function(**given, sample_weight=counts * 1e-9) == pytest.approx(weighted)
    if name == "noise_gap":  # repeated rows would claim a precision that the sample does not have
        assert weighted > plain
    else:
        assert weighted == pytest.approx(function(**{key: value.repeat(counts) for key, value in given.items()}))
    with pytest.raises(FairbenchError, match="negative in 1 row"):
        function(**given, sample_weight=np.r_[-1, counts[1:]])


def test_rows_of_weight_zero_still_name_their_label_and_their_group():
    labels, chances = ["bad", "bad", "good"], [[0.9, 0.1], [0.8, 0.2], [0.7, 0.3]]
    assert metrics.accuracy(labels, chances, sample_weight=[1, 2, 0]) == 1
    with pytest.raises(FairbenchError, match="unclear which column"):
        metrics.accuracy(labels[:2], chances[:2])
    with pytest.raises(FairbenchError, match="Every row of the baseline 'M' has a weight of 0"):
        metrics.parity_gap([1, 0, 1], ["F", "F", "M"], "M", sample_weight=[1, 2, 0])


def test_no_rows_give_no_gap_between_groups():
    assert np.isnan(metrics.largest_parity_gap([], [])) and np.isnan(metrics.selection_rate_ratio([], []))
