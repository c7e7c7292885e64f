"""Sampling weights in the adapter, its engines and the predictors."""

import numpy as np
import pandas as pd
import pytest
from sklearn import config_context
from sklearn.calibration import CalibratedClassifierCV
from sklearn.ensemble import AdaBoostClassifier, VotingClassifier
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import FixedThresholdClassifier, GridSearchCV, TunedThresholdClassifierCV, cross_validate
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler

from fairbench import FairAdaptClassifier, FairAdapter, FairAdaptRegressor, TwinMixtureClassifier, TwinMixtureRegressor
from fairbench.adapt.sharing import shared_fits
from fairbench.engines import Engine, LinearEngine
from fairbench.errors import FairbenchError, FairbenchWarning
from fairbench.estimators.learners import fit_copy
from fairbench.methods.fairadapt import FairAdapt
from fairbench.methods.mixture import Mixture
from fairbench.spec import Spec

pytestmark = pytest.mark.filterwarnings("ignore:The (twins of|parity map)")
GRAPH = {"x": ["a", "z"], "level": ["a", "x"], "y": ["a", "x", "z", "level"]}
CHANCES = np.array([[1.0, 0.2], [0.15, 0.9]])  # of being sampled, by group and outcome


def population(n, effect=1.0, seed=0):
    random = np.random.default_rng(seed)
    a, z = (random.random(n) < 0.35) * 1, random.normal(size=n)
    x = 0.5 * z - effect * a + random.normal(size=n)
    level = np.digitize(0.5 * x - 0.5 * effect * a + random.normal(size=n), [-1, 0, 1])
    y = (1.5 * x + 0.7 * level - 1 + random.logistic(size=n) > 0) * 1
    return pd.DataFrame({"a": a, "z": z, "x": x, "level": level}), pd.Series(y, name="y")


def survey(n, effect=1.0, seed=0):
    X, y = population(n, effect, seed)
    chance = CHANCES[X["a"], y]
    drawn = np.random.default_rng(seed + 1000).random(n) < chance
    return X[drawn], y[drawn], 1 / chance[drawn]


def adapter(**options):
    return FairAdapter(GRAPH, "a", 0, "y", random_state=0, **options)


class Unaware(Engine):
    """A user's engine that has never heard of weights."""

    def fit(self, sample):
        assert sample.weights is None and len(set(sample.keys)) == len(sample.values)
        return LinearEngine().fit(sample)


@pytest.mark.parametrize("engine", ["auto", "linear", "smooth", "binned_forest", Unaware()], ids=str)
def test_weighted_twins_are_the_populations(engine):
    (X, y, weights), people = survey(6000), population(2000, seed=1)[0].query("a == 1")
    whole = adapter(engine=engine).fit(*population(6000)).transform(people)
    weighted, unweighted = (adapter(engine=engine).fit(X, y, each).transform(people) for each in (weights, None))
    assert (weighted["x"] - whole["x"]).abs().mean() < 0.2 < 0.6 < (unweighted["x"] - whole["x"]).abs().mean()
    assert abs((weighted - whole)["level"].mean()) < 0.1 < (whole - unweighted)["level"].mean()


def test_the_weighted_mixture_has_the_populations_parity_and_shares():
    (X, y, weights), (people, _) = survey(8000), population(8000, seed=1)

    def gap(model):
        return pd.Series(model.predict(people)).groupby(people["a"]).mean().diff().iloc[-1]

    whole, weighted, unweighted = (
        TwinMixtureClassifier(adapter(), LogisticRegression()).fit(*rows)
        for rows in (population(8000), (X, y, weights), (X, y))
    )
    assert abs(gap(weighted) - gap(whole)) < 0.04 < 0.2 < abs(gap(unweighted))
    assert np.allclose(weighted.shares_, [0.65, 0.35], atol=0.02)
    assert np.abs(weighted.predict_proba(people) - whole.predict_proba(people)).mean() < 0.03


def test_uneven_weights_make_no_effect_where_there_is_none():
    effects = []
    for seed in range(12):
        X, y, weights = survey(1500, effect=0, seed=seed)
        effects += list(adapter().fit(X, y, weights).engines_["effect"] != "none")
    assert np.mean(effects) < 0.1
    assert adapter().fit(X, y).engines_.loc["x", "effect"] != "none"


