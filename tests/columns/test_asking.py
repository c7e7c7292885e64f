from functools import partial

import lightgbm
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
import xgboost
from fairlearn.postprocessing import ThresholdOptimizer
from fairlearn.reductions import DemographicParity, ExponentiatedGradient, GridSearch
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import FixedThresholdClassifier, GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from fairbench import FairbenchError, FairbenchWarning
from fairbench.columns.asking import AskedModel
from fairbench.columns.labels import positive_label

RNG = np.random.default_rng(0)
X = pd.DataFrame({"male": RNG.integers(0, 2, 300), "test score": RNG.normal(size=300), "age": RNG.normal(size=300)})
Y = (X["test score"] - X["age"] + RNG.normal(size=300) > 0).astype(int)
QUIET = {"objective": "binary", "verbose": -1, "num_threads": 1, "min_data_per_group": 5}


def models_with_names():
    light = lightgbm.train(QUIET, lightgbm.Dataset(X, Y), 5)
    yield light, light.predict(X)
    yield partial(light.predict, raw_score=True), light.predict(X, raw_score=True)
    boosted = xgboost.train({"objective": "multi:softprob", "num_class": 3}, xgboost.DMatrix(X, Y + X["male"]), 3)
    yield boosted, boosted.predict(xgboost.DMatrix(X))
    yield boosted.inplace_predict, boosted.predict(xgboost.DMatrix(X))
    for design in (X, sm.add_constant(X), sm.add_constant(X, prepend=False)):
        results = sm.Logit(Y, design).fit(disp=0)
        yield results, results.predict(design)
    formula = smf.ols("y ~ C(male) + age", X.assign(y=Y)).fit()
    yield formula, formula.fittedvalues
    pipeline = make_pipeline(StandardScaler(), LogisticRegression()).fit(X, Y)
    yield pipeline.decision_function, pipeline.decision_function(X)
    yield FrozenEstimator(pipeline), pipeline.predict(X)
    for wrapper in (lightgbm.LGBMClassifier(n_estimators=5, verbose=-1), xgboost.XGBClassifier(n_estimators=3)):
        yield wrapper.fit(X, Y), wrapper.predict(X)
    yield (lambda rows: rows["age"].sort_values()), X["age"]


def test_a_model_gets_its_own_columns_in_its_own_order():
    picks = np.repeat(np.arange(299, -1, -1), 2)
    for model, expected in models_with_names():
        found = AskedModel(model).predict(X.iloc[picks, ::-1].assign(other=1))
        np.testing.assert_allclose(found, np.asarray(expected)[picks], err_msg=repr(model))


def light_classifier():
    return lightgbm.LGBMClassifier(n_estimators=5, verbose=-1, n_jobs=1, min_data_per_group=5)


def test_a_wrapper_that_knows_no_columns_gets_those_of_the_model_inside():
    groups = {"sensitive_features": X["male"]}
    thresholds = ThresholdOptimizer(estimator=light_classifier()).fit(X, Y, **groups)
    gradient = ExponentiatedGradient(light_classifier(), DemographicParity(), max_iter=2)
    grid = GridSearch(light_classifier(), DemographicParity(), grid_size=3)
    for reduction in (gradient, grid):
        reduction.fit(X, Y, **groups)
    pipeline = make_pipeline("passthrough", light_classifier()).fit(X, Y)
    for model, expected in (
        (partial(thresholds.predict, random_state=0), thresholds.predict(X, random_state=0, **groups)),
        (partial(gradient.predict, random_state=0), gradient.predict(X, random_state=0)),
        (grid, grid.predict(X)),
        (pipeline, pipeline.predict(X)),
    ):
        np.testing.assert_array_equal(AskedModel(model, ["male"]).predict(X.iloc[:, ::-1]), expected, repr(model))


def test_a_booster_inside_a_wrapper_gets_its_categories():
    plain = X.assign(job=np.array(["c", "a", "b"])[Y + X["male"]])
    typed = plain.astype({"job": "category"})
    search = GridSearchCV(light_classifier(), {"num_leaves": [4]}, cv=2)
    model = FixedThresholdClassifier(search, threshold=0.45).fit(typed, Y)
    np.testing.assert_array_equal(AskedModel(model).predict(plain), model.predict(typed))


