import warnings

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression

from fairbench import (
    CausalGraph,
    FairAdaptClassifier,
    FairAdapter,
    FairbenchError,
    FairbenchWarning,
    check_assumptions,
    twin_intervals,
)
from fairbench.columns.codes import look_like_codes
from fairbench.columns.dummies import find_dummies
from fairbench.datasets import load_adult, load_compas, load_german

RNG = np.random.default_rng(0)
SEX = pd.DataFrame({"sex": np.repeat(["M", "F"], 1500)})
SHARES = np.array([0.4, 0.25, 0.15, 0.1, 0.1])
JOB = pd.Series(np.r_[RNG.choice(list("abcde"), 1500, p=SHARES), RNG.choice(list("edcba"), 1500, p=SHARES)])
Y = (RNG.random(3000) < 0.3 + 0.4 * (JOB == "a")).astype(int)


def adapter(*tiers, **settings):
    return FairAdapter(CausalGraph.from_tiers(["sex", *tiers, "y"]), "sex", "M", "y", random_state=0, **settings)


@pytest.mark.parametrize("dtype", [bool, "uint8", float, "Int64", "boolean"])
@pytest.mark.parametrize(
    ("drop_first", "prefix", "chained"), [(False, "job", False), (True, "job", True), (True, None, False)]
)
def test_dummies_move_as_one_category(dtype, drop_first, prefix, chained):
    dummies = pd.get_dummies(JOB, prefix=prefix, drop_first=drop_first).astype(dtype)
    fitted = adapter(*(dummies if chained else [list(dummies)]), engine="linear")
    twins = fitted.fit_transform(SEX.join(dummies), Y)[list(dummies)]
    assert twins.dtypes.equals(dummies.dtypes) and list(fitted.dummies_.values()) == [tuple(dummies)]
    assert set(twins.sum(axis=1)) == ({0, 1} if drop_first else {1})
    np.testing.assert_allclose(twins[1500:].mean().astype(float), dummies[:1500].mean().astype(float), atol=0.03)


def test_everything_else_works_on_dummies():
    X = SEX.join(pd.get_dummies(JOB, prefix="job", dtype=int))
    folded = adapter(list(X)[1:], engine="linear")
    model = FairAdaptClassifier(folded, LogisticRegression(), worlds="all").fit(X, Y)
    assert model.adapter_.passthrough_ == () and ("job_a", "adapted") in model.twins(X.tail(3))
    assert "job_a" in twin_intervals(model, X, Y, X.tail(2), n_bootstrap=2, n_draws=2).index.get_level_values(1)
    assert check_assumptions(folded, X, Y).findings == []
    with pytest.warns(FairbenchWarning, match="all of its columns are kept"):
        assert folded.set_params(resolvers=["job_a"]).fit_transform(X, Y).iloc[:, 1:].equals(X.iloc[:, 1:])
    with pytest.raises(FairbenchError, match="levels of one category"):
        adapter("job_a", "pay", list(X)[2:]).fit(X.assign(pay=RNG.random(3000)), Y)


def test_flags_that_can_occur_together_or_are_merely_rare_stay_apart():
    flags = pd.DataFrame(
        {
            "has_car": RNG.random(500) < 0.5,
            "has_loan": RNG.random(500) < 0.3,
            "is_a": np.arange(500) < 4,
            "is_b": np.arange(500) > 495,
        }
    )
    assert find_dummies(flags, flags) == []


def test_codes_and_an_outcome_in_words_get_a_warning_that_kinds_silences():
    codes = RNG.choice(np.arange(10, 9800), 100, replace=False)
    X = SEX.assign(x=RNG.choice(codes, 3000))
    words = RNG.choice(["low", "medium", "high"], 3000)
    with pytest.warns(FairbenchWarning, match="`kinds`") as caught:
        adapter("x", engine="linear").fit(X, words)
    assert len(caught) == 2
    with warnings.catch_warnings(action="error"):
        twins = adapter("x", engine="linear", kinds={"x": "nominal", "y": ["low", "medium", "high"]}).fit_transform(
            X, words
        )
    assert twins["x"].isin(codes).all()


def test_quantities_are_not_taken_for_codes():
    pay = RNG.lognormal(10.5, 0.6, 20_000)
    columns = [pay.round(), np.where(pay % 1 < 0.8, pay.round(-3), pay.round(-1)), RNG.negative_binomial(1, 0.05, 5000)]
    columns += [
        column
        for load in (load_adult, load_compas, load_german)
        for _, column in load().X.select_dtypes("number").items()
    ]
    for column in columns:
        assert not look_like_codes("x", *np.unique(np.asarray(column, dtype=float), return_counts=True)), column
    states = RNG.choice(np.arange(1.0, 52), 20_000, p=RNG.dirichlet(np.ones(51)))
    assert look_like_codes("x", *np.unique(states, return_counts=True))


def test_many_codes_with_letters_are_categories_and_a_unit_is_an_error():
    numbers = list(map(str, range(6200, 6230)))
    codes = SEX.assign(x=RNG.choice([*numbers, "928P", "611M1", "92MP", "52M2", "3MS"], 3000))
    assert adapter("x", engine="linear").fit(codes, Y).kinds_["x"] == "nominal"
    with pytest.raises(FairbenchError, match="`kinds`"):
        adapter("x").fit(SEX.assign(x=RNG.choice([*numbers, "5k", "6k", "7k", "8k", "9k"], 3000)), Y)