@pytest.mark.parametrize(
    "model",
    [
        TwinMixtureClassifier(adapter(), LogisticRegression(C=0.01)),
        TwinMixtureRegressor(adapter(), Ridge(100)),
        FairAdaptClassifier(adapter(), LogisticRegression(C=0.01), worlds="all"),
        FairAdaptRegressor(adapter(engine="linear"), Ridge(100), "cv", cv=2),
    ],
    ids=lambda model: type(model).__name__,
)
def test_only_the_ratios_of_weights_count_and_zero_leaves_a_row_out(model):
    X, y, weights = survey(600)
    kept = np.arange(len(X)) % 5 > 0

    def scores(*rows):
        return getattr(model.fit(*rows), "predict_proba", model.predict)(X)

    plain, weighted = scores(X, y), scores(X[kept], y[kept], weights[kept])
    assert (scores(X, y, np.full(len(X), 7.3)) == plain).all()
    assert (scores(X, y, 1234.5 * weights * kept) == weighted).all()
    assert np.abs(weighted - plain).mean() > 0.02


@pytest.mark.parametrize("id_column", [None, "id"])
def test_a_row_of_weight_zero_gets_the_twin_of_a_new_row(id_column):
    X, y, weights = survey(600)
    X, kept = X.assign(id=np.arange(len(X))[::-1]), np.arange(len(X)) % 5 > 0
    without = adapter(id_column=id_column)
    fitted, labels = without.fit_adapt(X[kept], y[kept], weights[kept])
    twins, all_labels = adapter(id_column=id_column).fit_adapt(X, y, sample_weight=weights * kept)
    pd.testing.assert_frame_equal(twins, pd.concat([fitted, without.transform(X[~kept])]).loc[X.index])
    pd.testing.assert_series_equal(all_labels[kept], labels)


@pytest.mark.parametrize("routing", [False, True])
@pytest.mark.parametrize(
    "learner",
    [
        make_pipeline(StandardScaler(), make_pipeline(LogisticRegression())),
        FixedThresholdClassifier(make_pipeline(StandardScaler(), LogisticRegression()), threshold=0.3),
        TunedThresholdClassifierCV(LogisticRegression(), cv=2, thresholds=5),
        GridSearchCV(make_pipeline(LogisticRegression()), {"logisticregression__C": [1]}, scoring="roc_auc", cv=2),
        VotingClassifier([("only", LogisticRegression())], voting="soft"),
    ],
    ids=lambda learner: type(learner).__name__,
)
def test_weights_reach_a_wrapped_learner(learner, routing):
    X, y, weights = survey(600)
    with config_context(enable_metadata_routing=routing):
        model = TwinMixtureClassifier(adapter(engine="linear"), learner, 0, parity=False).fit(X, y, weights)
    expected = LogisticRegression().fit(X, y, weights / weights.mean()).predict_proba(X)
    assert np.abs(model.predict_proba(X) - expected).mean() < 0.02


def test_a_learner_without_weights_gets_drawn_rows_and_a_warning():
    X, y, weights = survey(2000)
    with pytest.warns(FairbenchWarning, match="KNeighborsClassifier takes no sample_weight"):
        model = FairAdaptClassifier(adapter(), make_pipeline(KNeighborsClassifier(len(X))), "original")
        model.fit(X, y, weights)
    assert model.predict_proba(X[:40])[0, 1] == pytest.approx(np.average(y, weights=weights), abs=0.002)


def test_weights_come_by_metadata_routing():
    X, y, weights = survey(600)
    expected = TwinMixtureClassifier(adapter(), LogisticRegression()).fit(X, y, weights).predict_proba(X)
    with config_context(enable_metadata_routing=True):
        model = TwinMixtureClassifier(adapter(), LogisticRegression())
        model.set_fit_request(sample_weight=True).set_score_request(sample_weight=True)
        search = GridSearchCV(model, {"strength": [1.0]}, cv=2).fit(X, y, sample_weight=weights)
        assert (search.predict_proba(X) == expected).all()
        scores = cross_validate(model, X, y, cv=2, params={"sample_weight": weights})["test_score"]
        assert scores.mean() == search.best_score_
        steps = (each.set_fit_request(sample_weight=True) for each in (adapter(), LogisticRegression()))
        pipeline = make_pipeline(*steps).fit(X, y, sample_weight=weights)
    pd.testing.assert_frame_equal(pipeline[0].transform(X), adapter().fit(X, y, weights).transform(X))


