import numpy as np
import pytest
from fairlearn.reductions import DemographicParity, ExponentiatedGradient
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import train_test_split
from sklearn.preprocessing import StandardScaler
from support import split

from fairbench import compare
from fairbench.datasets import SyntheticB, load_adult
from fairbench.methods.published_reductions import PublishedReductions


@pytest.fixture(scope="module")
def nonlinear():
    methods = "plain unaware non_descendants correlation_remover reweighing reductions_0.1 reductions_0.001 "
    methods += "reductions_odds threshold_parity threshold_odds fairadapt_auto"
    rows = compare({}, "nonlinear", against=methods.split(), repeats=1, overrides=["n_test=20000"])
    return rows.set_index("method")


def test_each_method_reaches_its_own_criterion(nonlinear):
    gaps, odds = nonlinear["parity_gap"].abs(), nonlinear["equalized_odds_gap"]
    assert gaps[["non_descendants", "reductions_0.001", "threshold_parity", "fairadapt_auto"]].max() < 0.035
    assert gaps["plain"] > gaps["reweighing"] > 0.035
    assert gaps["plain"] > gaps["reductions_0.1"] > gaps["reductions_0.001"] + 0.1
    assert gaps["correlation_remover"] < gaps["unaware"] / 2
    assert odds[["reductions_odds", "threshold_odds"]].max() < odds["plain"] / 3


def test_methods_without_scores_have_empty_score_metrics(nonlinear):
    scored = nonlinear[["auc", "calibration_score", "brier_score", "parity_distance", "counterfactual_change"]].notna()
    assert not scored.filter(regex="reductions|threshold", axis=0).any(axis=None)
    assert scored.drop(scored.filter(regex="reductions|threshold", axis=0).index).all(axis=None)


def test_adaptation_flips_fewer_true_twins_than_group_thresholds(nonlinear):
    flips = nonlinear["counterfactual_flips"]
    assert flips["non_descendants"] == 0
    assert 2 * flips["fairadapt_auto"] < flips["threshold_parity"] < flips["plain"]


def test_compas_reaches_the_reference_figures():
    methods = ["fairadapt", "plain", "unaware"]
    means = (
        compare({}, "compas", against=methods, repeats=4, overrides=["classifier=forest"])
        .groupby("method")
        .mean(numeric_only=True)
    )
    assert means.loc[["plain", "unaware"], "accuracy"].tolist() == pytest.approx([0.674, 0.671], abs=0.015)
    assert means.loc["fairadapt", "accuracy"] > 0.64
    assert abs(means.loc["fairadapt", "parity_gap"]) < abs(means.loc["plain", "parity_gap"]) / 2


def test_adapted_adult_hides_sex():
    data = load_adult()
    X, X_test, y, _ = train_test_split(data.X, data.y, test_size=0.5, random_state=0)
    twins = data.spec.adapter(random_state=0).fit(X, y).transform(X_test).drop(columns="sex")
    model = HistGradientBoostingClassifier(random_state=0).fit(twins[::2], X_test["sex"][::2])
    assert roc_auc_score(X_test["sex"][1::2], model.predict_proba(twins[1::2])[:, 1]) < 0.60


def test_published_reductions_decide_as_most_of_fairlearns_draws_do_and_never_see_the_group():
    sem = SyntheticB()
    X, y = split(sem, 600, 0)
    method = PublishedReductions(LogisticRegression(), epsilon=0.01).fit(X, y, X["A"].to_numpy(), sem.spec)
    features = StandardScaler().fit_transform(X.drop(columns="A"))
    library = ExponentiatedGradient(LogisticRegression(), DemographicParity(difference_bound=0.01), eps=0.01)
    library.fit(features, y, sensitive_features=X["A"])
    drawn = np.mean([library.predict(features, random_state=seed) for seed in range(400)], axis=0)
    np.testing.assert_allclose(method.predict_proba(X.assign(A=0))[:, 1], drawn, atol=0.1)
    clear = abs(drawn - 0.5) > 0.1
    assert drawn.std() > 0 and (method.predict(X) == (drawn > 0.5))[clear].all()
