import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from fairbench import FairAdapter
from fairbench.adapt.couplings import draw_quantile, zero_one_transport
from fairbench.columns.arrays import invert_table

DRAWS = (np.arange(4000) + 0.5) / 4000
pairs = st.integers(2, 6).flatmap(
    lambda k: st.tuples(*[st.lists(st.integers(0, 9), min_size=k, max_size=k).filter(sum)] * 2)
)


def linear_program(source, target, cost):
    k = len(source)
    margins = np.vstack([np.kron(np.eye(k), np.ones(k)), np.kron(np.ones(k), np.eye(k))])
    return linprog(cost.ravel(), A_eq=margins, b_eq=np.r_[source, target]).x.reshape(k, k)


def joint(source, twins_of):
    return np.array(
        [p * np.bincount(twins_of(code), minlength=len(source)) / len(DRAWS) for code, p in enumerate(source)]
    )


@given(pairs)
def test_discrete_coupling_equals_linear_program(counts):
    source, target = (np.array(side) / sum(side) for side in counts)
    steps, table = np.r_[0, source.cumsum()], np.tile(target.cumsum(), (len(DRAWS), 1))
    ours = joint(source, lambda code: invert_table(table, draw_quantile(steps[code], steps[code + 1], DRAWS)))
    codes = np.arange(len(source))
    np.testing.assert_allclose(ours, linear_program(source, target, (codes[:, None] - codes) ** 2), atol=1e-3)


@given(pairs)
def test_zero_one_transport_reaches_the_linear_programs_cost(counts):
    source, target = (np.array(side) / sum(side) for side in counts)
    tiled = [np.tile(side, (len(DRAWS), 1)) for side in (source, target)]
    ours = joint(source, lambda code: zero_one_transport(*tiled, np.full(len(DRAWS), code), DRAWS))
    cost = 1 - np.eye(len(source))
    np.testing.assert_allclose(ours.sum(axis=0), target, atol=2e-3)
    assert (ours * cost).sum() == pytest.approx((linear_program(source, target, cost) * cost).sum(), abs=2e-3)


@pytest.mark.parametrize("engine", ["auto", "forest"])
def test_a_lucky_sixth_is_promoted(engine):
    train = pd.DataFrame({"A": [0] * 1000 + [1] * 1000, "X": [1] * 500 + [0] * 500 + [1] * 400 + [0] * 600})
    adapter = FairAdapter({"X": ["A"]}, "A", 0, engine=engine, random_state=0).fit(train)
    identical = pd.DataFrame({"A": 1, "X": [0] * 30_000 + [1] * 1000})
    for rows in (identical, identical.set_axis([7] * len(identical))):
        twins = adapter.transform(rows)["X"].to_numpy()
        assert twins[:30_000].mean() == pytest.approx(1 / 6, abs=0.01)
        assert twins[30_000:].all()


def test_unordered_levels_move_by_outcome_rate_or_as_few_as_possible():
    levels = ["a", "b", "c"]
    X = pd.DataFrame({"A": np.repeat([0, 1], 900), "V": np.repeat(levels * 2, [300, 300, 300, 300, 600, 0])})
    y = np.where(X["V"] == "c", 1, np.where(X["V"] == "a", np.arange(1800) % 2, 0))  # rates: b < a < c
    settings = {"graph": {"V": ["A"], "Y": ["V"]}, "protected": "A", "baseline": 0, "outcome": "Y", "engine": "linear"}
    moves = {}
    for transport in ("monotone", "zero_one"):
        twins = FairAdapter(**settings, transport={"V": transport}, random_state=0).fit(X, y).transform(X)
        moves[transport] = set(zip(X["V"][900:], twins["V"][900:], strict=True))
    assert moves["monotone"] == {("b", "b"), ("b", "a"), ("a", "c")}
    assert moves["zero_one"] == {("a", "a"), ("b", "b"), ("b", "c")}
