"""`auto` moves no one without evidence, and still removes a real effect of any shape."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from scipy.special import ndtr
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.model_selection import cross_val_score

from fairbench import CausalGraph, FairAdapter
from fairbench.datasets import Planted, load_law
from fairbench.engines import Sample
from fairbench.engines.choosing.cells import Cells
from fairbench.engines.choosing.evidence import RankFit
from fairbench.engines.models.marginal import Frequencies


def people(n, seed):
    """Skewed, counted, zero-inflated, top-coded and unordered columns that depend on each other."""
    rng = np.random.default_rng(seed)
    age = rng.integers(18, 70, n)
    skill = rng.normal(size=n) - ((age - 45) / 20) ** 2
    return pd.DataFrame(
        {
            "age": age,
            "score": np.exp(skill / 2),
            "children": rng.poisson(np.exp(-(((age - 40) / 15) ** 2))),
            "job": np.array(list("dbeac"))[np.digitize(skill + rng.normal(size=n), [-2, -1, 0, 1])],
            "pay": np.minimum(np.exp(10 + skill / 2 + rng.normal(size=n) / 2), 4e4).round() * (rng.random(n) > 0.2),
            "code": rng.integers(0, 60, n).astype(str),
        }
    )


def adapter_for(X, **settings):
    return FairAdapter(CausalGraph.from_order(["A", *X.columns.drop("A")]), "A", 0, random_state=0, **settings)


def changed(X, twins):
    return (twins != X).drop(columns="A")[X["A"] != 0]


@pytest.mark.parametrize("shares", [[0.5, 0.5], [0.97, 0.03], [0.1] * 10], ids=["halves", "small", "many"])
def test_with_no_effect_the_twin_is_the_person(shares):
    moved = []
    for seed in range(6):
        X = people(1500, seed).assign(A=np.random.default_rng(seed + 99).choice(len(shares), 1500, p=shares))
        adapter = adapter_for(X)
        cells = changed(X, adapter.fit_transform(X))
        assert cells.any(axis=None) == (adapter.engines_["effect"] != "none").any()
        moved.append(cells.mean(axis=None))
    assert np.median(moved) == 0 and np.mean(moved) < 0.1


def test_only_the_group_and_the_columns_with_an_effect_move():
    X = people(6000, 0)[["age", "children", "score"]].assign(A=np.arange(6000) % 4)
    real = X["score"].copy()
    X.loc[X["A"] == 2, "score"] *= 0.7
    twins = adapter_for(X).fit_transform(X)
    cells = changed(X, twins).groupby(X["A"]).mean()
    assert cells.loc[2, "score"] > 0.99 and cells.sum().sum() == cells.loc[2, "score"]
    assert np.log(twins["score"] / real)[X["A"] == 2].abs().mean() < 0.04


ODD_EFFECTS = {
    "two lumps, with the same mean and variance": lambda c, d, e: 0.95 * np.sign(e) + 0.25 * e,
    "in a band of a parent": lambda c, d, e: e - 1.5 * (np.abs(c - 0.5) < 0.4),
    "by the signs of two parents": lambda c, d, e: e + 0.8 * np.sign(c * d),
    "a spread that follows a parent": lambda c, d, e: e * np.exp(0.6 * np.tanh(2 * c)),
    "a ceiling that follows a parent": lambda c, d, e: e - 0.8 * np.maximum(e - c / 2, 0),
}


@pytest.mark.parametrize("form", [lambda v: v, lambda v: np.maximum(v, -0.5).round(1)], ids=["smooth", "tied"])
@pytest.mark.parametrize("effect", ODD_EFFECTS)
def test_an_effect_of_any_shape_is_removed(effect, form):
    rng = np.random.default_rng(0)
    A, (c, d, e) = rng.integers(0, 2, 12_000), rng.normal(size=(3, 12_000))
    X = pd.DataFrame({"A": A, "c": c, "d": d, "v": form(np.where(A, ODD_EFFECTS[effect](c, d, e), e))})
    new = X[6000:]
    twins = FairAdapter({"v": ["A", "c", "d"]}, "A", 0, random_state=0).fit(X[:6000]).transform(new)
    model = HistGradientBoostingClassifier(max_iter=30, max_leaf_nodes=12)
    before, after = (
        cross_val_score(model, rows[["c", "d", "v"]], new["A"], scoring="roc_auc", cv=2).mean() for rows in (new, twins)
    )
    assert before > 0.56 and after - 0.5 < max(0.035, (before - 0.5) / 3), (before, after)


@pytest.mark.parametrize("kind", ["two categories", "a number and a category", "forty levels"])
def test_an_effect_that_follows_a_category_is_removed(kind):
    rng = np.random.default_rng(0)
    A, c, e = rng.integers(0, 2, 6000), *rng.normal(size=(2, 6000))
    first, second = rng.integers(0, 40 if kind == "forty levels" else 4, 6000), rng.integers(0, 4, 6000)
    signs = (-1.0) ** first * {"two categories": (-1.0) ** second, "a number and a category": c}.get(kind, 1)
    X = pd.DataFrame({"A": A, "c": c, "first": first.astype(str), "second": second.astype(str), "v": e + A * signs})
    adapter = FairAdapter({"v": ["A", "c", "first", "second"]}, "A", 0, random_state=0, kinds={"first": "nominal"})
    assert np.sqrt(((adapter.fit_transform(X)["v"] - e)[A == 1] ** 2).mean()) < 0.4  # doing nothing gives 1


def test_small_groups_that_differ_only_between_them_are_moved():
    gaps = []
    for seed in range(4):
        A = np.r_[np.zeros(1000, int), np.repeat(np.arange(1, 41), 30)]
        X = pd.DataFrame({"A": A, "v": np.random.default_rng(seed).normal(size=len(A)) - 0.4 * (A % 2)})
        twins = adapter_for(X).fit_transform(X)["v"]
        gaps.append(twins[A == 0].mean() - twins[A % 2 == 1].mean())
    assert np.abs(gaps).max() < 0.2  # 0.4 before


@pytest.mark.parametrize("zeros", [0, 0.2])
def test_one_outlier_flings_no_one_elses_twin_and_stays_one(zeros):
    rng = np.random.default_rng(0)
    A, real = np.arange(1000) % 2, rng.lognormal(3, 0.5, 1000) * (rng.random(1000) >= zeros)
    X = pd.DataFrame({"A": A, "v": np.r_[1e6, 1e6, (real / 1.35**A)[2:]]})
    twins = adapter_for(X).fit_transform(X)["v"]
    assert twins[2:].max() < 2 * real.max() and 0.9e6 < twins[1] < 1.5e6


@pytest.mark.parametrize("noise", [0.03, 0.1, 0.2])
def test_zeros_with_causes_of_their_own_stay_and_the_rest_follows_its_parent(noise):
    rng = np.random.default_rng(0)
    A, real = rng.integers(0, 2, 3000), rng.lognormal(size=3000)
    ratio = rng.lognormal(0, noise, 3000) * (rng.random(3000) > 0.1)
    X = pd.DataFrame({"A": A, "x": real / 1.7**A, "v": ratio * real / 1.7**A})
    twins = adapter_for(X).fit_transform(X)
    assert ((twins["v"] - ratio * twins["x"]).abs() > 0.15 * twins["x"]).mean() < 0.02


def test_one_category_among_many_is_brought_to_the_baselines_share():
    rng = np.random.default_rng(0)
    A, level = rng.integers(0, 2, 8000), rng.integers(0, 60, 8000)
    X = pd.DataFrame({"A": A, "v": np.char.add("job", np.where(A * (rng.random(8000) < 0.05), 17, level).astype(str))})
    shares = (adapter_for(X).fit_transform(X)["v"] == "job17").groupby(A).mean()
    assert shares[1] == pytest.approx(shares[0], abs=0.012)  # 0.05 apart before


def test_law_schools_small_groups_get_the_baselines_distribution():
    data = load_law(pooled=False)
    twins = data.spec.adapter(random_state=0).fit_transform(data.X, data.y)
    baseline = data.X[data.X["race"] == "White"]
    for _, rows in twins.groupby(data.X["race"], observed=True):
        for name in ("ugpa", "lsat"):
            assert stats.ks_2samp(rows[name], baseline[name]).pvalue > 0.01


def test_planted_twins_are_nearer_than_doing_nothing_and_than_a_model_for_each_group():
    data = load_law(outcome="first_year_grade").frame.query("race == 'White'").head(6000)
    errors = []
    for disadvantage in ("shift", "spread", "ceiling", "subgroup"):
        world = Planted(data.assign(y=data["lsat"] > 37), ["ugpa", "lsat", "first_year_grade", "y"], disadvantage)
        train, test = world.X[:4000], world.X[4000:]
        adapters = (world.spec.adapter(engine=engine, random_state=0) for engine in ("auto", "binned_forest"))
        errors.append([world.twin_error(rows) for rows in (test, *(a.fit(train).transform(test) for a in adapters))])
    nothing, auto, forests = np.transpose(errors)
    assert (auto < 0.5 * nothing).all() and auto.mean() < 0.9 * forests.mean()


def test_no_twin_passes_a_top_code_and_those_on_it_are_exactly_on_it():
    rng = np.random.default_rng(0)
    A, c = rng.integers(0, 2, 6000), rng.normal(size=6000)
    pay = np.float32(np.clip(2e4 + 6e3 * (c + rng.standard_t(3, 6000) / 2 - A / 2), 0, 25564.67))
    X = pd.DataFrame({"A": A, "c": c, "pay": np.where(rng.random(6000) < 0.3, 0, pay).astype(float)})
    twins, top = adapter_for(X).fit_transform(X)["pay"], X["pay"].max()
    assert twins.max() == top
    assert (twins[A == 1] == top).mean() == pytest.approx((twins[A == 0] == top).mean(), abs=0.025)


def test_the_rank_model_equals_a_direct_ordered_probit():
    rng = np.random.default_rng(0)
    X = rng.integers(0, 2, (3000, 3)).astype(float)
    codes = np.digitize(X @ [0.8, -0.5, 0.3] + rng.normal(size=3000), [-0.3, 0.9])

    def table(parameters):
        return ndtr(np.r_[-np.inf, parameters[:2], np.inf] - (X @ parameters[2:])[:, None])

    def loss(parameters):
        return -np.log(np.diff(table(parameters))[np.arange(3000), codes].clip(1e-12)).mean()

    sample = Sample(X, codes + 0.0, np.zeros(3, bool), 3, (), np.arange(3000), 0)
    fit = RankFit(Cells(sample, Frequencies(sample.values, 3), np.arange(3.0), grouped=False))
    best = optimize.minimize(loss, [-1, 1, 0, 0, 0]).x
    np.testing.assert_allclose(fit.distribution().cumulative(X, 3), table(best)[:, 1:], atol=4e-3)

    # The compiled information is the likelihood's own curvature.
    direction = rng.normal(size=len(fit.point)) / 50
    fit._solve()
    values = [fit._likelihood(fit.point + step * direction)[0] for step in (-1, 0, 1)]
    assert direction @ fit.hessian @ direction == pytest.approx(-np.diff(values, 2)[0], rel=0.03)


@pytest.mark.parametrize("n", [20, 60])
def test_tiny_tables_and_constant_columns_are_adapted(n):
    X = people(n, 0).drop(columns="code").assign(A=np.arange(n) % 2, same=1.5, rare=np.arange(n) == 0)
    twins = adapter_for(X).fit_transform(X)
    assert twins.notna().all(axis=None) and (twins["same"] == 1.5).all()
