import lightgbm
import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.svm import LinearSVC

from fairbench import CausalGraph, FairAdapter, FairbenchError, FairbenchWarning, audit, decompose_gap, metrics
from fairbench.adapt.settings import Settings
from fairbench.analysis.outputs import Outputs
from fairbench.columns.asking import AskedModel


def people(n):
    """The whole gap runs through skill."""
    rng = np.random.default_rng(0)
    male = rng.integers(0, 2, n)
    X = pd.DataFrame({"male": male, "skill": rng.normal(size=n) + male})
    return X, (rng.random(n) < expit(2 * X["skill"] - 1)).astype(int)


X, Y = people(400)
SAID = (X["skill"] > 0.5).to_numpy(dtype=int)
ADAPTER = FairAdapter(CausalGraph.from_order(["male", "skill", "y"]), "male", 1, "y", engine="linear", random_state=0)


def gap(values):
    return pd.Series(values).groupby(X["male"]).mean().diff()[1]


def read(model, y, wants_scores=False, positive=None):
    outputs = Outputs(AskedModel(model), X, y, wants_scores=wants_scores, positive=positive)
    return outputs.values, outputs.labels_alike(y, Settings.of(ADAPTER))


@pytest.mark.parametrize(
    ("pair", "positive"),
    [
        ((-1, 1), None),
        ((1, 2), None),
        ((2, 4), None),
        ((2, 1), 1),
        ((1, 0), 0),
        ((False, True), None),
        (("No", "Yes"), None),
        (("denied", "approved"), "approved"),
    ],
)
def test_labels_and_answers_in_any_coding_get_one_scale_and_direction(pair, positive):
    y, chances = pd.Series(np.array(pair)[Y]), LogisticRegression().fit(X, Y).predict_proba(X)[:, 1]
    model = LogisticRegression().fit(X, y)
    for asked, wants_scores, expected in (
        (model, True, chances),
        (model, False, chances > 0.5),
        (lambda rows: model.predict_proba(rows), False, chances),
        (lambda rows: np.array(pair)[SAID], False, SAID),
        (lambda rows: pd.Series(np.array(pair)[SAID], dtype="category").to_frame(), False, SAID),
    ):
        for labels in (y, y.astype("category")):
            np.testing.assert_allclose(read(asked, labels, wants_scores, positive), [expected, Y], atol=1e-3)
    margins = read(model.decision_function, y, positive=positive)[0]
    np.testing.assert_allclose(expit(margins), chances, atol=1e-3)


def test_a_booster_is_turned_with_the_labels_and_a_regressor_keeps_their_scale():
    booster = lightgbm.train({"objective": "binary", "verbose": -1}, lightgbm.Dataset(X, Y), 3)
    np.testing.assert_allclose(read(booster, Y, positive=0), [1 - booster.predict(X), 1 - Y])
    values, labels = read(LinearRegression().fit(X, 2 * Y - 1), 2 * Y - 1)
    assert gap(values) == pytest.approx(gap(labels))
    assert metrics.mean_gap(2 * Y - 1, X["male"], 1) == pytest.approx(gap(Y))


def test_a_label_or_scores_that_the_model_lacks_are_not_passed_over():
    with pytest.raises(FairbenchError, match="Did you mean 'Approved'"):
        read(lambda rows: np.where(SAID, "Approved", "Denied"), Y, positive="approved")
    with pytest.raises(FairbenchError, match="not a label"):
        read(lambda rows: expit(rows["skill"]), Y, positive="approved")
    with pytest.raises(FairbenchError, match="no `predict_proba`"):
        read(LinearSVC().fit(X, Y), Y, wants_scores=True)
    with pytest.warns(FairbenchWarning, match="gives only decisions"):
        read(lambda rows: SAID, Y, wants_scores=True)
    with pytest.warns(FairbenchWarning, match="No row has the label"):
        metrics.parity_gap(["Approved"] * 400, X["male"], 1, positive="approved")


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (lambda rows: np.random.default_rng(0).random(len(rows)) < 0.5, {}, "at random"),
        (lambda rows: rows["male"] * np.random.default_rng(0).random(len(rows)) > 0.5, {}, "at random"),
        (lambda rows: 2.0 + 2 * (rows["skill"] > 0), {"positive": 1}, "does not change the model's outputs"),
        (lambda rows: rows["skill"] > rows["skill"].median(), {}, "by the other rows"),
        (lambda rows: expit(rows["skill"]), {"y": Y, "positive": 0}, "high where y is low"),
        (lambda rows: expit(rows["skill"]), {"positive": 0}, "does not change the model's outputs"),
        (lambda rows: expit(rows["skill"]), {"threshold": 50}, "everyone one decision"),
    ],
)
def test_an_audit_that_could_mislead_says_so(model, options, message):
    with pytest.warns(FairbenchWarning, match=message):
        assert message in str(audit(model, ADAPTER, X, **options))


def test_both_gaps_rest_on_the_people_with_a_label_and_the_split_numbers_are_named():
    y, scores = Y.where(X["skill"] > 0), expit(X["skill"])
    with pytest.warns(FairbenchWarning, match=f"{y.isna().sum()} rows with a missing outcome"):
        found = audit(lambda rows: expit(rows["skill"]), ADAPTER, X, y, threshold=0.7)
    assert found.decomposition.loc["total", "estimate"] == pytest.approx(gap(scores.where(y.notna())))
    assert "model's scores. The threshold of 0.7 decides only the flips" in str(found)


def test_indexes_that_disagree_give_a_warning():
    with pytest.warns(FairbenchWarning, match="different indexes"):
        decompose_gap(ADAPTER, X.sort_values("skill"), Y)


def test_blank_cells_in_a_mediator_are_counted_and_make_no_direct_part():
    X, y = people(4000)
    blank = np.random.default_rng(1).random(4000) < 0.4
    with pytest.warns(FairbenchWarning, match=f"{blank.sum():,} rows of 4,000 with a blank in skill"):
        parts = decompose_gap(ADAPTER, X.assign(skill=X["skill"].mask(blank)), y)
    assert parts.loc["direct", "low"] < 0 < parts.loc["direct", "high"] < 0.06
    assert parts.loc["total", "estimate"] == pytest.approx(y.groupby(X["male"]).mean().diff()[1])
