"""Twins obey the table's rules. The truth is pandas' own arithmetic, or a known counterfactual."""

import pickle

import numpy as np
import pandas as pd
import pytest
from rules import in_order
from scipy.stats import ks_2samp
from sklearn.linear_model import LinearRegression

from fairbench import (
    CausalGraph,
    FairAdapter,
    FairbenchError,
    FairbenchWarning,
    TwinMixtureRegressor,
    audit,
    check_assumptions,
    decompose_gap,
)
from fairbench.adapt.worlds import in_world
from fairbench.estimators.adapter import adaptation_of

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def students(n=1200, seed=0):
    rng = np.random.default_rng(seed)
    g = np.arange(n) % 2
    jc = np.round(np.maximum(rng.normal(1 + 0.6 * g, 1), 0), 2)
    univ = np.round(np.maximum(rng.normal(2 - g - 0.3 * jc, 1.5), 0), 2)
    return pd.DataFrame(
        {"g": g, "jc": jc, "univ": univ, "total": (jc + univ).round(2), "y": rng.normal(univ - 0.3 * g)}
    )


def workers(n=1600, seed=0):
    rng = np.random.default_rng(seed)
    g = np.arange(n) % 2
    works = rng.random(n) < 0.8 - 0.4 * g
    columns = {
        "g": g,
        "status": np.where(works, "employed", rng.choice(["retired", "student"], n)),
        "hours": np.where(works, rng.normal(40 - 6 * g, 8).round(), np.nan),
        "sector": np.where(works & (rng.random(n) < 0.9 - 0.3 * g), rng.choice(["public", "private"], n), None),
    }
    return pd.DataFrame(columns).assign(days=lambda d: d.hours / 8, y=rng.normal(size=n))


def bills(n=3000, seed=0):
    rng = np.random.default_rng(seed)
    g = np.arange(n) % 2
    bill = np.round(rng.lognormal(7 - 0.4 * g, 0.5))
    share = np.where(rng.random(n) < 0.15 + 0.3 * g, 1, rng.beta(4 - 2.5 * g, 1.2))
    return pd.DataFrame({"g": g, "bill": bill, "paid": np.round(bill * share), "y": rng.normal(size=n)})


def fitted(table, **options):
    return in_order(table, **options).fit(table.drop(columns="y"), table["y"])


def new_rows(make):
    return make(seed=1).drop(columns="y")


def all_twins(adapter, X):
    """Those that the mixture and the audit average over."""
    adaptation = adaptation_of(adapter)
    return in_world(adaptation, X, adaptation.encode_anonymous(X), 0, 16)


@pytest.mark.parametrize("order", ["g jc univ total y", "g total jc univ y", "g jc total univ y"])
def test_a_sum_is_computed_and_changes_nothing_else_wherever_it_is_listed(order):
    table, X = students()[order.split()], new_rows(students)
    adapter = pickle.loads(pickle.dumps(fitted(table)))
    twins = adapter.transform(X)
    assert list(adapter.rules_["rule"]) == ["total = jc + univ"] and "total" not in adapter.engines_.index
    for frame in (twins, all_twins(adapter, X).twins):
        assert (frame.total == (frame.jc + frame.univ).round(2)).all()
    assert twins[X.g == 0].equals(X[X.g == 0]) and (twins.total != X.total).mean() > 0.3
    assert twins.drop(columns="total").equals(fitted(table.drop(columns="total")).transform(X.drop(columns="total")))


def test_a_declared_rule_holds_under_a_named_engine_which_finds_none():
    table = students().rename(columns={"jc": "junior college"}).astype({"total": np.float32})
    X = table.drop(columns="y")

    def share(**options):
        twins = fitted(table, engine="linear", **options).transform(X)
        assert twins.dtypes.equals(X.dtypes)
        return np.isclose(twins.total, twins["junior college"] + twins.univ)[X.g == 1].mean()

    assert share(derived={"total": "`junior college` + univ"}) == 1 and share() < 0.9


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"derived": {"total": "jc - univ"}}, r"holds in only \d+% of the rows"),
        ({"derived": {"total": "jc + univ", "univ": "total - jc"}}, "go in a circle"),
        ({"derived": {"total": "total + 1"}}, "go in a circle"),
        ({"derived": {"totl": "jc + univ"}}, "Did you mean 'total'"),
        ({"derived": {"total": "y + univ"}}, "needs the outcome"),
        ({"derived": {"g": "jc > 1"}}, "is protected"),
        ({"derived": {"total": 3}}, "must be text"),
        ({"derived": "total = jc + univ"}, "maps variables"),
        ({"derived": {"total": "jc / (univ - univ)"}}, "no result in any"),
        ({"find_rules": "no"}, "value of find_rules"),
    ],
)
def test_a_bad_declaration_is_refused(options, complaint):
    with pytest.raises(FairbenchError, match=complaint):
        fitted(students(200), **options)


