import numpy as np
import pandas as pd
import pytest
from fairlearn.metrics import demographic_parity_difference, equalized_odds_difference
from fairlearn.reductions import DemographicParity, ExponentiatedGradient
from oxonfair import FairPredictor, group_metrics
from scipy import stats
from scipy.optimize import approx_fprime, linprog
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.linear_model import LinearRegression, LogisticRegression, RidgeClassifier
from sklearn.tree import DecisionTreeClassifier
from support import split

from fairbench.datasets import Nonlinear, SyntheticB
from fairbench.methods.barycentre import Barycentre
from fairbench.methods.base import import_aif360
from fairbench.methods.correlation_remover import Decorrelated
from fairbench.methods.fair_representations import FairRepresentations, Loss
from fairbench.methods.impact_remover import ImpactRemover
from fairbench.methods.oxon import BlindOxonFair, OxonFair
from fairbench.methods.postprocessing import fit_with_held_out
from fairbench.methods.reductions import Reductions
from fairbench.methods.reject_option import RejectOption
from fairbench.methods.residuals import Residuals
from fairbench.methods.threshold_relaxed import RelaxedThresholds, best_cuts
from fairbench.methods.thresholds import Thresholds

SEM = Nonlinear()
X, Y = split(SEM, 4000, 0)
X_NEW, Y_NEW = split(SEM, 20_000, 1)
A, A_NEW = X["A"].to_numpy(), X_NEW["A"].to_numpy()
RATES = {"parity": [(0, 1)], "equal_opportunity": [(1,)], "equalized_odds": [(0,), (1,)]}


def fitted(method, X=X):
    return method.fit(X, Y, A, SEM.spec)


@pytest.mark.parametrize("criterion", RATES)
@pytest.mark.parametrize("tolerance", [0, 0.1])
def test_relaxed_thresholds_reach_the_optimum_over_all_random_threshold_rules(criterion, tolerance):
    rng = np.random.default_rng(0)
    groups, scores = np.repeat([0, 1, 2], [25, 20, 15]), rng.integers(0, 12, 60) / 12
    y = (rng.random(60) < 0.2 + 0.6 * scores - 0.15 * (groups - 1)).astype(int)
    # Unknowns: each row's chance of a positive decision, which may not fall as the score rises within a group.
    eye = np.eye(60)
    order = [eye[i] - eye[j] for i in range(60) for j in range(60) if groups[i] == groups[j] and scores[i] <= scores[j]]
    means = [
        [rows / rows.sum() for g in range(3) for rows in [(groups == g) & np.isin(y, ys)]] for ys in RATES[criterion]
    ]
    gaps = np.array([first - second for rates in means for first in rates for second in rates])
    optimum = linprog(1 - 2 * y, np.vstack([order, gaps]), [0] * len(order) + [tolerance] * len(gaps), bounds=(0, 1))
    chances = best_cuts(scores, y, groups, criterion, tolerance).chances(scores, groups)
    assert (1 - 2 * y) @ chances == pytest.approx(optimum.fun, abs=1e-6)
    assert (gaps @ chances).max() <= tolerance + 1e-8


@pytest.mark.parametrize("kind", [RelaxedThresholds, OxonFair, RejectOption])
def test_a_tolerance_is_about_the_gap_on_new_rows(kind):
    for tolerance in (0.01, 0.15):
        decisions = fitted(kind(LogisticRegression(), tolerance=tolerance)).predict(X_NEW, A_NEW)
        gap = demographic_parity_difference(Y_NEW, decisions, sensitive_features=A_NEW)
        assert gap == pytest.approx(tolerance, abs=0.04) and np.mean(decisions == Y_NEW) > 0.74


def test_oxonfair_decides_as_the_librarys_own_predictor_does():
    method = fitted(OxonFair(LogisticRegression(), tolerance=0.05))
    held_out = fit_with_held_out(LogisticRegression(), method.encoder_.transform(X), Y.to_numpy(), A)[1]
    library = FairPredictor(None, {"data": held_out, "target": Y.to_numpy(), "groups": A})
    library.fit(group_metrics.accuracy, group_metrics.demographic_parity, 0.05)
    chances = method.learner_.predict_proba(method.encoder_.transform(X_NEW))
    assert (library.predict({"data": chances, "target": Y_NEW, "groups": A_NEW}) == method.predict(X_NEW, A_NEW)).all()


