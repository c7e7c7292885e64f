import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.svm import LinearSVC
from support import loans_adapter, split

from fairbench import FairAdaptClassifier, FairAdaptRegressor, FairbenchError, FairbenchWarning, metrics, twin_intervals
from fairbench.datasets import Nonlinear, SyntheticB


def encoder():
    return make_column_transformer((OneHotEncoder(), ["sex", "job"]), remainder=StandardScaler())


@pytest.mark.parametrize("training", ["adapted", "original", "original_labels"])
def test_training_options_equal_their_recipes_by_hand(training):
    sem = SyntheticB()
    (X, y), (X_new, _) = split(sem, 1000, 0), split(sem, 200, 1)
    adapter = sem.spec.adapter(engine="linear", random_state=0)
    X_fair, y_fair = adapter.fit_adapt(X, y)
    rows = {"adapted": (X_fair, y_fair), "original": (X, y), "original_labels": (X_fair, y)}[training]
    by_hand = LogisticRegression().fit(*rows).predict_proba(adapter.transform(X_new))
    model = FairAdaptClassifier(adapter, LogisticRegression(), training, encode=False).fit(X, y)
    np.testing.assert_allclose(model.predict_proba(X_new), by_hand)


def test_original_labels_are_refused_with_resolvers(loans):
    with pytest.raises(FairbenchError, match="resolver-induced parity gap"):
        FairAdaptClassifier(loans_adapter(resolvers=["edu"]), LogisticRegression(), "original_labels").fit(*loans)


def test_cross_validation_follows_its_rule(loans):
    def fit(**settings):
        return FairAdaptClassifier(
            loans_adapter(**settings.pop("adapter", {})), LogisticRegression(), "cv", **settings
        ).fit(*loans)

    strict, lax = fit(gap_tolerance=0), fit(gap_tolerance=1)
    assert strict.training_ == strict.cv_results_["gap"].abs().idxmin()
    assert lax.training_ == lax.cv_results_["score"].idxmax()
    assert list(fit(adapter={"resolvers": ["edu"]}).cv_results_.index) == ["adapted", "original"]


def test_all_worlds_is_fair_and_favours_no_baseline():
    sem = Nonlinear()
    (X, y), (X_new, _) = split(sem, 4000, 0), split(sem, 8000, 1)

    def scores(baseline, worlds):
        adapter = sem.spec.adapter(baseline=baseline, engine="smooth", random_state=0)
        return FairAdaptClassifier(adapter, LogisticRegression(), worlds=worlds).fit(X, y).predict_proba(X_new)[:, 1]

    both = scores(0, "all")
    assert abs(metrics.mean_gap(both, X_new["A"])) < 0.025
    np.testing.assert_allclose(both, scores(1, "all"), atol=0.01)
    assert both.mean() == pytest.approx((scores(0, "baseline").mean() + scores(1, "baseline").mean()) / 2, abs=0.005)


def test_scikit_learn_tools_work(loans):
    X, y = loans
    pipeline = make_pipeline(loans_adapter().set_output(transform="pandas"), encoder(), LogisticRegression())
    search = GridSearchCV(pipeline, {"fairadapter__resolvers": [[], ["pay"]]}, cv=2, error_score="raise").fit(X, y)
    assert search.score(X, y) > 0.6
    model = FairAdaptClassifier(loans_adapter(), make_pipeline(encoder(), LogisticRegression()))
    grid = {"adapter__engine": ["linear", "smooth"], "training": ["adapted", "original"]}
    best = GridSearchCV(clone(model), grid, cv=2, scoring="roc_auc", error_score="raise").fit(X, y).best_estimator_
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(best)).predict_proba(X), best.predict_proba(X))
    assert list(best.adapter_.get_feature_names_out()) == list(X.columns)


def test_text_labels_missing_values_and_estimators_without_probabilities(loans):
    X, y = loans
    labels = y.map({0: "no", 1: "yes"}).astype("string").mask(y.index < 3)
    with pytest.warns(FairbenchWarning, match="missing outcome"):
        model = FairAdaptClassifier(loans_adapter(), LinearSVC()).fit(
            X.assign(pay=X["pay"].mask(X.index % 9 == 0)), labels
        )
    assert set(model.predict(X)) == {"no", "yes"}
    assert not hasattr(model, "predict_proba")


def test_columns_outside_the_graph_are_warned_of(loans):
    with pytest.warns(FairbenchWarning, match="may reveal the group: height"):
        FairAdaptClassifier(loans_adapter(), LogisticRegression()).fit(loans[0].assign(height=1.0), loans[1])


def test_regressor_closes_the_gap_in_a_continuous_outcome(loans):
    X, pay = loans[0].drop(columns="pay"), loans[0]["pay"]
    adapter = loans_adapter(
        graph={"edu": ["sex", "age"], "job": ["sex", "edu"], "pay": ["sex", "edu", "job"]}, outcome="pay"
    )
    predicted = FairAdaptRegressor(adapter, LinearRegression()).fit(X, pay).predict(X)
    assert abs(metrics.mean_gap(predicted, X["sex"], "Male")) < 0.1 * metrics.mean_gap(pay, X["sex"], "Male")


def test_twins_show_the_prediction_before_and_after(loans):
    X, y = loans
    model = FairAdaptClassifier(loans_adapter(), LogisticRegression()).fit(X, y)
    probability = model.twins(X)["probability"]
    np.testing.assert_array_equal(probability["adapted"], model.predict_proba(X)[:, 1])
    gain = (probability["adapted"] - probability["original"]).groupby(X["sex"]).mean()
    assert gain["Male"] == 0 and gain["Female"] > 0.1


def test_sampling_noise_matches_theory_and_continuous_twins_have_no_randomisation():
    X, y = split(SyntheticB(), 2000, 0)
    person = pd.DataFrame({"A": [1, 0], "X1": -0.125, "X2": 0.0, "X3": 0.0})
    adapter = SyntheticB().spec.adapter(engine="linear", resolvers=["X2", "Y"], random_state=0)
    table = twin_intervals(adapter, X, y, person, n_bootstrap=100, n_draws=2)
    mover, stayer = table.loc[0, "X1"], table.loc[1, "X1"]
    # The difference of two medians of 1,000 standard normal values.
    assert mover["sampling_sd"] == pytest.approx(np.sqrt(2 * (np.pi / 2) / 1000), rel=0.3)
    assert mover["randomisation_sd"] == 0 and mover["low"] < mover["twin"] < mover["high"]
    assert stayer["low"] == stayer["high"] == -0.125


def test_randomisation_of_discrete_twins_is_told_apart_from_sampling_noise(loans):
    X, y = loans
    women = X[X["sex"] == "Female"].head(20)
    model = FairAdaptClassifier(loans_adapter(), LogisticRegression())
    table = twin_intervals(model, X, y, women, n_bootstrap=8, n_draws=15)
    means = table[["sampling_sd", "randomisation_sd"]].groupby("variable").mean()
    assert means.loc["edu", "randomisation_sd"] > 0.1 and means.loc["probability"].min() > 0
    assert means.loc["job"].isna().all() and table.xs("job", level="variable")["agreement"].between(0, 1).all()