@pytest.mark.parametrize("has_names", [True, False])
def test_statsmodels_results_without_their_data(has_names):
    results = sm.Logit(Y, sm.add_constant(X)).fit(disp=0)
    expected = results.predict()
    if has_names:
        results.summary()
    results.remove_data()
    model = AskedModel(results)
    assert model.reads_by_position != has_names
    np.testing.assert_allclose(model.predict(X.iloc[:, ::-1] if has_names else X), expected)


def test_statsmodels_answers_that_mean_something_else_give_a_warning():
    table = X.assign(y=Y, hired=Y == 1)
    with pytest.warns(FairbenchWarning, match=r"chances of hired\[False\]"):
        model = AskedModel(smf.glm("hired ~ age", table, family=sm.families.Binomial()).fit())
    np.testing.assert_allclose(model.predict(X), 1 - smf.logit("y ~ age", table).fit(disp=0).predict(X), rtol=1e-5)
    for term in ("offset", "exposure"):
        with pytest.warns(FairbenchWarning, match=f"fitted with an {term}"):
            AskedModel(smf.poisson("y ~ age", table, **{term: 1.0 + X["male"]}).fit(disp=0))


@pytest.mark.parametrize(("no", "yes"), [("No", "Yes"), ("NO", "YES"), ("false", "true"), ("0", "1")])
def test_a_yes_that_no_row_has_is_spelt_as_its_no_is(no, yes):
    assert positive_label([no]) == yes


def test_a_model_without_names_reads_by_position_and_only_as_many_columns():
    array = X.to_numpy()
    light = lightgbm.train(QUIET, lightgbm.Dataset(array, Y), 5)
    boosted = xgboost.train({}, xgboost.DMatrix(array, Y), 3)
    results = sm.OLS(Y.to_numpy(), sm.add_constant(array)).fit()
    expected = light.predict(array), boosted.predict(xgboost.DMatrix(array)), results.fittedvalues
    for model, values in zip(map(AskedModel, (light, boosted, results)), expected, strict=True):
        assert model.reads_by_position
        np.testing.assert_allclose(model.predict(X), values)
        with pytest.raises(FairbenchError, match="without names"):
            model.predict(X.assign(a=1, b=2))


@pytest.mark.parametrize("levels", [["c", "a", "b"], [30, 10, 20]])
def test_boosters_get_their_categories_from_plain_columns(levels):
    plain = X.assign(job=np.array(levels)[Y + X["male"]])
    typed = plain.astype({"job": pd.CategoricalDtype(levels)})
    light = lightgbm.train(QUIET, lightgbm.Dataset(typed, Y), 5)
    matrix = xgboost.DMatrix(typed, Y, enable_categorical=True)
    boosted, some = xgboost.train({}, matrix, 3), plain["job"] != levels[1]
    reloaded = lightgbm.Booster(model_str=light.model_to_string())
    for rows in (plain, typed):
        np.testing.assert_allclose(AskedModel(light).predict(rows[some]), light.predict(typed)[some])
        np.testing.assert_allclose(AskedModel(reloaded).predict(rows[some]), light.predict(typed)[some])
        np.testing.assert_allclose(AskedModel(boosted).predict(rows[some]), boosted.predict(matrix)[some])


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (lambda rows: rows["pay"], "failed .* KeyError: 'pay'"),
        (lambda rows: None, "returned one NoneType"),
        (lambda rows: np.ones((300, 2, 2)), "a value for each of the 300 rows"),
        (lambda rows: rows["age"].where(rows.index > 1), "missing or infinite for 2 rows"),
        (lambda rows: np.full(300, np.inf), "missing or infinite"),
        (LogisticRegression(), "not fitted"),
        (lightgbm.LGBMClassifier(), "not fitted"),
        (xgboost.XGBClassifier(), "not fitted"),
        (sm.OLS(Y, X), "not fitted"),
        ("model.pkl", "is a str"),
    ],
)
def test_any_failure_of_the_model_is_a_clear_error(model, message):
    with pytest.raises(FairbenchError, match=message):
        AskedModel(model).predict(X)