def test_blind_oxonfair_closes_the_gap_without_the_group():
    decisions = fitted(BlindOxonFair(LogisticRegression(), tolerance=0.05)).predict(X_NEW.drop(columns="A"))
    assert demographic_parity_difference(Y_NEW, decisions, sensitive_features=A_NEW) < 0.09 < decisions.mean() < 0.91


def test_the_reject_option_goes_by_group_inside_its_band_and_by_score_outside():
    method = fitted(RejectOption(LogisticRegression()))
    distance = method.learner_.predict_proba(method.encoder_.transform(X_NEW))[:, 1] - method.band_.threshold
    inside = abs(distance) < method.band_.margin
    assert 0 < inside.mean() < 1 and (method.predict(X_NEW, A_NEW) == np.where(inside, A_NEW, distance > 0)).all()


def test_fair_representations_minimise_the_librarys_loss_with_its_gradient():
    rng = np.random.default_rng(0)
    rows, y, inside = rng.normal(size=(40, 3)), rng.integers(0, 2, 40), rng.random(40) < 0.4
    library = import_aif360("algorithms.preprocessing.lfr_helpers.helpers").LFR_optim_objective
    library.steps, start = 0, rng.uniform(0.1, 0.9, 4 + 4 * 3)
    arguments = (rows[inside], rows[~inside], y[inside], y[~inside], 4, 0.3, 1.0, 2.0, 250, 0)
    loss, gradient = Loss(rows, y, inside, 0.3)(start, 2.0, 0.0)
    assert loss == pytest.approx(library(start, *arguments))
    np.testing.assert_allclose(gradient, approx_fprime(start, library, 1e-7, *arguments), atol=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_fair_representations_under_a_heavy_penalty_are_fair_and_no_constant(seed):
    method = fitted(FairRepresentations(None, k=10, fairness=20, random_state=seed))
    scores = method.predict_proba(X_NEW, None)[:, 1]
    assert np.ptp(pd.Series(scores).groupby(A_NEW).mean()) < 0.02
    assert np.mean((scores > 0.5) == Y_NEW) > Y_NEW.value_counts(normalize=True).max() + 0.03


def test_the_gradient_of_rounded_gaps_between_three_groups():
    rng = np.random.default_rng(0)
    loss = Loss(rng.normal(size=(40, 3)), rng.integers(0, 2, 40), np.arange(40) % 3, 0.3)
    start = rng.uniform(0.1, 0.9, 4 + 4 * 3)
    numeric = approx_fprime(start, lambda parameters: loss(parameters, 2.0, 0.01)[0], 1e-7)
    np.testing.assert_allclose(loss(start, 2.0, 0.01)[1], numeric, atol=1e-5)


@pytest.mark.parametrize("n_groups", [2, 3])
@pytest.mark.parametrize("repair", [1, 0.5])
def test_a_repair_closes_its_share_of_the_gap_in_categories_flags_and_ties(n_groups, repair):
    rng = np.random.default_rng(0)
    groups = rng.integers(0, n_groups, 30_000)
    level = np.digitize(rng.normal(0.7 * groups), [-0.5, 0.5, 1.2, 2])
    rows = pd.DataFrame({"A": groups, "job": np.array(["c", "a", "d", "b", None])[level], "flag": level > 1})
    rows = rows.assign(count=np.maximum(level - 1, 0), pay=np.where(level == 0, np.nan, level))
    method = ImpactRemover(LogisticRegression(), repair, random_state=0)
    method.fit(rows[::2], pd.Series(level % 2)[::2], groups[::2], SEM.spec)
    new, new_groups = rows[1::2], groups[1::2]
    before, after = method.encoder_.transform(new), method.transform(new, new_groups)
    gap_before, gap_after = (np.ptp(each.groupby(new_groups).mean(), axis=0) for each in (before, after))
    np.testing.assert_allclose(gap_after / before.std(), (1 - repair) * gap_before / before.std(), atol=0.1)
    assert all(after[name].isin(before[name]).all() for name in after)
    assert after.filter(like="job").sum(axis=1).max() == 1
    pd.testing.assert_frame_equal(method.transform(new[:50], new_groups[:50]), after[:50])


@pytest.mark.parametrize("kind", [Barycentre, RelaxedThresholds, Thresholds])
def test_parity_is_reached_when_scores_take_few_values(kind):
    coarse, new = (rows.assign(C=0, X1=rows["X1"] > 0, X2=0, X3=0) for rows in (X, X_NEW))
    decisions = fitted(kind(LogisticRegression()), coarse).predict(new, A_NEW)
    assert demographic_parity_difference(Y_NEW, decisions, sensitive_features=A_NEW) < 0.05


def test_thresholds_hold_on_new_rows_for_a_learner_that_learns_its_rows_by_heart():
    forest = ExtraTreesClassifier(20, random_state=0)
    decisions = fitted(Thresholds(forest, "equalized_odds")).predict(X_NEW, A_NEW, random_state=0)
    assert equalized_odds_difference(Y_NEW, decisions, sensitive_features=A_NEW) < 0.07


def test_thresholds_take_a_learner_without_probabilities():
    decisions = fitted(Thresholds(RidgeClassifier())).predict(X_NEW, A_NEW, random_state=0)
    assert demographic_parity_difference(Y_NEW, decisions, sensitive_features=A_NEW) < 0.04 < decisions.mean()


@pytest.mark.parametrize("kind", [Decorrelated, Residuals])
def test_a_linear_model_cannot_read_the_group_off_shifted_counts_as_a_tree_can(kind):
    counts, new = (rows.round() for rows in (X, X_NEW))
    gaps = []
    for uses_learner in (True, False):
        method = fitted(kind(DecisionTreeClassifier(min_samples_leaf=10), uses_learner=uses_learner), counts)
        decisions = method.predict(new, A_NEW) if kind is Residuals else method.predict(new)
        gaps.append(demographic_parity_difference(Y_NEW, decisions, sensitive_features=A_NEW))
    assert gaps[1] < gaps[0] / 2


@pytest.mark.filterwarnings("ignore:Setting a")  # fairlearn's use of pandas
def test_reductions_match_the_librarys_run_with_fewer_fits():
    method = fitted(Reductions(LogisticRegression(), epsilon=0.02))
    features, new = (method.encoder_.transform(rows) for rows in (X, X_NEW))
    library = ExponentiatedGradient(LogisticRegression(), DemographicParity(difference_bound=0.02))
    library.fit(features, Y, sensitive_features=A)
    assert np.mean(method.predict(X_NEW, 0) == library.predict(new, 0)) > 0.98
    assert len(method.model_.estimator.answers) < library.n_oracle_calls_


def test_a_full_repair_equalises_each_feature_and_keeps_its_order_within_groups():
    repaired = fitted(ImpactRemover(LogisticRegression())).transform(X_NEW, A_NEW)
    assert "A" not in repaired
    for name, column in repaired.items():
        assert stats.ks_2samp(column[A_NEW == 0], column[A_NEW == 1]).statistic < 0.05
        assert stats.spearmanr(column[A_NEW == 1], X_NEW[name][A_NEW == 1]).statistic > 0.999
    untouched = fitted(ImpactRemover(LogisticRegression(), repair=0))
    pd.testing.assert_frame_equal(untouched.transform(X, A), untouched.encoder_.transform(X))


def test_residuals_are_the_same_for_true_twins_in_a_linear_model():
    sem = SyntheticB()
    rows, y = split(sem, 20_000, 0)
    method = Residuals(LogisticRegression()).fit(rows, y, rows["A"].to_numpy(), sem.spec)
    twins = sem.counterfactual(20_000, 0).drop(columns="Y")
    assert abs(method.transform(rows, None) - method.transform(twins, None)).max(axis=None) < 0.04


def test_the_barycentre_of_two_normal_groups_has_their_mean_location_and_scale():
    rng = np.random.default_rng(0)
    groups = (rng.random(20_000) < 0.25).astype(int)
    noise = rng.normal(size=20_000)
    rows = pd.DataFrame({"A": groups, "X1": np.where(groups, 4 + 3 * noise, noise)})
    method = Barycentre(LinearRegression()).fit(rows, rows["X1"], groups, SEM.spec)
    assert np.quantile(abs(method.predict(rows, groups) - (1 + 1.5 * noise)), 0.95) < 0.1
