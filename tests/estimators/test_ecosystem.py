import numpy as np
import pandas as pd
import polars as pl
import pytest
from lightgbm import LGBMClassifier
from pandas.testing import assert_frame_equal
from sklearn import config_context
from sklearn.compose import make_column_transformer
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from support import loans_adapter
from xgboost import XGBClassifier

from fairbench import FairAdaptClassifier, FairbenchError, check_assumptions

NAMES = {"café": "<1 year", "None": 'a, "b": [c] {d}', "office": "_1_year"}


def test_columns_in_another_order_keep_their_values(loans):
    X, y = loans
    backwards = X[X.columns[::-1]]
    plain, framed = loans_adapter().fit(X, y), loans_adapter().set_output(transform="pandas").fit(X, y)
    assert_frame_equal(plain.transform(backwards), plain.transform(X)[backwards.columns])
    assert_frame_equal(framed.transform(backwards), plain.transform(X))
    with pytest.raises(FairbenchError, match="'note' was not in the training rows"):
        framed.transform(X.assign(note=1))
    X = X.assign(job=X["job"] == "office", sex=X["sex"] == "Male")
    adapter, learner = loans_adapter(baseline=True), LGBMClassifier(verbose=-1, n_jobs=1, n_estimators=10)
    for model in (make_pipeline(adapter, learner), FairAdaptClassifier(adapter, learner, encode=False)):
        np.testing.assert_array_equal(model.fit(X, y).predict_proba(X[X.columns[::-1]]), model.predict_proba(X))


@pytest.mark.parametrize(
    ("learner", "encode", "width"),
    [
        (LGBMClassifier(verbose=-1, n_jobs=1, n_estimators=10), "auto", 7),
        (XGBClassifier(n_jobs=1, n_estimators=10, enable_categorical=False), "auto", 7),
        (LGBMClassifier(verbose=-1, n_jobs=1, n_estimators=10), False, 5),
        (XGBClassifier(n_jobs=1, n_estimators=10, enable_categorical=True), "auto", 5),
        (HistGradientBoostingClassifier(max_iter=10, categorical_features=["sex", "job"]), "auto", 5),
        (HistGradientBoostingClassifier(max_iter=10), False, 5),
    ],
)
def test_boosters_take_any_level_name_and_their_own_categories(loans, learner, encode, width):
    X, y = loans[0].assign(job=loans[0]["job"].map(NAMES)), loans[1]
    model = FairAdaptClassifier(loans_adapter(), learner, encode=encode).fit(X, y)
    one_level = (X["job"] == "_1_year") & (X["sex"] == "Male")
    np.testing.assert_array_equal(model.predict_proba(X[one_level]), model.predict_proba(X)[one_level])
    assert model.estimator_.n_features_in_ == width and model.score(X, y) > 0.6


def test_polars_frames_come_back_as_they_went_in(loans):
    X, y = loans
    others = {"who": pl.Series([2**62 + 1, None] * 300), "tags": pl.Series([[1], [2, 3]] * 300)}
    frame = (
        pl.from_pandas(X)
        .cast({"edu": pl.Int8, "job": pl.Enum(["café", "None", "office"]), "sex": pl.Categorical})
        .with_columns(**others)
    )
    twins, labels = loans_adapter().fit_adapt(frame, pl.from_pandas(y))
    expected = loans_adapter(kinds={"job": ["café", "None", "office"]}).fit_adapt(X, y)
    assert twins.schema == frame.schema and twins[list(others)].equals(frame[list(others)])
    assert (
        twins[list(X)].rows() == list(expected[0].itertuples(index=False, name=None))
        and labels.to_list() == expected[1].tolist()
    )
    assert check_assumptions(loans_adapter(), frame, pl.from_pandas(y)).findings == []


@pytest.mark.parametrize("container", ["pandas", "polars"])
@pytest.mark.parametrize("convert", [pl.from_pandas, pd.DataFrame])
def test_either_output_setting_gives_the_same_model(loans, container, convert):
    X, y = loans
    encoder = make_column_transformer((OneHotEncoder(sparse_output=False), ["sex", "job"]), remainder="passthrough")
    learner = LogisticRegression(solver="newton-cholesky")
    for model in (
        make_pipeline(loans_adapter(), encoder, learner),
        FairAdaptClassifier(loans_adapter(), learner, "original_labels"),
    ):
        expected = model.fit(X, y).predict_proba(X)
        with config_context(transform_output=container):
            np.testing.assert_allclose(model.fit(convert(X), y).predict_proba(convert(X)), expected, atol=1e-6)