def test_a_computed_resolver_stays_and_is_reported():
    with pytest.warns(FairbenchWarning, match="total = jc \\+ univ.*is a resolver"):
        adapter = fitted(students(), resolvers=["total"])
    X = new_rows(students)
    assert adapter.transform(X).total.equals(X.total) and not adapter.rules_["kept"].any()


def test_a_computed_outcome_is_reported_and_never_an_input():
    table = students().drop(columns="y").rename(columns={"total": "y"})
    with pytest.warns(FairbenchWarning, match="outcome is computed from features: y = jc \\+ univ"):
        twins, labels = in_order(table).fit_adapt(table.drop(columns="y"), table["y"])
    assert np.allclose(labels, twins.jc + twins.univ)


def test_a_new_row_that_breaks_a_rule_is_counted_and_a_blank_input_changes_nothing():
    adapter, X = fitted(students()), new_rows(students)
    X.loc[[0, 1], "total"], X.loc[3, "jc"], X.loc[5, "total"] = 99, np.nan, np.nan
    with pytest.warns(FairbenchWarning, match="does not hold in 2 rows"):
        twins = adapter.transform(X)
    assert twins.total[0] == 99 and twins.total[1] == pytest.approx(twins.jc[1] + twins.univ[1])
    assert twins.total[3] == X.total[3] and np.isnan(twins.total[5])


def test_a_ratio_has_the_tables_own_value_after_a_division_by_zero():
    table = students().assign(total=lambda d: (d.jc / d.univ).where(d.univ > 0, 0))
    twins = fitted(table).transform(table.drop(columns="y"))
    assert np.allclose(twins.total, (twins.jc / twins.univ).where(twins.univ > 0, 0))


def test_where_an_input_is_blank_a_computed_column_is_modelled():
    table = students(3000).assign(univ=lambda d: d.univ.mask(d.index % 3 == 0) + 0, total=lambda d: d.total + 3 * d.g)
    table["jc"] += 3 * table.g
    twins = fitted(table).transform(table.drop(columns="y"))
    assert np.allclose(twins.total.mask(twins.univ.isna()), twins.jc + twins.univ, equal_nan=True)
    assert abs(twins.total[twins.univ.isna()].groupby(table.g).mean().diff()[1]) < 0.3


def test_shares_of_a_whole_leave_no_negative_remainder():
    rng, g = np.random.default_rng(0), np.arange(1500) % 2
    parts = rng.gamma(np.where(g[:, None], [1, 2, 4], [5, 3, 0.8]))
    table = pd.DataFrame((100 * parts / parts.sum(axis=1, keepdims=True))[:, :2].round(1), columns=["a", "b"])
    table = table.assign(g=g, c=(100 - table.a - table.b).round(1), y=rng.normal(size=1500))[[*"gabcy"]].query("c >= 0")
    twins = fitted(table).transform(table.drop(columns="y"))[[*"abc"]]
    assert np.allclose(twins.sum(axis=1), 100) and twins.min().min() >= 0


def test_a_bound_and_a_rule_of_some_rows_leave_twins_like_the_baseline():
    adapter, X = fitted(bills()), new_rows(bills)
    twins, world, is_baseline = adapter.transform(X), all_twins(adapter, X), X.g == 0
    assert set(adapter.rules_["rule"]) == {"paid is at most bill", "paid = bill in some rows"}
    assert (twins.paid <= twins.bill).all() and (world.twins.paid <= world.twins.bill).all()
    in_full = twins.paid == twins.bill
    for chances in (in_full, world.mean((world.twins.paid == world.twins.bill).to_numpy(float))):
        assert chances[~is_baseline].mean() == pytest.approx(
            bills().query("g == 0").eval("paid == bill").mean(), abs=0.035
        )
    shares = twins.paid / twins.bill
    assert ks_2samp(shares[is_baseline], shares[~is_baseline]).statistic < 0.07


