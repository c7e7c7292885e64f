import numpy as np
import pandas as pd
import pytest
from audit_accuracy import flips_under
from scipy.special import ndtr
from support import loans_frame

from fairbench import CausalGraph, FairAdapter, FairbenchError, FairbenchWarning, audit
from fairbench.datasets import Planted

RNG = np.random.default_rng(0)
X = pd.DataFrame({"A": np.arange(2000) % 2, "W": RNG.normal(size=2000) - 0.5 * (np.arange(2000) % 2)})
ADAPTER = FairAdapter({"W": ["A"]}, "A", 0, random_state=0)


def test_a_persons_own_chance_and_the_share_are_those_of_correlated_normal_ranks():
    found, own = audit(lambda rows: rows["W"] > 0, ADAPTER, X, rank_correlations=[0.7]), X["W"][1::2]
    positive = ndtr(0.7 * (own + 0.5) / np.sqrt(1 - 0.7**2))
    truth, chances = positive.where(own <= 0, 1 - positive), found.people["flip_chance_0.7"]
    assert abs(chances[1::2] - truth).mean() < 0.04 and (chances[::2] == 0).all()
    is_likely = found.people["flip_chance"][1::2] >= 0.5
    expected = [truth.mean(), truth[is_likely].mean(), truth[~is_likely].mean()]
    np.testing.assert_allclose(found.loosened.loc[0.7, "flip_chance":"if_unlikely"], expected, atol=0.03)
    with pytest.raises(FairbenchError, match="from 0 to 1"):
        audit(lambda rows: rows["W"] > 0, ADAPTER, X, rank_correlations=70)


@pytest.mark.parametrize(("disadvantage", "correlation"), [("shift", 0.9), ("none", 0.7)])
def test_flips_are_near_the_true_ones_on_a_planted_table(disadvantage, correlation):
    world = Planted(loans_frame(3000), ["age", "edu", "pay", "repaid"], disadvantage, rank_correlation=correlation)
    true, estimated = flips_under(world, correlation)
    assert abs(true - estimated) < 0.03 < true / 2


def test_loosened_twins_keep_the_tables_rules_and_its_resolvers():
    rng, seen = np.random.default_rng(0), []
    rows = X.assign(held=X["W"] + rng.normal(size=2000), limit=np.exp(X["W"]), kind=rng.choice(list("abc"), 2000))
    rows = rows.assign(used=rows["limit"] * rng.random(2000)).drop(columns="W").eval("free = limit - used")
    graph = CausalGraph.from_order(["A", "held", "kind", "limit", "used", "free"])
    adapter = FairAdapter(graph, "A", 0, resolvers=["held"], transport={"kind": "zero_one"}, random_state=0)
    found = audit(lambda twins: seen.append(twins) or twins["free"], adapter, rows)
    twins = seen[-1]
    people = rows.loc[twins.index]
    assert (twins["used"] <= twins["limit"]).all() and (twins["held"] == people["held"]).all()
    np.testing.assert_allclose(twins["free"], twins["limit"] - twins["used"], atol=1e-6)
    assert (twins["kind"] != people["kind"]).mean() == pytest.approx(0.5 * 2 / 3, abs=0.03)
    assert found.loosened["distance"].is_monotonic_increasing


def test_a_models_own_lottery_is_not_counted_as_flips():
    with pytest.warns(FairbenchWarning, match="at random"):
        found = audit(lambda rows: RNG.random(len(rows)) < 0.5, ADAPTER, X)
    assert found.people["flip_chance"][1::2].isna().all() and found.loosened is None
