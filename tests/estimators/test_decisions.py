"""The mixture's strength, and the learner's own threshold."""

import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import RandomForestClassifier
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import FixedThresholdClassifier, GridSearchCV, TunedThresholdClassifierCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeClassifier

from fairbench import FairAdaptClassifier, FairAdapter, TwinMixtureClassifier, TwinMixtureRegressor
from fairbench.adapt.sharing import shared_fits
from fairbench.errors import FairbenchError, FairbenchWarning
from fairbench.methods.fairadapt import FairAdapt
from fairbench.methods.mixture import Mixture
from fairbench.spec import Spec

GRAPH = {"x": ["a"], "y": ["x", "z"]}


def people(shift, n=800):
    random = np.random.default_rng(0)
    a, z = random.integers(2, size=n), random.normal(5, 1, n)
    x = shift * a + random.normal(size=n)
    return pd.DataFrame({"a": a, "x": x, "z": z}), pd.Series((x + z - 6 + random.logistic(size=n) > 0) * 1, name="y")


def adapter():
    return FairAdapter(GRAPH, "a", 0, "y", random_state=0)


def fixed(threshold=0.15, **options):
    return FixedThresholdClassifier(LogisticRegression(), threshold=threshold, **options)


class Lenient(RandomForestClassifier):
    def predict(self, X):
        return (self.predict_proba(X)[:, 1] > 0.42).astype(int)


class Vetoing(LogisticRegression):
    def predict(self, X):
        return super().predict(X) * (np.asarray(X)[:, 0] <= 0)


class Counting(LogisticRegression):
    calls = 0

    def predict_proba(self, X):
        Counting.calls += 1
        return super().predict_proba(X)


@pytest.mark.parametrize(
    ("learner", "cut"),
    [
        (fixed(), 0.15),
        (fixed(0.85, pos_label=0), 0.15),
        (fixed(-1.0, response_method="decision_function"), 1 / (1 + np.e)),
        (make_pipeline(StandardScaler(), fixed()), 0.15),
        (GridSearchCV(fixed(), {"threshold": [0.15]}, cv=2), 0.15),
        (FrozenEstimator(fixed().fit(*people(0))), 0.15),
        (FixedThresholdClassifier(FrozenEstimator(LogisticRegression().fit(*people(0))), threshold=0.15), 0.15),
        (FixedThresholdClassifier(DecisionTreeClassifier(random_state=0), threshold=0.15), 0.15),
    ],
)
def test_the_mixture_keeps_its_learners_threshold(learner, cut):
    X, y = people(0)
    model = TwinMixtureClassifier(adapter(), learner, parity=False).fit(X, y)
    assert model.threshold_ == pytest.approx(cut)
    assert (model.predict(X) == (model.predict_proba(X)[:, 1] >= cut)).all()
    assert model.predict(X).mean() == pytest.approx(learner.fit(X, y).predict(X).mean(), abs=0.05)


def test_a_tuned_threshold_and_one_inside_a_users_class_are_kept():
    X, y = people(1)
    tuned = TwinMixtureClassifier(adapter(), TunedThresholdClassifierCV(LogisticRegression(), scoring="f1", cv=2))
    assert tuned.fit(X, y).threshold_ == tuned.estimator_.best_threshold_ < 0.45
    own = TwinMixtureClassifier(adapter(), Lenient(20, random_state=0), parity=False).fit(X, y)
    assert 0.40 < own.threshold_ <= 0.45


def test_a_frozen_native_model_gets_its_own_columns_and_its_chances_are_averaged():
    import lightgbm
    import statsmodels.api as sm

    X, y = people(0)
    theirs = X[["z", "x"]]
    booster = lightgbm.train({"objective": "binary", "verbose": -1, "num_threads": 1}, lightgbm.Dataset(theirs, y), 5)
    logit = sm.Logit(y, sm.add_constant(theirs)).fit(disp=0)
    for native, chances in ((booster, booster.predict(theirs)), (logit, logit.predict())):
        model = TwinMixtureClassifier(adapter(), FrozenEstimator(native), parity=False).fit(X, y)
        assert np.allclose(model.predict_proba(X)[:, 1], chances)
        assert (model.predict(X) == (chances > 0.5)).all()
    with pytest.raises(FairbenchError, match="no probabilities"):
        TwinMixtureClassifier(adapter(), FrozenEstimator(sm.OLS(theirs["z"], theirs).fit())).fit(X, y)
    with pytest.raises(FairbenchError, match="not fitted"):
        TwinMixtureClassifier(adapter(), FrozenEstimator(LogisticRegression())).fit(X, y)


def test_decisions_that_are_no_cut_of_the_probabilities_give_a_warning():
    with pytest.warns(FairbenchWarning, match="do not follow from its probabilities"):
        TwinMixtureClassifier(adapter(), Vetoing()).fit(*people(1))


@pytest.mark.parametrize("worlds", ["baseline", "all"])
def test_a_classifier_on_twins_keeps_the_threshold(worlds):
    X, y = people(1)
    model = FairAdaptClassifier(adapter(), fixed(), worlds=worlds).fit(X, y)
    assert (model.predict(X) == (model.predict_proba(X)[:, 1] >= 0.15)).all()


@pytest.mark.parametrize("method", [Mixture, FairAdapt])
def test_the_benchmarks_methods_keep_the_threshold_and_give_twins(method):
    X, y = people(1)
    model = method(fixed(), random_state=0).fit(X, y, Spec(graph=GRAPH, protected="a", baseline=0, outcome="y"))
    both, twins = model.predict_with_proba(X), model.twins(X[::-1])
    assert (both["predict"] == (both["predict_proba"][:, 1] >= 0.15)).all()
    assert twins.index.equals(X.index[::-1])
    assert (twins["x"] - (X["x"] - X["a"])).abs().mean() < 0.1


def test_strength_runs_from_the_plain_learner_to_the_mixture():
    X, y = people(1)
    none, half, full = (
        TwinMixtureClassifier(adapter(), LogisticRegression(), strength, encode=False).fit(X, y)
        for strength in (0, 0.5, 1)
    )
    plain = LogisticRegression().fit(X, y)
    assert (none.predict_proba(X) == plain.predict_proba(X)).all()
    assert (none.predict(X) == plain.predict(X)).all()
    assert (none.parity_shift_["mean_move"] == 0).all()
    assert np.allclose(half.predict_proba(X), (plain.predict_proba(X) + full.predict_proba(X)) / 2)
    assert np.allclose(half.twins(X)["score", "final"], half.predict_proba(X)[:, 1])
    regressor = TwinMixtureRegressor(adapter(), LinearRegression(), strength=0, encode=False).fit(X, y)
    assert (regressor.predict(X) == LinearRegression().fit(X, y).predict(X)).all()


@pytest.mark.parametrize("strength", [-0.1, 1.5, float("nan"), "full", None])
def test_a_strength_outside_zero_to_one_is_refused(strength):
    with pytest.raises(FairbenchError, match="strength must be"):
        TwinMixtureClassifier(adapter(), LogisticRegression(), strength).fit(*people(1))


def test_a_further_strength_asks_the_learner_nothing():
    X, y = people(1)
    with shared_fits(rows=True):
        TwinMixtureClassifier(adapter(), Counting(), 0.5).fit(X, y).predict(X)
        calls = Counting.calls
        shared = TwinMixtureClassifier(adapter(), Counting(), 0.8).fit(X, y).predict_proba(X)
        assert Counting.calls == calls
    assert (shared == TwinMixtureClassifier(adapter(), Counting(), 0.8).fit(X, y).predict_proba(X)).all()