def test_a_bound_between_counts_is_kept():
    rng, g = np.random.default_rng(0), np.arange(2000) % 2
    size = 1 + rng.poisson(3 - 1.5 * g)
    table = pd.DataFrame({"g": g, "size": size, "children": rng.binomial(size - 1, 0.8 - 0.3 * g), "y": g})
    table["y"] = rng.normal(size=len(g))
    for transport in ("monotone", "zero_one"):
        adapter, X = fitted(table, transport={"children": transport}), table.drop(columns="y")
        for twins in (adapter.transform(X), all_twins(adapter, X).twins):
            assert (twins.children < twins["size"]).all() and twins.children.min() == 0


def test_blanks_stay_by_default_and_a_warning_says_that_they_tell():
    with pytest.warns(FairbenchWarning) as caught:
        adapter = fitted(workers())
    assert any("blank differs between the groups in 'hours'" in str(each.message) for each in caught)
    X = new_rows(workers)
    assert adapter.transform(X).isna().equals(X.isna())


@pytest.mark.parametrize("dtype", [float, "Int64"])
def test_adapted_blanks_follow_their_rule_and_the_baseline(dtype):
    adapter, X = fitted(workers(), adapt_missing=True), new_rows(workers).astype({"hours": dtype})
    twins = adapter.transform(X)
    for frame in (twins, all_twins(adapter, X).twins):
        assert frame.hours.notna().equals(frame.status == "employed")
        assert np.allclose(frame.days, frame.hours.astype(float) / 8, equal_nan=True)
    assert twins[X.g == 0].equals(X[X.g == 0]) and twins.dtypes.equals(X.dtypes)
    by_group = twins.assign(has_sector=twins.sector.notna()).groupby(X.g)[["hours", "has_sector"]].mean().diff().iloc[1]
    assert abs(by_group.hours) < 1.5 and abs(by_group.has_sector) < 0.07


def test_an_unseen_level_is_no_blank_and_a_batch_of_blanks_can_be_filled():
    adapter, X = fitted(workers(), adapt_missing=True), new_rows(workers).query("g == 1")
    with pytest.warns(FairbenchWarning, match="not seen in training"):
        assert (adapter.transform(X.assign(sector="charity")).sector == "charity").all()
    assert set(adapter.transform(X.assign(sector=np.nan)).sector.dropna()) == {"public", "private"}


def test_a_column_that_applies_to_one_group_is_blank_in_the_twins_of_the_other():
    table = students().drop(columns="total").assign(univ=lambda d: d.univ.where(d.g == 1))
    assert fitted(table, adapt_missing=True).transform(table.drop(columns="y")).univ.isna().all()


def test_a_rule_between_siblings_is_kept():
    graph = CausalGraph.from_tiers(["g", ["paid", "bill"], "y"])
    twins = fitted(bills(), graph=graph).transform(X := new_rows(bills))
    assert (twins.paid <= twins.bill).all() and 0.1 < (twins.paid == twins.bill)[X.g == 1].mean() < 0.2


def test_a_computed_column_has_no_share_of_a_gap():
    table = students()[["g", "total", "jc", "univ", "y"]]
    X, y, adapter = table.drop(columns="y"), table["y"], in_order(table)
    without = decompose_gap(in_order(table.drop(columns="total")), X.drop(columns="total"), y, by_mediator=True)
    pd.testing.assert_frame_equal(decompose_gap(adapter, X, y, by_mediator=True), without)
    seen = []
    found = audit(lambda rows: seen.append(rows) or rows.total, adapter, X, y)
    assert list(found.mediators.index) == ["jc", "univ"]
    assert all(np.allclose(rows.total, rows.jc + rows.univ) for rows in seen)


