"""`path_specific` and `adversarial`."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, ndtri
from support import split

from fairbench import CausalGraph
from fairbench.datasets import SEM
from fairbench.errors import FairbenchError
from fairbench.methods.adversarial import Adversarial
from fairbench.methods.path_specific import PathSpecific
from fairbench.spec import Spec

neural = pytest.mark.neural


class Chain(SEM):
    """Each mediator is its parents' effect plus a normal latent of its own, as the autoencoders assume."""

    graph = CausalGraph({"M": ["A", "C"], "L": ["A", "M"], "Y": ["A", "C", "M", "L"]})
    protected, baseline, outcome = "A", 0, "Y"

    def equations(self):
        return {
            "A": lambda v, u: (u < 0.5).astype(int),
            "C": lambda v, u: ndtri(u),
            "M": lambda v, u: 0.5 * v["C"] - v["A"] + ndtri(u),
            "L": lambda v, u: 0.5 * v["M"] - v["A"] + ndtri(u),
            "Y": lambda v, u: (u < expit(1.5 + 0.5 * v["C"] + v["M"] + v["L"] - 0.5 * v["A"])).astype(int),
        }


SEM_ = Chain()
X, Y = split(SEM_, 4000, 1)
MOVED = X["A"] == 1


def fitted(method, **changes):
    features, labels = split(SEM_, 4000, 0)
    return method.set_params(random_state=0).fit(
        features, labels, features["A"].to_numpy(), replace(SEM_.spec, **changes)
    )


def true_twins(resolvers=()):
    return SEM_.counterfactual(4000, 1, resolvers=resolvers)[X.columns]


def best_decisions(rows):
    return 1.5 + 0.5 * rows["C"] + rows["M"] + rows["L"] - 0.5 * rows["A"] > 0


def flips(decide, twins):
    return np.mean(decide(X[MOVED]) != decide(twins[MOVED]))


def gap(values, among=True):
    return values[~MOVED & among].mean() - values[MOVED & among].mean()


@neural
@pytest.mark.parametrize("worlds", ["baseline", "all"])
def test_path_specific_removes_most_flips_and_finds_the_twins(worlds):
    model, twins = fitted(PathSpecific(worlds=worlds)), true_twins()
    assert flips(model.predict, twins) < 0.15 * flips(best_decisions, twins)
    assert np.corrcoef(model.predict_proba(X)[:, 1], twins.eval("0.5 * C + M + L"))[0, 1] > 0.85
    found = model.twins(X)
    assert (found - twins)[MOVED].abs().mean().max() < 0.2
    pd.testing.assert_frame_equal(found[~MOVED], X[~MOVED])


@neural
def test_path_specific_keeps_a_resolvers_path():
    model, twins = fitted(PathSpecific(), resolvers=("M",)), true_twins(["M"])
    assert flips(model.predict, twins) < 0.15 * flips(best_decisions, twins)
    assert gap(model.predict(X)) == pytest.approx(gap(best_decisions(twins)), abs=0.04)
    assert gap(model.predict(X)) > 0.1 and model.twins(X)["M"].equals(X["M"])


@neural
def test_the_discrepancy_is_that_of_a_gaussian_kernel():
    import torch

    from fairbench.neural.autoencoders import discrepancy

    rng, groups = np.random.default_rng(0), torch.arange(40) % 2
    for shift in (0.0, 2.0):
        draws = torch.tensor(rng.normal(size=(600, 1, 40, 1)), dtype=torch.float32) + shift * groups[:, None]
        found = np.mean([discrepancy(latents, torch.ones(1, 40, dtype=bool), groups, rng) for latents in draws])
        assert found == pytest.approx(2 * (1 - np.exp(-(shift**2) / 6)) / np.sqrt(3), rel=0.06, abs=0.005)


@neural
def test_adversarial_beats_a_constant_and_closes_the_gap():
    decisions = fitted(Adversarial()).predict(X)
    assert abs(gap(decisions)) < 0.05 and gap(best_decisions(X)) > 0.4
    assert np.mean(decisions == Y) > max(Y.mean(), 1 - Y.mean()) + 0.15


