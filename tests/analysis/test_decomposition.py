import numpy as np
import pandas as pd
import pytest
from known_gaps import Confounded, true_parts
from scipy.special import ndtri
from support import loans_adapter, make_sem, split

from fairbench import CausalGraph, FairAdapter, FairbenchError, FairbenchWarning, decompose_gap
from fairbench.datasets import load_compas

PARTS = ["total", "direct", "indirect", "spurious"]


def test_the_parts_of_a_confounded_model_are_its_true_ones_and_add_up():
    sem = Confounded()
    found = decompose_gap(sem.spec.adapter(random_state=0), *split(sem, 20_000, 1), by_mediator=True)
    assert list(found.index) == [*PARTS, "indirect: W1", "indirect: W2"] and list(found) == ["estimate", "low", "high"]
    np.testing.assert_allclose(found["estimate"][PARTS], true_parts(sem, 400_000), atol=0.08)
    total, direct, indirect, spurious, *mediators = found["estimate"]
    assert direct + indirect + spurious == pytest.approx(total) and sum(mediators) == pytest.approx(indirect)
    assert ((found["high"] - found["estimate"]).between(0.01, 0.08)).all()


def test_a_mediator_carries_what_enters_there_for_each_of_three_groups():
    sem = make_sem(
        {"V": ["A"], "W": ["A", "V"], "Y": ["A", "V", "W"]},
        A=lambda v, u: (3 * u).astype(int),
        V=lambda v, u: ndtri(u) - 0.5 * (v["A"] == 1),
        W=lambda v, u: ndtri(u) + v["V"] - 0.4 * (v["A"] == 2),
        Y=lambda v, u: 0.5 * ndtri(u) + v["V"] + 2 * v["W"] - 0.3 * v["A"],
    )
    found = decompose_gap(sem.spec.adapter(engine="linear"), *split(sem, 30_000, 0), by_mediator=True, by_group=True)
    expected = [[1.8, 0.3, 1.5, 0, 1.5, 0], [1.4, 0.6, 0.8, 0, 0, 0.8]]
    np.testing.assert_allclose([found.loc[group, "estimate"] for group in "12"], expected, atol=0.12)


def test_compas_has_the_parts_that_faircause_published():
    data = load_compas()
    found = decompose_gap(data.spec.adapter(random_state=0), data.X, data.y)
    np.testing.assert_allclose(found["estimate"][1:], [-0.005, -0.051, -0.032], atol=0.015)


@pytest.mark.parametrize(("share", "is_bounded"), [(1.0, False), (0.15, True)])
def test_people_with_no_like_in_the_baseline_get_a_warning_and_no_confident_number(share, is_bounded):
    rng = np.random.default_rng(0)
    group = rng.integers(0, 2, 4000)
    X = pd.DataFrame({"A": group, "W": rng.random(4000) + 2 * group * (rng.random(4000) < share)})
    adapter = FairAdapter({"W": ["A"], "Y": ["A", "W"]}, "A", 0, "Y", random_state=0)
    with pytest.warns(FairbenchWarning, match="Poor overlap.* like them in W"):
        widths = decompose_gap(adapter, X, np.sin(3 * X["W"]) + rng.normal(size=4000)).eval("high - low")
    assert widths["total"] < 0.15 and widths["direct"] > 0.3 and np.isfinite(widths["direct"]) == is_bounded


def test_labels_in_any_form_give_one_result_and_missing_ones_are_left_out(loans):
    X, y = loans
    expected = decompose_gap(loans_adapter(), X, y)
    words, ordered = y.map({0: "late", 1: "paid"}), loans_adapter(kinds={"repaid": ["late", "paid"]})
    for found in (
        decompose_gap(loans_adapter(), X, y.map({0: "no", 1: "yes"}).astype("category")),
        decompose_gap(loans_adapter(), X, words, positive="paid"),
        decompose_gap(ordered, X, words),
        decompose_gap(loans_adapter(), X, np.column_stack([1 - y, y])),
    ):
        pd.testing.assert_frame_equal(found, expected)
    with pytest.raises(FairbenchError, match="positive="):
        decompose_gap(loans_adapter(), X, words)
    with pytest.warns(FairbenchWarning, match="100 rows with a missing outcome"):
        total = decompose_gap(loans_adapter(), X, y.where(y.index >= 100)).loc["total", "estimate"]
    assert total == pytest.approx(y[100:].groupby(X["sex"]).mean().diff()["Male"])


def test_a_hidden_cause_of_a_mediator_and_the_outcome_is_refused_but_not_for_predictions(loans):
    graph = CausalGraph(loans_adapter().graph.to_dict(), confounded=[("pay", "repaid")])
    with pytest.raises(FairbenchError, match="confounding edges join 'pay' and 'repaid'"):
        decompose_gap(loans_adapter(graph=graph), *loans)
    assert len(decompose_gap(loans_adapter(graph=graph), *loans, predicted=True)) == 4
