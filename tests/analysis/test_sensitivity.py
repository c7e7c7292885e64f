import numpy as np
import pandas as pd
import pytest
from doubleml import DoubleMLData, DoubleMLIRM
from scipy.special import expit
from sklearn.linear_model import LinearRegression, LogisticRegression

from fairbench import CausalGraph, FairAdapter, FairbenchWarning, audit, sensitivity


def adapter(*order):
    return FairAdapter(CausalGraph.from_order([*order, "Y"]), "A", 0, "Y", random_state=0)


def linear(n, direct=0.5, shift=0.6):
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"Z": rng.normal(size=n), "A": (rng.random(n) < 0.4) * 1})
    X["W"] = rng.normal(size=n) - shift * X["A"]
    return X, 0.5 * X["Z"] + X["W"] - direct * X["A"] + rng.normal(size=n)


def share_for(f):
    return (np.sqrt(f**4 + 4 * f**2) - f**2) / 2


def test_robustness_and_strengths_have_the_closed_form_of_a_linear_model():
    found = sensitivity(adapter("Z", "A", "W"), *linear(12_000))
    # The mean square of the ratio of two normal densities that lie d apart is exp(d²).
    matched, unmatched = 1 / 0.4 + np.exp(0.6**2) / 0.6, 1 / 0.4 + 1 / 0.6
    scales = np.cumsum(np.sqrt([matched, 2 * unmatched]))
    np.testing.assert_allclose(found["bias_scale"], scales, rtol=0.04)
    np.testing.assert_allclose(found["robustness"], share_for(np.array([0.5, 0.6]) / scales), atol=0.015)
    group = 1 - unmatched / matched
    assert found.loc["direct", "strength: W"] == pytest.approx(share_for(np.sqrt(0.5 * group / (1 - group))), abs=0.03)
    assert (found["strength: Z"] < 0.06).all() and found.index.tolist() == ["direct", "indirect"]


def test_robustness_agrees_with_doubleml_for_the_estimate_and_the_interval():
    X, y = linear(4000)
    np.random.seed(0)  # DoubleML draws its folds from this
    peer = DoubleMLIRM(DoubleMLData(X.assign(Y=y), "Y", "A"), LinearRegression(), LogisticRegression(), score="ATTE")
    theirs = peer.fit().sensitivity_analysis(level=0.975).sensitivity_params
    ours = sensitivity(adapter("Z", "A", "W"), X, y).loc["direct", ["robustness", "interval_robustness"]]
    np.testing.assert_allclose(ours, [theirs["rv"][0], theirs["rva"][0]], atol=0.01)


@pytest.mark.parametrize(("on_group", "on_mediator", "on_outcome"), [(1, 0, 1), (0, 1, 1), (1, 1, 0), (1, 1, -1)])
def test_the_bound_holds_the_bias_from_a_planted_hidden_cause_of_any_kind(on_group, on_mediator, on_outcome):
    """U is a coin and W has two values, so means over cells give the exact shares. No estimate of ours enters them."""
    rng, n = np.random.default_rng(1), 8000
    U = rng.integers(0, 2, n)
    A = rng.random(n) < expit(on_group * (2 * U - 1) * 0.7)
    W = rng.random(n) < expit(on_mediator * (2 * U - 1) - 1.5 * A + 0.7)
    rows = pd.DataFrame({"U": U, "A": A * 1, "W": W * 1, "all": 0})
    rows["Y"] = W + on_outcome * U - 0.3 * A + 0.5 * rng.normal(size=n)

    def matched(*given):
        cells = rows.groupby(["all", *given])
        odds = 1 / (1 - cells["A"].transform("mean")) - 1
        factors, left = np.where(A, -1, odds) / A.mean(), rows["Y"] - rows.groupby(["A", *given])["Y"].transform("mean")
        return np.mean(factors * rows["Y"]), np.mean(left**2), np.mean(factors**2)

    def factor(short, long):
        outcome, group = 1 - long[1] / short[1], 1 - short[2] / long[2]
        return np.sqrt(outcome * group / (1 - group))

    direct, whole = (matched("W"), matched("W", "U")), (matched(), matched("U"))
    found = sensitivity(adapter("A", "W"), rows[["A", "W"]], rows["Y"])
    bias = abs(found["estimate"] - [direct[1][0], whole[1][0] - direct[1][0]])
    bounds = found["bias_scale"] * [factor(*direct), max(factor(*direct), factor(*whole))]
    assert (bias <= bounds + 0.01).all() and bias.max() > 0.08 and (bias > bounds / 3).any()


def test_the_sentence_claims_no_robustness_without_an_effect_or_without_overlap():
    def said(X, y):
        return audit(lambda rows: rows["W"], adapter("Z", "A", "W"), X, y).findings[-1]

    nothing = said(*linear(600, direct=0, shift=0))
    assert nothing.count("nothing to explain away") == 2 and "strength" not in nothing
    with pytest.warns(FairbenchWarning, match="Poor overlap"):
        apart = said(*linear(600, shift=8))
        assert (sensitivity(adapter("Z", "A", "W"), *linear(600, shift=8))["robustness"] == 0).all()
    assert apart.count("too few people can be compared") == 2 and "strength" not in apart


def test_no_hidden_cause_moves_a_models_direct_part_but_one_can_move_its_indirect_part():
    X, _ = linear(1000)
    found = audit(lambda rows: rows["W"] - 0.2 * rows["A"], adapter("Z", "A", "W"), X)
    expected = share_for(found.decomposition.loc["indirect", "estimate"] / np.sqrt(1 / 0.4 + 1 / 0.6))
    np.testing.assert_allclose(found.sensitivity["robustness"], [1, expected], atol=0.02)
    assert "none can change the direct part" in found.findings[-1] and "would need a strength" in found.findings[-1]
    decided = sensitivity(adapter("Z", "A", "W"), X, 1 - X["A"])
    assert decided["robustness"].tolist() == [1, 0]
