import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import loans_frame

from fairbench import FairbenchError
from fairbench.datasets import Planted, SyntheticB
from fairbench.datasets.planted import DISADVANTAGES

ORDER = ["age", ["edu", "job"], "pay", "repaid"]


@pytest.fixture(scope="module")
def table():
    frame = loans_frame(3000).astype({"job": "category", "edu": "Int64", "repaid": bool})
    frame.loc[::17, ["edu", "job", "pay"]] = None
    return frame.set_axis([f"p{i}" for i in range(3000)])


@pytest.fixture(scope="module")
def normal():
    rng = np.random.default_rng(0)
    x = rng.normal(size=20_000)
    return pd.DataFrame({"x": x, "y": 0.6 * x + 0.8 * rng.normal(size=20_000)})


@pytest.mark.parametrize("disadvantage", DISADVANTAGES)
def test_real_rows_are_the_true_twins_and_planted_ones_could_be_real(table, disadvantage):
    world = Planted(table, ORDER, disadvantage)
    real, rows = table[["age", "edu", "job", "pay", "repaid"]], world.frame.drop(columns="A")
    is_moved = world.frame["A"] == 1
    pd.testing.assert_frame_equal(world.counterfactual().drop(columns="A"), real)
    pd.testing.assert_frame_equal(rows[~is_moved], real[~is_moved])
    pd.testing.assert_frame_equal(world.counterfactual(1)[is_moved], world.frame[is_moved])
    assert rows.dtypes.equals(real.dtypes) and rows.isna().equals(real.isna())
    assert all(rows[name].dropna().isin(real[name]).all() for name in real)
    assert world.twin_error(real) == 0
    assert (world.twin_error(world.X) > 0.1) == (disadvantage != "none") == (not rows.equals(real))


def test_a_shift_has_its_size_and_is_passed_on_by_the_slope(normal):
    for sign in (1, -1):
        world = Planted(normal.assign(x=sign * normal["x"]), ["x", "y"], size=0.5)
        moves = (world.frame - world.counterfactual())[world.frame["A"] == 1].mean()
        assert moves[["x", "y"]].tolist() == pytest.approx([-0.5 * sign, -0.3], abs=0.02)
    assert world.twin_error(world.X) == pytest.approx(0.5, abs=0.02)


def test_a_spread_narrows_and_a_ceiling_spares_the_lower_half(normal):
    assert Planted(normal, ["x", "y"], "spread", 1.0).counterfactual(1)["x"].std() == pytest.approx(0.5, abs=0.02)
    capped, is_low = Planted(normal, ["x", "y"], "ceiling", 0.5).counterfactual(1)["x"], normal["x"] < -0.05
    assert capped[is_low].equals(normal["x"][is_low])
    assert capped[~is_low].mean() == pytest.approx(normal["x"][~is_low].mean() / 2, abs=0.03)


def test_ranks_are_kept_as_asked_and_the_distribution_stays(normal):
    other = Planted(normal, ["x", "y"], "none", rank_correlation=0.7).counterfactual(1)
    assert np.corrcoef(other["x"], normal["x"])[0, 1] == pytest.approx(0.7, abs=0.02)
    assert stats.ks_2samp(other["y"], normal["y"]).statistic < 0.015
    assert other["x"].corr(other["y"]) == pytest.approx(0.6, abs=0.02)


def test_a_held_resolver_passes_nothing_on(normal):
    world = Planted(normal, ["x", "y"])
    pd.testing.assert_frame_equal(world.counterfactual(resolvers=["x"])[["x", "y"]], world.frame[["x", "y"]])


def test_one_seed_gives_one_world(table):
    first, again, other = (Planted(table, ORDER, seed=seed).frame for seed in (1, 1, 2))
    assert first.equals(again) and not first.equals(other)


@pytest.mark.parametrize(
    ("message", "settings"),
    [
        ("'pai' in `order` is not a column", {"order": ["age", "pai"]}),
        ("at least one feature", {"order": ["age"]}),
        ("Name the new column", {"protected": "age"}),
        ("'ceiling'", {"disadvantage": "cieling"}),
        ("No feature is a category", {"order": ["age", "pay"], "disadvantage": "categories"}),
        ("between 0 and 1", {"rank_correlation": 1.5}),
        ("0 or more", {"size": "big"}),
    ],
)
def test_bad_settings_are_named(table, message, settings):
    with pytest.raises(FairbenchError, match=message):
        Planted(table, **{"order": ORDER} | settings)


def test_twins_under_other_labels_or_with_gaps_are_refused(table):
    world = Planted(table, ORDER)
    with pytest.raises(FairbenchError, match="by the index"):
        world.twin_error(world.X.reset_index(drop=True))
    with pytest.raises(FairbenchError, match="Some twins have no 'job'"):
        world.twin_error(world.X.assign(job="baker"))


def test_a_subgroup_is_one_that_the_table_shows(normal):
    table = normal.assign(b=normal["y"] > 0.8)
    changes = Planted(table, ["b", "x", "y"], "subgroup").counterfactual(1)[["b", "x"]] != table[["b", "x"]]
    assert not changes["b"].any() and changes["x"].groupby(table["b"]).mean().round(2).tolist() == [0, 1]


def test_a_hidden_cause_parts_the_groups_with_no_effect_and_biased_labels_change_no_feature():
    real = SyntheticB().sample(4000).drop(columns="A")
    confounded = Planted(real, list(real), "none", confounding=0.4)
    pd.testing.assert_frame_equal(confounded.frame[list(real)], real)
    assert real["X2"].groupby(confounded.frame["A"]).mean().diff().iloc[1] < -0.25
    biased = Planted(real, list(real), "none", label_bias=0.6)
    pd.testing.assert_frame_equal(biased.X.drop(columns="A"), real.drop(columns="Y"))
    lost = (real["Y"] - biased.y).groupby(biased.frame["A"])
    assert lost.min().tolist() == [0, 0] and lost.mean().tolist() == pytest.approx([0, 0.23], abs=0.04)
