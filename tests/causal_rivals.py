"""What every causal rival must do. The flow's tests need torch, so two test files run these checks."""

from dataclasses import replace

import numpy as np
import pandas as pd
from sklearn.base import clone
from support import LOANS_GRAPH, loans_frame

from fairbench import CausalGraph
from fairbench.adapt.sharing import shared_fits
from fairbench.methods.plain import Plain
from fairbench.spec import Spec

LOANS = Spec(LOANS_GRAPH, "sex", "Male", "repaid")


def loans(n, seed=0):
    frame = loans_frame(n, seed)
    return frame.drop(columns="repaid"), frame["repaid"]


def awkward_loans(n, seed):
    """Six groups from two columns, ordered and nullable columns, blanks, a constant, and a child of the outcome."""
    (X, y), rng = loans(n, seed), np.random.default_rng(seed + 1)
    X = X.assign(
        region=pd.Categorical(rng.choice(["north", "south", "west"], n)),
        edu=pd.Categorical.from_codes(X["edu"], list("fedcba"), ordered=True),
        age=X["age"].astype("Int64").mask(rng.random(n) < 0.1),
        pay=X["pay"].mask(rng.random(n) < 0.2),
        job=X["job"].mask(rng.random(n) < 0.1),
        renewed=rng.random(n) < 0.2 + 0.5 * y,
        fee=1,
    )
    parents = LOANS_GRAPH.to_dict() | {"renewed": ["repaid"], "fee": ["sex"], "job": ["sex", "region", "edu"]}
    return X, y, Spec(CausalGraph(parents), ["sex", "region"], ["Male", "north"], "repaid")


def check_an_awkward_table(method):
    (X, y, spec), new = awkward_loans(900, 0), awkward_loans(300, 5)[0]
    new.loc[:3, "job"], new.loc[4:5, "sex"], new.loc[6, "pay"] = "pilot", "Other", 1e9
    new.index = np.arange(300) // 2
    scores = method.fit(X, y, spec).predict_proba(new)[:, 1]
    assert ((scores >= 0) & (scores <= 1)).all() and scores.std() > 0.05
    for rows in ([0], [4], [6], [17], np.arange(299, 0, -3)):
        alone = method.predict_proba(new.iloc[rows].reset_index(drop=True))[:, 1]
        np.testing.assert_allclose(alone, scores[rows], atol=1e-9)
    if hasattr(method, "twins"):
        twins = method.twins(new)
        assert twins.index.equals(new.index) and twins.dtypes.equals(new.dtypes) and twins.isna().equals(new.isna())
        stay = ((new["sex"] == "Male") & (new["region"] == "north")) | (new["sex"] == "Other")
        pd.testing.assert_frame_equal(twins[stay], new[stay])
        assert set(zip(twins["sex"][~stay], twins["region"][~stay], strict=True)) == {("Male", "north")}
        assert twins["age"].equals(new["age"]) and (twins["job"].iloc[:4] == "pilot").all()


def check_a_graph_with_no_descendants(method):
    X, y = loans(600)
    X["sex"] = np.tile(["Male", "Female"], 300)
    graph = CausalGraph({"repaid": ["sex", "age", "edu", "job", "pay"]})
    scores = method.fit(X, y, replace(LOANS, graph=graph)).predict_proba(X.assign(sex="Male"))
    np.testing.assert_allclose(scores, method.predict_proba(X.assign(sex="Female")), atol=0.06)
    assert np.corrcoef(scores[:, 1], y)[0, 1] > 0.3


def check_a_continuous_outcome(method):
    X = loans(1500)[0]
    X, y, is_male = X.drop(columns="pay"), np.log(X["pay"]), X["sex"] == "Male"
    graph = CausalGraph({name: LOANS_GRAPH.parents(name) for name in ("edu", "job", "pay")})
    values = method.fit(X, y, Spec(graph, "sex", "Male", "pay")).predict(X)
    assert not hasattr(method, "predict_proba")
    assert abs(values[is_male].mean() - values[~is_male].mean()) < 0.06 < 0.4 < y[is_male].mean() - y[~is_male].mean()
    assert np.corrcoef(values[is_male], y[is_male])[0, 1] > 0.3


def check_the_strength(method):
    X, y = loans(600)
    plain = Plain(method.estimator).fit(X, y, X["sex"].to_numpy(), LOANS).predict_proba(X)
    with shared_fits(rows=True):
        none, half, full = (clone(method).set_params(strength=each).fit(X, y, LOANS) for each in (0, 0.5, 1))
        assert none.fair_ is full.fair_
        np.testing.assert_allclose(none.predict_proba(X), plain)
        np.testing.assert_allclose(half.predict_proba(X), (plain + full.predict_proba(X)) / 2)
    assert abs(full.predict_proba(X) - plain).mean() > 0.03
    np.testing.assert_array_equal(method.fit(X, y, LOANS).predict_proba(X), full.predict_proba(X))


CHECKS = [check_an_awkward_table, check_a_graph_with_no_descendants, check_a_continuous_outcome, check_the_strength]
