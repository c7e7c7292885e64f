import fairlearn.metrics as fairlearn
import numpy as np
import pytest
import sklearn.metrics as sklearn
from hypothesis import given
from hypothesis import strategies as st

from fairbench import FairbenchError, metrics


@given(st.integers(0, 999), st.integers(2, 4))
def test_metrics_agree_with_fairlearn_and_scikit_learn(seed, n_groups):
    rng = np.random.default_rng(seed)
    y, groups = rng.integers(0, 2, 300), rng.integers(0, n_groups, 300)
    scores = (rng.random(300) + 0.3 * y + 0.05 * groups) / 1.5
    decisions, by = (scores >= 0.5).astype(int), {"sensitive_features": groups}
    two_sided = fairlearn.demographic_parity_difference(y, decisions, sensitive_features=groups == 0)
    for ours, theirs in (
        (metrics.accuracy(y, scores), sklearn.accuracy_score(y, decisions)),
        (metrics.brier_score(y, scores), sklearn.brier_score_loss(y, scores)),
        (abs(metrics.parity_gap(scores, groups)), two_sided),
        (metrics.largest_parity_gap(scores, groups), fairlearn.demographic_parity_difference(y, decisions, **by)),
        (metrics.selection_rate_ratio(scores, groups), fairlearn.demographic_parity_ratio(y, decisions, **by)),
        (metrics.equalized_odds_gap(y, scores, groups), fairlearn.equalized_odds_difference(y, decisions, **by)),
        (metrics.equal_opportunity_gap(y, scores, groups), fairlearn.equal_opportunity_difference(y, decisions, **by)),
        (metrics.parity_distance(scores, groups), max(abs(metrics.mean_gap(scores >= cut, groups)) for cut in scores)),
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
