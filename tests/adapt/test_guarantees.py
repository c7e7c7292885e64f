"""The adapter's contract, on random graphs with columns of mixed kinds."""

import pickle
from dataclasses import dataclass

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal, assert_series_equal
from sklearn.base import clone

from fairbench import CausalGraph, FairAdapter

COLUMNS = {
    "float": lambda z: pd.array(z, dtype="float64"),
    "float32": lambda z: z.astype("float32"),
    "count": lambda z: np.exp(z.clip(-3, 3)).astype("uint8"),
    "whole float": lambda z: np.round(40 * z),
    "bool": lambda z: z > 0,
    "text": lambda z: np.array(["x", "y", "z"], dtype=object)[np.digitize(z, [-0.5, 0.5])],
    "ordered": lambda z: pd.Categorical.from_codes(
        np.digitize(z, [0, 1]), ["low", "mid", "high", "unused"], ordered=True
    ),
}


@dataclass
class Problem:
    adapter: FairAdapter
    X: pd.DataFrame
    y: pd.Series
    kinds: dict


@st.composite
def problems(draw):
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    latent, parents, kinds = {"A": rng.integers(0, draw(st.integers(2, 3)), 240)}, {}, {}
    for name in [f"V{i}" for i in range(draw(st.integers(1, 4)))] + ["Y"]:
        parents[name] = [earlier for earlier in latent if draw(st.booleans()) or (name, earlier) == ("V0", "A")]
        latent[name] = sum(rng.uniform(-1, 1) * latent[parent] for parent in parents[name]) + rng.normal(size=240)
        kinds[name] = draw(st.sampled_from(list(COLUMNS)))
    graph = CausalGraph(parents)
    frame = pd.DataFrame({"A": latent["A"], **{name: COLUMNS[kind](latent[name]) for name, kind in kinds.items()}})
    frame.index = draw(st.sampled_from([rng.permutation(240), [f"row {i}" for i in range(240)]]))
    resolvers = [name for name in graph.descendants("A") if draw(st.integers(0, 3)) == 0]
    engine = draw(st.sampled_from(["auto", "linear", "smooth", "binned_forest", "forest"]))
    adapter = FairAdapter(graph, "A", 0, "Y", resolvers, engine, random_state=draw(st.integers(0, 9)))
    return Problem(adapter, frame.drop(columns="Y").sample(frac=1, axis=1, random_state=0), frame["Y"], kinds)


@given(problems())
def test_only_what_should_change_changes_and_only_to_valid_values(problem):
    adapter, X, y = problem.adapter, problem.X, problem.y
    before = X.assign(Y=y)
    X_fair, y_fair = adapter.fit_adapt(X, y)
    assert_frame_equal(X.assign(Y=y), before)
    after, graph = X_fair.assign(Y=y_fair), adapter.graph
    assert after.index.equals(before.index)
    assert_series_equal(after.dtypes, before.dtypes)
    assert (after["A"] == 0).all()
    assert_frame_equal(after[X["A"] == 0], before[X["A"] == 0], check_exact=True)
    changed = after != before
    for name, kind in problem.kinds.items():
        if name in adapter.resolvers or name not in graph.descendants("A"):
            assert not changed[name].any()
        assert not (changed[name] & ~changed[list(graph.parents(name))].any(axis=1)).any()
        assert after[name].notna().all()
        if kind in ("text", "ordered", "bool"):
            assert set(after[name]) <= set(before[name])
        if kind == "whole float":
            assert (after[name] % 1 == 0).all()


@given(problems())
def test_one_seed_gives_one_result_whatever_the_threads_or_the_batch(problem):
    adapter, X, y = problem.adapter, problem.X, problem.y
    assert_frame_equal(
        adapter.fit_adapt(X, y)[0], clone(adapter).set_params(n_jobs=2).fit_transform(X, y), check_exact=True
    )
    whole = adapter.transform(X)
    assert_frame_equal(pickle.loads(pickle.dumps(adapter)).transform(X), whole, check_exact=True)
    for rows in (np.arange(239, 0, -7), [5], []):
        assert_frame_equal(adapter.transform(X.iloc[rows]), whole.iloc[rows], check_exact=True)


@given(problems())
def test_the_way_a_graph_is_written_changes_nothing(problem):
    backwards = {name: parents[::-1] for name, parents in reversed(problem.adapter.graph.to_dict().items())}
    twins = problem.adapter.fit_transform(problem.X, problem.y)
    assert_frame_equal(clone(problem.adapter).set_params(graph=backwards).fit_transform(problem.X, problem.y), twins)
