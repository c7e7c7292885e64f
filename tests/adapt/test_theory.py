"""The paper's theorems and extensions, against known counterfactuals."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, ndtri
from sklearn.linear_model import LinearRegression, LogisticRegression
from support import make_sem, split, twin_errors

from fairbench import CausalGraph, FairAdaptClassifier, FairAdapter, FairAdaptRegressor, FairbenchError, metrics
from fairbench.datasets import SyntheticA, SyntheticB
from fairbench.datasets.synthetic import bernoulli

THROUGH_X = make_sem(
    {"X": ["A"], "Y": ["X"]}, X=lambda v, u: 0.5 - v["A"] + ndtri(u), Y=lambda v, u: bernoulli(expit(2 * v["X"]), u)
)
THROUGH_Y = make_sem(
    {"Y": ["A"], "X": ["Y"]}, Y=lambda v, u: bernoulli(0.7 - 0.4 * v["A"], u), X=lambda v, u: 2 * v["Y"] + ndtri(u)
)


def criteria(sem, resolvers, n=20_000):
    adapter = sem.spec.adapter(resolvers=resolvers, random_state=0)
    X, y = split(sem, n, 1)
    scores = FairAdaptClassifier(adapter, LogisticRegression()).fit(*split(sem, n, 0)).predict_proba(X)[:, 1]
    return {
        "parity": metrics.parity_distance(scores, X["A"]),
        "odds": metrics.equalized_odds_gap(y, scores, X["A"]),
        "calibration": metrics.calibration_score(y, scores, X["A"]),
        "gap": metrics.parity_gap(scores, X["A"]),
        "auc": metrics.auc(y, scores),
    }


@pytest.mark.parametrize(
    ("sem", "resolvers", "achieved"),
    [
        (THROUGH_X, [], "parity"),
        (THROUGH_Y, [], "parity"),
        (THROUGH_Y, ["Y"], "odds"),
        (THROUGH_X, ["X"], "calibration"),
    ],
    ids=list("abcd"),
)
def test_table_of_observational_criteria(sem, resolvers, achieved):
    measured = criteria(sem, resolvers)
    for criterion in ("parity", "odds", "calibration"):
        assert measured[criterion] < 0.035 if criterion == achieved else measured[criterion] > 0.06, measured


@pytest.mark.parametrize(
    ("sem", "resolvers", "gap", "auc"),
    [
        (SyntheticA(), [], 0.0, 0.868),
        (SyntheticA(), ["X1", "X2", "X3"], 0.133, 0.882),
        (SyntheticB(), ["X1"], 0.054, 0.853),
        (SyntheticB(), ["X1", "X2"], 0.120, 0.854),
    ],
)
def test_synthetic_examples_reach_their_population_values(sem, resolvers, gap, auc):
    measured = criteria(sem, resolvers)
    assert (measured["gap"], measured["auc"]) == (pytest.approx(gap, abs=0.02), pytest.approx(auc, abs=0.015))


def test_original_labels_break_the_resolver_induced_bound_and_adapted_labels_keep_it():
    sem = make_sem(
        {"X": ["A"], "R": ["A"], "Y": ["X"]},
        X=lambda v, u: (v["A"] == 0) / 2 + 0.3 * ndtri(u),
        R=lambda v, u: 0.75 * (v["A"] == 0) + 0.3 * ndtri(u),
        Y=lambda v, u: v["X"] / 2 + 0.3 * ndtri(u),
    )
    (X, y), (X_new, _) = split(sem, 10_000, 0), split(sem, 10_000, 1)
    adapter = sem.spec.adapter(resolvers=["R"], random_state=0)
    X_fair, y_fair = adapter.fit_adapt(X, y)
    bound = metrics.resolver_induced_gap(y_fair, X["A"])
    assert bound == pytest.approx(0, abs=0.015)  # R has no effect on Y
    with_original = LinearRegression().fit(X_fair, y).predict(adapter.transform(X_new))
    assert metrics.mean_gap(with_original, X_new["A"]) > bound + 0.1
    for training in ("adapted", "original"):
        scores = FairAdaptRegressor(adapter, LinearRegression(), training).fit(X, y).predict(X_new)
        assert metrics.mean_gap(scores, X_new["A"]) < bound + 0.015


def test_natural_direct_effect_vanishes_after_adaptation():
    sem = SyntheticB()
    (X, y), (X_new, _) = split(sem, 10_000, 0), split(sem, 10_000, 1)
    true_twins = sem.counterfactual(10_000, 1, resolvers=["X1"]).drop(columns="Y")
    fair = FairAdaptClassifier(sem.spec.adapter(resolvers=["X1"], random_state=0), LogisticRegression())
    plain, adapted = (
        metrics.natural_direct_effect(*(model.predict_proba(rows)[:, 1] for rows in (X_new, true_twins)), X_new["A"])
        for model in (LogisticRegression().fit(X, y), fair.fit(X, y))
    )
    assert plain > 0.04 and abs(adapted) < 0.01


def test_edge_specific_twins_equal_true_counterfactuals_in_the_policing_example():
    sem = make_sem(
        {"P": ["A"], "C": ["A", "P"], "Y": ["C"]},
        P=lambda v, u: v["A"] + ndtri(u),
        C=lambda v, u: 0.8 * v["P"] + 0.6 * v["A"] + (1 + 0.3 * v["A"]) * ndtri(u),
        Y=lambda v, u: bernoulli(expit(v["C"]), u),
    )
    shift = sem.counterfactual(99, adaptation_parents={"C": ["P"]})["C"] - sem.sample(99)["C"]
    np.testing.assert_allclose(shift, -0.8 * sem.sample(99)["A"], atol=1e-12)
    for switched in (["P"], ["A"]):
        assert twin_errors(sem, adaptation_parents={"C": switched}).max() < 0.1


@pytest.fixture
def hidden():
    """A, a hidden cause, and two noises."""
    rng = np.random.default_rng(0)
    return (rng.random(10_000) < 0.5).astype(int), *rng.normal(size=(3, 10_000))


@pytest.mark.parametrize(
    "settings", [{"confounded": [("X1", "X2")], "link": False}, {"confounded": [], "link": "auto"}]
)
def test_confounded_siblings_are_matched_jointly(hidden, settings):
    A, cause, first, second = hidden
    X = pd.DataFrame({"A": A, "X1": cause + 0.5 * first - A, "X2": cause * (1 - 2 * A) + 0.5 * second})

    def correlation(confounded, link):
        graph = CausalGraph({"X1": ["A"], "X2": ["A"]}, confounded)
        return (
            FairAdapter(graph, "A", 0, link_siblings=link, random_state=0)
            .fit_transform(X)[A == 1][["X1", "X2"]]
            .corr()
            .iloc[0, 1]
        )

    assert correlation(**settings) == pytest.approx(0.8, abs=0.03)
    assert correlation([], False) == pytest.approx(-0.8, abs=0.03)


def test_independent_siblings_are_not_linked():
    assert SyntheticA().spec.adapter(random_state=0).fit(*split(SyntheticA(), 5000, 0)).linked_ == {}


def test_front_door_effect_is_removed_and_the_hidden_cause_is_left(hidden):
    _, cause, first, second = hidden
    A = (cause + np.random.default_rng(1).normal(size=10_000) > 0).astype(int)
    X = pd.DataFrame({"A": A, "M": A + first, "X": A + first + cause + 0.5 * second})
    graph = CausalGraph({"M": ["A"], "X": ["M"]}, confounded=[("A", "X")])
    twins = FairAdapter(graph, "A", 0, random_state=0).fit_transform(X)
    assert np.sqrt(((twins["X"] - (X["X"] - A)) ** 2).mean()) < 0.08


@pytest.mark.parametrize(
    ("confounded", "resolvers"), [([("A", "M")], []), ([("A", "C"), ("C", "M")], []), ([("M", "X")], ["M"])]
)
def test_unidentifiable_interventions_are_refused(confounded, resolvers):
    graph = CausalGraph({"C": [], "M": ["A"], "X": ["A", "M"]}, confounded)
    with pytest.raises(FairbenchError, match=r"not identifiable.*hidden common cause"):
        FairAdapter(graph, "A", 0, resolvers=resolvers).fit(pd.DataFrame())


def test_a_protected_attribute_with_parents_gets_true_counterfactuals():
    sem = make_sem(
        {"A": ["C"], "X": ["A", "C"], "Y": ["X"]},
        C=lambda v, u: ndtri(u),
        A=lambda v, u: bernoulli(expit(v["C"]), u),
        X=lambda v, u: v["C"] - v["A"] + ndtri(u),
        Y=lambda v, u: bernoulli(expit(v["X"]), u),
    )
    errors = twin_errors(sem)
    assert errors["C"] == 0 and errors["X"] < 0.08