@pytest.mark.parametrize("method", [Mixture, FairAdapt])
def test_the_benchmarks_methods_take_weights_and_share_no_fit_across_them(method):
    (X, y, weights), spec = survey(600), Spec(graph=GRAPH, protected="a", baseline=0, outcome="y")
    model = method(LogisticRegression(), random_state=0)
    alone = model.fit(X, y, spec, sample_weight=weights).predict_proba(X)
    with shared_fits(rows=True):
        assert (model.fit(X, y, spec).predict_proba(X) != alone).any()
        assert (model.fit(X, y, spec, sample_weight=weights).predict_proba(X) == alone).all()


@pytest.mark.parametrize("kind", [FairAdaptRegressor, TwinMixtureRegressor])
def test_a_weight_that_is_left_in_the_table_is_no_feature(kind):
    X, y, weights = survey(600)
    model = kind(adapter(engine="linear"), Ridge())
    expected = model.fit(X, y, weights).predict(X)
    assert (model.fit(X.assign(w=3 * weights), y, weights).predict(X.assign(w=0)) == expected).all()


def test_labels_or_weights_in_another_order_give_a_warning():
    X, y, weights = survey(600)
    with pytest.warns(FairbenchWarning, match="`X` and `y` have different indexes"):
        FairAdaptRegressor(adapter(), Ridge()).fit(X, y[::-1])
    with pytest.warns(FairbenchWarning, match="`X` and `sample_weight` have different indexes"):
        adapter().fit(X, y, pd.Series(weights, X.index)[::-1])


def test_every_fit_checks_its_weights():
    X, y, weights = survey(600)
    for model in (adapter(), *(kind(adapter(), Ridge()) for kind in (FairAdaptRegressor, TwinMixtureRegressor))):
        with pytest.raises(FairbenchError, match="negative"):
            model.fit(X, y, weights - 2)
        with pytest.warns(FairbenchWarning, match="Most of the weight"):
            model.fit(X, y, np.r_[1e9, weights[1:]])


@pytest.mark.parametrize("predictor", [None, FairAdaptClassifier, TwinMixtureClassifier])
def test_a_group_that_weights_of_zero_leave_out_is_blamed_on_them(predictor):
    X, y = population(200)
    model = adapter(engine="linear") if predictor is None else predictor(adapter(), LogisticRegression())
    for weights, message in (
        (X["a"], "Every row of the baseline 0 has a weight of 0"),
        (1 - X["a"], f"Without the {X['a'].sum()} rows of weight 0: Every row is in one group"),
        (1 - X["a"] * (X["a"].cumsum() > 4), "rows of weight 0: Group '1' of 'a' has 4 rows"),
    ):
        with pytest.raises(FairbenchError, match=message):
            model.fit(X, y, weights)


def test_a_weight_that_the_adapter_passes_on_to_a_later_step_gives_a_warning():
    X, y, weights = survey(400)
    with pytest.warns(FairbenchWarning, match="sampling weights are also in 'w'"):
        adapter(engine="linear").fit_transform(X.assign(w=weights), y, weights)


def test_weights_reach_a_learner_that_a_search_swaps_in_or_that_is_calibrated():
    X, y, weights = survey(600)
    search = GridSearchCV(Pipeline([("learner", LogisticRegression())]), {"learner": [LogisticRegression(C=2)]}, cv=2)
    found = fit_copy(search, X, y.to_numpy(), weights).best_estimator_[-1]
    assert np.allclose(found.coef_, LogisticRegression(C=2).fit(X, y, weights / weights.mean()).coef_, atol=1e-4)
    bare, piped = (
        fit_copy(CalibratedClassifierCV(learner, cv=2), X, y.to_numpy(), weights).predict_proba(X)
        for learner in (LogisticRegression(), make_pipeline(LogisticRegression()))
    )
    assert np.allclose(bare, piped)


@pytest.mark.parametrize("learner", [AdaBoostClassifier(n_estimators=3), KNeighborsClassifier()], ids=str)
def test_a_search_that_cannot_route_weights_gets_drawn_rows(learner):
    X, y, weights = survey(600)
    search = GridSearchCV(Pipeline([("learner", LogisticRegression())]), {"learner": [learner]}, cv=2)
    with pytest.warns(FairbenchWarning, match=f"{type(learner).__name__} takes no sample_weight"):
        assert fit_copy(search, X, y.to_numpy(), weights).best_score_ > 0.6
