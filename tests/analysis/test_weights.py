import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from known_gaps import Confounded, drawn_unevenly, true_parts
from sklearn.linear_model import LinearRegression
from support import LOANS_SPEC, loans_frame

from fairbench import (
    FairAdapter,
    FairbenchError,
    FairbenchWarning,
    audit,
    check_assumptions,
    decompose_gap,
    sensitivity,
    twin_intervals,
)

RNG = np.random.default_rng(0)
X = pd.DataFrame({"A": np.arange(600) % 2, "W": RNG.normal(size=600) - 0.6 * (np.arange(600) % 2)})
Y = X["W"] - 0.5 * X["A"] + RNG.normal(size=600)
WEIGHTS = np.exp(0.4 * RNG.normal(size=600) + 0.4 * np.tanh(X["W"].to_numpy()))
ADAPTER = FairAdapter({"W": ["A"], "Y": ["A", "W"]}, "A", 0, "Y", random_state=0)


def rule(rows):
    return rows["W"] - 0.3 * rows["A"] > 0


def audited(rows, y, **weights):
    found = audit(rule, ADAPTER, rows, y, **weights)
    return pd.concat([found.decomposition, found.outcome_sensitivity, found.most_affected, found.loosened])


ANALYSES = {
    "decompose_gap": lambda rows, y, **weights: decompose_gap(ADAPTER, rows, y, by_mediator=True, **weights),
    "sensitivity": lambda rows, y, **weights: sensitivity(ADAPTER, rows, y, **weights),
    "audit": audited,
    "checks": lambda rows, y, **weights: check_assumptions(ADAPTER, rows, y, **weights).uniformity,
    "intervals": lambda rows, y, **weights: twin_intervals(
        ADAPTER, rows, y, X[:4], n_bootstrap=2, n_draws=1, **weights
    ),
}


@pytest.mark.parametrize("analyse", ANALYSES.values(), ids=ANALYSES)
def test_only_the_ratios_of_weights_count(analyse):
    plain, weighted = analyse(X, Y), analyse(X, Y, sample_weight=WEIGHTS)
    pd.testing.assert_frame_equal(analyse(X, Y, sample_weight=np.full(600, 7)), plain, check_exact=True)
    pd.testing.assert_frame_equal(analyse(X.assign(w=WEIGHTS), Y, sample_weight=1000 * WEIGHTS), weighted)
    assert not weighted.equals(plain)
    with pytest.raises(FairbenchError, match="negative"):
        analyse(X, Y, sample_weight=WEIGHTS - 1)


def test_a_row_of_weight_zero_counts_for_nothing_and_still_has_a_twin():
    weights = np.where(X.index < 100, 0, WEIGHTS)
    found = audit(rule, ADAPTER, X, Y.mask(X.index < 100, 1e6), sample_weight=weights)
    without = audit(rule, ADAPTER, X[100:], Y[100:], sample_weight=weights[100:])
    assert found.findings[:3] == without.findings[:3] and found.people.notna().all(axis=None)
    pd.testing.assert_frame_equal(found.most_affected, without.most_affected)


def test_the_total_has_a_survey_estimators_interval_which_widens_with_uneven_weights():
    widths = []
    for weights in (WEIGHTS, WEIGHTS**2):
        total = decompose_gap(ADAPTER, X, Y, sample_weight=weights).loc["total"]
        survey = sm.WLS(Y, sm.add_constant(1 - X["A"]), weights).fit(cov_type="HC1")
        widths.append(total["high"] - total["low"])
        assert total["estimate"] == pytest.approx(survey.params["A"])
        assert widths[-1] == pytest.approx(np.ptp(survey.conf_int().loc["A"]), rel=0.1)
    assert widths[1] > 1.1 * widths[0]


