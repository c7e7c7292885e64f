import warnings

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from sklearn.linear_model import LogisticRegression
from support import loans_adapter

from fairbench import FairAdaptClassifier, FairAdapter, FairbenchError, FairbenchWarning
from fairbench.adapt.worlds import World


def test_people_served_one_at_a_time_get_parity_with_an_id_and_a_warning_without():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(
        {"sex": np.repeat(["M", "F"], 1000), "x": rng.random(2000) < np.repeat([0.6, 0.3], 1000), "who": range(2000)}
    )
    adapter = FairAdapter({"x": ["sex"], "y": ["x"]}, "sex", "M", "y", random_state=0, id_column="who")
    model = FairAdaptClassifier(adapter, LogisticRegression()).fit(X, X["x"])
    assert list(model.estimator_.feature_names_in_) == ["sex", "x"]
    with warnings.catch_warnings(action="error"):
        served = [model.predict(pd.DataFrame([{"sex": "F", "x": False, "who": 5000 + i}]))[0] for i in range(200)]
    assert np.mean(served) == pytest.approx(3 / 7, abs=0.1)
    anonymous = adapter.set_params(id_column=None).fit(X.drop(columns="who"), X["x"])
    with warnings.catch_warnings(action="error"):
        anonymous.transform(pd.DataFrame({"sex": "F", "x": [True] * 3}))
    for size in (1, 5):
        with pytest.warns(FairbenchWarning, match="id_column="):
            anonymous.transform(pd.DataFrame({"sex": "F", "x": [False] * size}))


@pytest.mark.parametrize("engine", ["auto", "binned_forest"])
def test_a_person_has_one_twin_in_any_batch_order_or_type_of_id(loans, engine):
    X, y = loans[0].assign(who=np.arange(600) * 7), loans[1]
    adapter = loans_adapter(engine=engine, id_column="who")
    twins = adapter.fit_transform(X, y).drop(columns="who")
    shuffled = X.sample(frac=1, random_state=0)
    again = adapter.fit_transform(shuffled.reset_index(drop=True), y[shuffled.index]).set_axis(shuffled.index)
    assert_frame_equal(again.sort_index().drop(columns="who"), twins)
    for ids in (X["who"], X["who"].astype(float), X["who"].map("{:06}".format)):
        batch = X.assign(who=ids)[::-3]
        assert_frame_equal(
            adapter.transform(batch.reset_index(drop=True)).set_axis(batch.index).drop(columns="who"), twins[::-3]
        )
    assert_frame_equal(adapter.transform(X.set_index("who")).set_axis(X.index), twins)


def test_bad_ids_are_explained(loans):
    X, y = loans
    adapter = loans_adapter(id_column="who").fit(X.assign(who=X.index), y)
    with pytest.raises(FairbenchError, match="id column 'who' is missing"):
        adapter.transform(X)
    with pytest.warns(FairbenchWarning, match="'who' is empty in"):
        adapter.transform(X.assign(who=None))
    with pytest.raises(FairbenchError, match="id column 'age' is in the graph"):
        loans_adapter(id_column="age").fit(X, y)


def test_a_rows_central_twin_is_the_median_or_the_likeliest_level_column_by_column():
    twins = pd.DataFrame({"n": [9, 1, 4, 7], "job": ["a", "b", "b", "c"]}, index=[5, 5, 5, 2])
    central = World(twins, np.array([0, 0, 0, 1]), np.array([0.4, 0.35, 0.25, 1.0])).central()
    pd.testing.assert_frame_equal(central, pd.DataFrame({"n": [4, 7], "job": ["b", "c"]}, index=[5, 2]))