@neural
@pytest.mark.parametrize(("constraint", "labels"), [("equal_opportunity", [1]), ("equalized_odds", [0, 1])])
def test_adversarial_evens_the_error_rates_that_it_is_asked_to(constraint, labels):
    decisions = fitted(Adversarial(constraint=constraint)).predict(X)
    for label in labels:
        assert abs(gap(decisions, label == Y)) < 0.5 * gap(best_decisions(X), label == Y)
    assert gap(decisions) > 0.1  # the groups' labels differ


def awkward_table(n=400):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"sex": rng.choice(["f", "m"], n), "race": rng.integers(0, 3, n), "age": rng.normal(size=n)})
    table["job"] = rng.choice(["clerk", "nurse", "smith", None], n)
    table["grade"] = pd.Categorical(rng.choice(["low", "high"], n), ["low", "mid", "high"], ordered=True)
    table["visits"] = rng.poisson(1 + table["race"])
    table["pay"] = np.where(rng.random(n) < 0.1, np.nan, rng.exponential(size=n) * (rng.random(n) < 0.6))
    table["owner"], table["same"] = rng.random(n) < 0.3, 1.0
    table.index = [f"row {row}" for row in range(n)]
    return table, np.round(100 + 10 * table["age"]), ((table["sex"] == "m") * 3 + table["race"]).to_numpy()


@neural
@pytest.mark.parametrize("method", [PathSpecific, Adversarial])
@pytest.mark.parametrize("shape", ["continuous outcome", "children of the outcome", "no descendants"])
def test_any_table_gives_the_same_predictions_for_a_seed_row_by_row(method, shape):
    import torch

    table, y, groups = awkward_table()
    y = y if shape == "continuous outcome" else (y > 100).astype(int)
    rest = list(table.columns[3:])
    graph = {
        "continuous outcome": CausalGraph.from_tiers([["sex", "race", "age"], *rest, "y"]),
        "children of the outcome": CausalGraph.from_tiers([["sex", "race", "age"], "y", rest]),
        "no descendants": CausalGraph({"y": list(table.columns)}),
    }[shape]
    spec, state = Spec(graph, ["sex", "race"], ["f", 0], "y"), (torch.get_rng_state(), torch.get_num_threads())
    first, again, other = (method(steps=60, random_state=seed).fit(table, y, groups, spec) for seed in (0, 0, 1))

    def scores(model, rows):
        return model.predict(rows) if shape == "continuous outcome" else model.predict_proba(rows)[:, 1]

    found = scores(first, table)
    assert np.corrcoef(found, y)[0, 1] > 0.7 and found.mean() == pytest.approx(y.mean(), abs=0.3 * y.std())
    assert (found == scores(again, table)).all() and (found != scores(other, table)).any()
    np.testing.assert_allclose(scores(first, table.iloc[:5:-7]), found[:5:-7], rtol=1e-4, atol=1e-5)
    assert np.isfinite(scores(first, table.assign(job="pilot", visits=99, age=np.nan, race=7))).all()
    assert torch.equal(state[0], torch.get_rng_state()) and state[1] == torch.get_num_threads()
    if method is PathSpecific:
        twins = first.twins(table)
        assert twins.dtypes.equals(table.dtypes) and twins.isna().equals(table.isna())
        assert (twins["sex"] == "f").all() and (twins["race"] == 0).all() and twins["age"].equals(table["age"])


@pytest.mark.parametrize(
    "method",
    [PathSpecific(noise=0), PathSpecific(draws=2.5), PathSpecific(encoder_layers=20), Adversarial(alpha=-1)],
)
def test_a_bad_setting_is_named(method):
    with pytest.raises(FairbenchError, match=r"(noise|draws|encoder_layers|alpha) must be"):
        fitted(method)


def test_without_torch_each_says_what_to_install(monkeypatch):
    monkeypatch.setattr("fairbench.extras.find_spec", lambda package: None)
    for fit in (
        lambda: fitted(PathSpecific()),
        lambda: fitted(Adversarial()),
        lambda: SEM_.spec.adapter(engine="neural").fit(X),
    ):
        with pytest.raises(FairbenchError, match=r"pip install '.\[neural\]'"):
            fit()