def test_a_sample_drawn_by_group_and_outcome_gives_the_populations_parts():
    sem = Confounded()
    (rows, weights), truth = drawn_unevenly(sem, 8000, 0), true_parts(sem, 200_000)
    arguments = sem.spec.adapter(random_state=0), rows.drop(columns="Y"), rows["Y"]
    np.testing.assert_allclose(decompose_gap(*arguments, sample_weight=weights)["estimate"], truth, atol=0.15)
    assert abs(decompose_gap(*arguments)["estimate"] - truth)["direct"] > 0.5


def test_who_is_affected_is_weighted_and_counts_are_called_rows():
    found, others = audit(rule, ADAPTER, X, sample_weight=WEIGHTS), X["A"] == 1
    share, kinds = np.average(found.people["flip_chance"][others], weights=WEIGHTS[others]), found.most_affected
    assert kinds["share"] @ kinds["flip_chance"] == pytest.approx(share) and kinds["people"].sum() == 300
    direct = np.average((rule(X.assign(A=0)) != rule(X))[others], weights=WEIGHTS[others])
    assert f"of the 300 rows outside it: {direct:.1%} by weight" in str(found) and f"about {share:.0%} of" in str(found)


def test_a_column_of_weights_reaches_a_model_only_if_it_needs_it():
    rows = X.assign(w=WEIGHTS)
    found = audit(lambda seen: rule(seen) & ("w" not in seen), ADAPTER, rows, sample_weight=rows["w"])
    assert (found.people["value"] == rule(X)).all()
    with pytest.warns(FairbenchWarning, match="needs w, which holds the sampling weights"):
        audit(LinearRegression().fit(rows, Y), ADAPTER, rows, sample_weight=rows["w"])


def test_the_checks_see_the_population_and_not_how_it_was_sampled():
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"A": rng.integers(0, 2, 3000), "Z": rng.normal(size=3000), "W": rng.normal(size=3000)})
    chances = np.where((rows["Z"] > 0) & (rows["A"] == 1), 0.3, 1)
    kept, adapter = rng.random(3000) < chances, FairAdapter({"W": ["A", "Z"]}, "A", 0, random_state=0)
    assert "'Z' depends on 'A'" in str(check_assumptions(adapter, rows[kept]))
    assert check_assumptions(adapter, rows[kept], sample_weight=1 / chances[kept]).findings == []


def test_the_command_uses_the_specs_weight(cli, workdir):
    frame = loans_frame(600)
    frame["w"] = np.where(frame.index < 20, 0, 1 + 3 * frame["repaid"] * (frame["sex"] == "Male"))
    frame.to_csv("loans.csv", index=False)
    (workdir / "loans.yaml").write_text(LOANS_SPEC + "weight: w\n")
    said = " ".join(cli("audit", "loans.csv", "--spec", "loans.yaml", "--show-rows", "2").split())
    men = frame[frame["sex"] == "Male"]
    assert f"positive for {np.average(men['repaid'], weights=men['w']):.1%} in the group Male" in said
    assert "20 rows with a weight of 0 left out" in said and "use the weights in 'w', and counts are of rows" in said
    assert "… at 0.7" in (workdir / "audit.html").read_text(encoding="utf-8")


@pytest.mark.filterwarnings("ignore::fairbench.FairbenchWarning")
def test_one_heavy_row_does_not_make_an_effect_of_a_coin_toss():
    adapter, misses = FairAdapter(ADAPTER.graph, "A", 0, "Y", engine="linear", random_state=0), 0
    for seed in range(20):
        rng = np.random.default_rng(seed)
        rows = pd.DataFrame({"A": np.arange(200) % 2, "W": rng.normal(size=200)})
        weights = np.where(rows.index == 1, 1000, 1)
        parts = decompose_gap(adapter, rows, rows["W"] + rng.normal(size=200), sample_weight=weights)
        misses += ((parts["low"] > 0) | (parts["high"] < 0)).any()
    assert misses <= 2
    rates = decompose_gap(adapter, rows, rows["W"] > 0, sample_weight=weights)
    assert rates.loc["total", ["low", "high"]].tolist() == [-1, 1]
