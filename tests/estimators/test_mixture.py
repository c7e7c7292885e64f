import itertools
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from support import loans_adapter, make_sem, split

from fairbench import (
    FairAdapter,
    FairbenchError,
    FairbenchWarning,
    TwinMixtureClassifier,
    TwinMixtureRegressor,
    metrics,
)
from fairbench.datasets import Mixed, SyntheticB, load_compas

# P(U = 1 | A), and P(V = 1 | A, U).
CHANCE_U, CHANCE_V = [0.7, 0.4, 0.2], [[0.5, 0.8], [0.2, 0.6], [0.3, 0.4]]
SHARES = [0.5, 0.3, 0.2]


def twin_chance(value, twin, source, target):
    """The overlap of the two values' stretches of the unit interval, as a share of the first."""
    (low, high), (start, end) = (
        (1 - chance, 1) if each else (0, 1 - chance) for each, chance in ((value, source), (twin, target))
    )
    return max(min(high, end) - max(low, start), 0) / (high - low)


@pytest.mark.parametrize("resolvers", [[], ["U"]])
def test_the_score_equals_the_formula_on_a_model_small_enough_to_enumerate(resolvers):
    cells = list(itertools.product(range(3), (0, 1), (0, 1)))
    counts = [SHARES[a] * abs(1 - u - CHANCE_U[a]) * abs(1 - v - CHANCE_V[a][u]) for a, u, v in cells]
    people = pd.DataFrame(cells, columns=["A", "U", "V"])
    X = people.loc[people.index.repeat(np.round(20_000 * np.array(counts)).astype(int))].reset_index(drop=True)
    learner = LinearRegression().fit(people, people @ [0.3, 1, 2])
    adapter = FairAdapter({"U": ["A"], "V": ["A", "U"]}, "A", 0, resolvers=resolvers, engine="linear")
    scores = TwinMixtureRegressor(adapter, FrozenEstimator(learner), parity=False).fit(X).predict(people)
    for (a, u, v), score in zip(cells, scores, strict=True):
        expected = sum(
            SHARES[b]
            * ((u2 == u) if resolvers else twin_chance(u, u2, CHANCE_U[a], CHANCE_U[b]))
            * twin_chance(v, v2, CHANCE_V[a][u], CHANCE_V[b][u2])
            * (0.3 * b + u2 + 2 * v2)
            for b, u2, v2 in cells
        )
        assert score == pytest.approx(expected, abs=2e-3)


@pytest.fixture(scope="module")
def fitted():
    train, test = Mixed().sample(4000, 0), Mixed().sample(6000, 1).drop(columns="high_pay")
    learner = HistGradientBoostingClassifier(max_iter=40, max_leaf_nodes=8, random_state=0)
    model = TwinMixtureClassifier(Mixed().spec.adapter(random_state=0), learner, max_twins=8)
    with warnings.catch_warnings(action="error", category=FairbenchWarning):
        return model.fit(train.drop(columns="high_pay"), train["high_pay"]), test


def test_a_row_has_one_score_under_any_index_in_any_batch_and_alone(fitted):
    model, X = fitted[0], fitted[1].head(300)
    scores = model.predict_proba(X)
    np.testing.assert_array_equal(
        pickle.loads(pickle.dumps(model)).predict_proba(X[::-1].set_axis([7] * 300)), scores[::-1]
    )
    for row in range(8):
        np.testing.assert_array_equal(model.predict_proba(X.iloc[[row]].reset_index(drop=True))[0], scores[row])


def test_parity_holds_at_every_threshold_and_twins_explain_the_score(fitted):
    model, X = fitted
    table = model.twins(X)
    np.testing.assert_allclose(table["score"][["Female", "Male"]] @ model.shares_, table["score", "mixture"])
    np.testing.assert_array_equal(table["score", "final"], model.predict_proba(X)[:, 1])
    assert metrics.parity_distance(table["score", "final"], X["sex"], "Male") < 0.045
    is_male = X["sex"] == "Male"
    assert table["field", "Male"][is_male].equals(X["field"][is_male]) and set(table["sex", "Female"]) == {"Female"}
    for _, scores in table["score"].groupby(X["sex"]):
        assert (np.diff(scores.sort_values("mixture")["final"]) > -1e-12).all()


