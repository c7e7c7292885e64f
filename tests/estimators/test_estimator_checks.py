"""scikit-learn's own checks. Most feed bare arrays, so each class gets a thin layer that names the columns."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.utils import estimator_checks
from sklearn.utils.validation import check_is_fitted, validate_data

from fairbench import FairAdaptClassifier, FairAdapter, FairAdaptRegressor

pytestmark = pytest.mark.filterwarnings("ignore")
SETTINGS = {
    "graph": {"x0": ["A"], "y": ["x0"]},
    "protected": "A",
    "baseline": True,
    "outcome": "y",
    "engine": "linear",
    "random_state": 0,
    "id_column": "id",
    "kinds": {"x0": "continuous"},
}


def named(estimator, X, reset):
    """A row's id and group follow from its values. Training rows come in both groups, as the samples are tiny."""
    X = validate_data(estimator, X, reset=reset, ensure_all_finite="allow-nan", dtype="numeric")
    frame = pd.DataFrame(X).add_prefix("x")
    return frame.assign(A=False, id=frame["x0"])


class OnArrays:
    def fit(self, X, y=None):
        frame = named(self, X, reset=True)
        fitted = {name: value for name, value in vars(self).items() if name.endswith("_in_")}
        super().fit(
            pd.concat([frame, frame.assign(A=True)]), None if y is None else np.concatenate([np.asarray(y)] * 2)
        )
        del self.feature_names_in_
        vars(self).update(fitted)
        return self

    def _features(self, X, redraw=None):
        check_is_fitted(self)
        return super()._features(named(self, X, reset=False), redraw)


class Adapter(OnArrays, FairAdapter):
    def transform(self, X):
        check_is_fitted(self)
        return self._adaptation.adapt_new(named(self, X, reset=False), None).filter(like="x").to_numpy(dtype=float)

    def fit_transform(self, X, y=None):
        return self.fit(X, y).transform(X)


class Classifier(OnArrays, FairAdaptClassifier):
    pass


class Regressor(OnArrays, FairAdaptRegressor):
    pass


ADAPTER = FairAdapter(**SETTINGS)
ESTIMATORS = [Adapter(**SETTINGS), Classifier(ADAPTER, LogisticRegression()), Regressor(ADAPTER, Ridge())]
EXPECTED_FAILURES = {
    "check_fit2d_1sample": "one row is refused, but in words about the size of its group",
    "check_supervised_y_2d": "labels in a one-column frame are accepted without a warning",
}


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=lambda estimator: type(estimator).__name__)
def test_only_the_listed_checks_fail(estimator):
    results = estimator_checks.check_estimator(estimator, on_fail=None)
    failed = {result["check_name"]: result["exception"] for result in results if result["status"] == "failed"}
    assert len(results) > 30 and not {name: error for name, error in failed.items() if name not in EXPECTED_FAILURES}


@pytest.mark.parametrize(
    "estimator", [ADAPTER, FairAdaptClassifier(ADAPTER, LogisticRegression()), FairAdaptRegressor(ADAPTER, Ridge())]
)
def test_without_that_layer_checks_fail_only_because_a_graph_needs_named_columns(estimator):
    for result in estimator_checks.check_estimator(estimator, on_fail=None):
        if (error := result["exception"]) is not None and result["status"] == "failed":
            said = f"{error} {error.__cause__} {error.__context__}"
            assert "must be a pandas DataFrame" in said or "'A' is not a column" in said, result["check_name"]