def test_a_product_with_the_group_is_a_direct_effect():
    table = students().assign(total=lambda d: d.g * d.jc)
    X = table.drop(columns="y")
    parts = audit(lambda rows: rows.total, in_order(table), X).decomposition["estimate"]
    assert parts["direct"] == pytest.approx(-X.jc[X.g == 1].mean())


def test_the_mixture_asks_only_about_twins_that_could_exist():
    class Strict(LinearRegression):
        def predict(self, X):
            assert np.allclose(X.total, X.jc + X.univ)
            return super().predict(X)

    table = students(400)
    model = TwinMixtureRegressor(in_order(table), Strict(), encode=False).fit(table.drop(columns="y"), table["y"])
    assert model.predict(new_rows(students)).std() > 0.1


def test_the_checks_say_when_twins_reveal_the_group_more_than_rows():
    rng, g = np.random.default_rng(0), np.arange(3000) % 2
    table = pd.DataFrame({"g": g, "a": rng.integers(0, 8, 3000) + (rng.random(3000) < 0.2 * g)})
    table = table.assign(b=table.a * 5 % 9, y=rng.normal(size=3000))
    graph, X = CausalGraph({"a": ["g"], "b": ["g"], "y": ["a"]}), table.drop(columns="y")
    for engine, is_said in (("linear", True), ("auto", False)):
        checks = check_assumptions(FairAdapter(graph, "g", 0, "y", engine=engine, random_state=0), X, table["y"])
        assert ("Twins reveal the group more than the original rows did" in str(checks)) == is_said


def test_with_no_effect_of_the_group_a_twin_is_the_person():
    table = pd.concat([bills(1500), students(1500).iloc[:, 1:4], workers(1500).iloc[:, 1:5]], axis=1)
    table = pd.concat([table.assign(g=0), table.assign(g=1)], ignore_index=True)
    table["y"] = table.pop("y")
    adapter, X = fitted(table, adapt_missing=True), table.drop(columns="y")
    assert set(adapter.rules_["kind"]) == {"computed", "bound", "some rows", "blank"}
    for twins in (adapter.transform(X), all_twins(adapter, X).twins):
        assert twins.equals(X.assign(g=0))


def test_a_computed_twin_has_the_very_digits_of_real_rows_with_its_inputs():
    table = students().drop(columns=["univ", "total"]).assign(jc=lambda d: (d.jc * 4).round() / 4)
    table.insert(2, "centred", (table.jc - 1.2345678912).map("{:.8g}".format).astype(float))
    twins = fitted(table).transform(table.drop(columns="y")).query("jc in @table.jc")
    assert (twins.centred == twins.jc.map(table.groupby("jc").centred.first())).all()


def test_a_computed_column_keeps_its_bound_where_an_input_is_blank():
    table = bills(1200).assign(part=lambda d: d.bill.where(d.index % 5 > 1))[["g", "paid", "part", "bill", "y"]]
    table["paid"] *= 0.99
    adapter, X = fitted(table, derived={"bill": "part"}), table.drop(columns="y")
    for twins in (adapter.transform(X), all_twins(adapter, X).twins):
        assert (twins.paid < twins.bill).all()


def test_the_two_bounds_of_a_column_stay_in_order():
    rng, g = np.random.default_rng(4), np.arange(200) % 2
    high = rng.lognormal(5 + 0.6 * g, 0.5).round()
    low = (high * rng.beta(2, 2, 200)).round()
    offer = np.where(rng.random(200) < 0.5, low, high)
    table = pd.DataFrame({"g": g, "low": low, "high": high, "offer": offer, "y": rng.normal(size=200)})
    adapter = fitted(table, graph=CausalGraph.from_tiers([["g", "low"], "high", "offer", "y"]))
    twins = adapter.transform(table.drop(columns="y"))
    assert "high" not in set(adapter.rules_["column"])  # too few rows show that bound by itself
    assert twins.offer.between(twins.low, twins.high).all()


def test_the_checks_take_a_column_that_is_blank_in_all_twins():
    table = students(400).drop(columns="total").assign(univ=lambda d: d.univ.where(d.g == 1))
    checks = check_assumptions(in_order(table, adapt_missing=True), table.drop(columns="y"), table["y"])
    assert list(checks.predictability["auc"]) == pytest.approx([1, 0.5], abs=0.12)