@pytest.mark.parametrize(
    "settings", [{}, {"transport": {"field": "zero_one"}}, {"adaptation_parents": {"courses": ["field"]}}]
)
def test_the_mean_over_twins_is_that_of_the_adapters_random_draws(settings):
    X = Mixed().sample(2000).drop(columns="high_pay")
    women, columns = X[X["sex"] == "Female"].head(12), ["education", "courses", "overtime"]
    learner = FrozenEstimator(LinearRegression().fit(X[columns], X[columns] @ [1, 0.5, 0.1]))
    adapter = Mixed().spec.adapter(engine="linear", random_state=0, **settings)
    model = TwinMixtureRegressor(adapter, learner, max_twins=256).fit(X)
    drawn = learner.predict(model.adapter_.transform(women.loc[women.index.repeat(3000)])[columns]).reshape(12, -1)
    np.testing.assert_allclose(model.twins(women)["score", "Male"], drawn.mean(axis=1), atol=0.05)


def test_a_child_of_the_outcome_is_averaged_over_the_outcomes_that_a_row_may_have():
    sem = make_sem({"Y": ["A"], "X": ["Y"]}, Y=lambda v, u: (u > 0.3 + 0.4 * v["A"]) * 1, X=lambda v, u: v["Y"] + 2 * u)
    X, y = split(sem, 4000, 0)
    scores = (
        TwinMixtureClassifier(sem.spec.adapter(random_state=0), LogisticRegression(), parity=False)
        .fit(X, y)
        .predict_proba(X)
    )
    assert abs(metrics.mean_gap(scores, X["A"])) < 0.02


def test_the_map_says_when_it_covers_for_a_wrong_graph():
    data = load_compas()
    with pytest.warns(FairbenchWarning, match="moves the mean score of 'White' by \\+0.0"):
        model = TwinMixtureClassifier(data.spec.adapter(engine="linear"), LogisticRegression()).fit(data.X, data.y)
    assert np.ptp(model.parity_shift_["mean_before"]) > 0.02 > 4 * np.ptp(model.parity_shift_["mean_after"])


def test_with_resolvers_the_map_is_off_and_their_gap_stays():
    X, y = split(SyntheticB(), 8000, 0)
    model = TwinMixtureClassifier(SyntheticB().spec.adapter(resolvers=["X1"], engine="linear"), LogisticRegression())
    assert metrics.parity_gap(model.fit(X, y).predict(X), X["A"]) == pytest.approx(0.054, abs=0.025)
    assert model.parity_shift_ is None
    with pytest.raises(FairbenchError, match="meant to remain"):
        model.set_params(parity=True).fit(X, y)


def test_a_fitted_model_is_repaired_as_it_is_with_missing_values_and_text_labels(loans):
    X, y = loans[0].assign(pay=loans[0]["pay"].mask(loans[0].index % 9 == 0)), loans[1].map({0: "no", 1: "yes"})
    encoder = make_column_transformer((OneHotEncoder(), ["sex", "job"]), remainder="passthrough")
    theirs = make_pipeline(encoder, HistGradientBoostingClassifier(max_iter=10)).fit(X, y)
    before = theirs.predict_proba(X)
    model = clone(TwinMixtureClassifier(loans_adapter(id_column="who"), FrozenEstimator(theirs))).fit(
        X.assign(who=X.index), y
    )
    np.testing.assert_array_equal(theirs.predict_proba(X), before)
    gaps = [metrics.mean_gap(scores, X["sex"], "Male") for scores in (before, model.predict_proba(X))]
    assert set(model.predict(X)) == {"no", "yes"} and abs(gaps[1]) < gaps[0] / 5
