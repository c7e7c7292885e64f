import numpy as np
import pandas as pd
import pytest
from hard_sems import ChangingShape, MixedPay, SmallGroup, StepsAndTails
from quantile_forest import RandomForestQuantileRegressor
from scipy import optimize, stats
from scipy.special import expit
from sklearn.linear_model import LogisticRegression
from support import make_sem, split, twin_errors

from fairbench import FairAdapter
from fairbench.columns.arrays import thin
from fairbench.datasets import Nonlinear, SyntheticA, SyntheticB
from fairbench.engines import BinnedForestEngine, Distribution, Engine, ForestEngine, LinearEngine, Sample
from fairbench.engines.choosing.selection import ENGINES, select
from fairbench.engines.models.forest_kernels import grow_tree
from fairbench.engines.models.marginal import Marginal

NAMED_ENGINES = [pytest.param(name, marks=[pytest.mark.neural] * (name == "neural")) for name in ENGINES]


def sample_of(parents, values, n_levels=None, point_masses=()):
    nominal = np.zeros(parents.shape[1], dtype=bool)
    return Sample(parents, values.astype(float), nominal, n_levels, point_masses, np.arange(len(values)), 0)


@pytest.fixture
def ordinal():
    rng = np.random.default_rng(0)
    X = rng.integers(0, 12, (1500, 2)).astype(float)
    return X, np.digitize(0.3 * X[:, 0] - 0.2 * X[:, 1] + rng.logistic(size=1500), [-1, 0.5, 2])


@pytest.mark.parametrize(
    ("sem", "targets"),
    [
        (SyntheticA(), dict.fromkeys(["X1", "X2", "X3", "X4", "X5"], 0.065)),
        (SyntheticB(), {"X3": 0.04}),
        (Nonlinear(), {"X1": 0.07, "X2": 0.14, "X3": 0.13}),
    ],
)
def test_auto_twins_are_close_to_the_true_counterfactuals(sem, targets):
    errors = sum(twin_errors(sem, seed=seed) for seed in range(2)) / 2
    assert (errors[list(targets)] <= pd.Series(targets)).all(), errors


def test_forest_twins_are_no_worse_than_the_r_packages():
    assert twin_errors(SyntheticA(), engine="forest").max() < 0.16
    assert (twin_errors(SyntheticB(), engine="forest")[["X1", "X2", "X3"]] < [0.16, 0.16, 0.625]).all()


@pytest.mark.parametrize("sem", [StepsAndTails(), ChangingShape(), SmallGroup()])
def test_auto_stays_good_where_a_linear_model_is_wrong(sem):
    auto, linear = (twin_errors(sem, engine=engine).drop(["A", "C"]) for engine in ("auto", "linear"))
    assert (auto < 0.8 * linear).all(), (auto, linear)


def test_a_jump_that_only_shows_in_an_interaction_is_found():
    sem = make_sem(
        {"X": ["A", "C", "D"], "Y": ["A"]},
        C=lambda v, u: u - 0.5,
        D=lambda v, u: u - 0.5,
        X=lambda v, u: (2 - v["A"]) * ((v["C"] > 0) ^ (v["D"] > 0)) + 0.5 * stats.norm.ppf(u),
        Y=lambda v, u: u > 0.5,
    )
    assert twin_errors(sem)["X"] < 0.15  # doing nothing gives 0.71


def test_error_falls_with_more_rows():
    small, middle, large = (twin_errors(Nonlinear(), n=n, engine="smooth")["X2"] for n in (500, 5000, 50_000))
    assert small > 1.5 * middle > 2.25 * large


def test_zero_inflated_pay_keeps_its_zeros_and_stays_positive():
    sem = MixedPay()
    X = split(sem, 20_000, 1)[0]
    twins = sem.spec.adapter(random_state=0).fit(*split(sem, 5000, 0)).transform(X)["pay"][X["A"] == 1]
    truth = sem.counterfactual(20_000, 1)["pay"][X["A"] == 1]
    assert twins.min() == 0
    assert (twins == 0).mean() == pytest.approx((truth == 0).mean(), abs=0.02)
    assert stats.ks_2samp(twins, truth).statistic < 0.03


@pytest.mark.parametrize("engine", ["auto", *NAMED_ENGINES])
def test_tails_keep_their_order(engine):
    sem = Nonlinear()
    adapter = sem.spec.adapter(engine=engine, resolvers=["X2", "X3", "Y"], random_state=0).fit(*split(sem, 2000, 0))
    far = pd.DataFrame({"A": 1, "C": 0.5, "X1": [-500, -30, -9, -5, 0, 4, 5, 9, 30, 500.0], "X2": 0.0, "X3": 1.0})
    twins = adapter.transform(far)["X1"]
    assert (np.diff(twins) > 0).all()
    assert twins.abs().max() < 2000  # an outlier is not flung much further out


def test_counts_beyond_the_training_maximum_keep_their_order():
    X = pd.DataFrame({"A": np.repeat([0, 1], 200), "n": np.random.default_rng(0).poisson(np.repeat([2, 3], 200))})
    twins = FairAdapter({"n": ["A"]}, "A", 0).fit(X).transform(pd.DataFrame({"A": 1, "n": [20, 30, 40]}))
    assert np.diff(twins["n"]).tolist() == [10, 10]


def test_auto_prefers_one_simple_model_and_reports_its_choice():
    adapter = SyntheticB().spec.adapter(random_state=0).fit(*split(SyntheticB(), 5000, 0))
    assert adapter.engines_.loc["X3", ["engine", "by_group", "rule"]].tolist() == ["linear", False, "CRPS"]
    assert adapter.engines_.loc["X3", "score"] == pytest.approx(1 / np.sqrt(np.pi), abs=0.02)  # a standard normal's
    assert not adapter.engine_scores_.query("variable == 'X3'")["by_group"].any()


@pytest.mark.parametrize("engine", NAMED_ENGINES)
@pytest.mark.parametrize("point_masses", [(), (0.0,)])
def test_quantile_inverts_cdf(engine, point_masses):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(800, 2))
    values = np.exp(0.5 * X[:, 0] + 0.4 * rng.normal(size=800)) * (rng.random(800) > 0.3 * len(point_masses))
    fitted = ENGINES[engine]().fit(sample_of(X, values, point_masses=point_masses))
    below, at = fitted.cdf(X, values)
    np.testing.assert_allclose(fitted.quantile(X, (below + at) / 2), values, atol=1e-6)


def test_training_quantiles_are_out_of_bag():
    rng = np.random.default_rng(0)
    X, values = rng.normal(size=(2000, 3)), rng.normal(size=2000)
    fit = select(ForestEngine(min_samples_leaf=2, n_estimators=100), sample_of(X, values), grouped=False).fit
    in_bag = fit.full.cdf(X, values)[1]
    held_out = fit.held_out.cdf(np.column_stack([X, np.arange(2000)]), values)[1]
    assert stats.kstest(held_out, "uniform").statistic < 0.05 < stats.kstest(in_bag, "uniform").statistic


def test_forest_kernel_equals_quantile_forests_own_answers(ordinal):
    X, codes = ordinal
    ours = ForestEngine(20, min_samples_leaf=15, max_features=1.0)._cross_fit(sample_of(X, codes, 4))
    library = RandomForestQuantileRegressor(20, min_samples_leaf=15, max_samples_leaf=None, random_state=0)
    library.fit(X, (codes - codes.mean()) / codes.std())
    keyed = np.column_stack([X, np.arange(len(X))])
    for table, out_of_bag in ((ours.full.cumulative(X, 4), False), (ours.held_out.cumulative(keyed, 4), True)):
        for code in range(4):
            values = np.full(len(X), (code + 0.5 - codes.mean()) / codes.std())
            ranks = library.quantile_ranks(X, values, kind="weak", aggregate_leaves_first=False, oob_score=out_of_bag)
            np.testing.assert_allclose(table[:, code], ranks, atol=1e-6)


def test_grown_tree_equals_a_plain_search(ordinal):
    X, codes = ordinal
    steps = codes[:, None] <= np.arange(3)

    def plain(rows):
        def loss(part):
            return steps[part].var(axis=0).sum() * len(part)

        splits = [
            (j, cut, rows[X[rows, j] <= cut], rows[X[rows, j] > cut]) for j in (0, 1) for cut in np.unique(X[rows, j])
        ]
        splits = [entry for entry in splits if min(len(entry[2]), len(entry[3])) >= 60]
        best = min(splits, key=lambda entry: loss(entry[2]) + loss(entry[3]), default=None)
        if best is None or loss(rows) - loss(best[2]) - loss(best[3]) <= 3 * loss(rows) / len(rows):
            return None
        return best[0], best[1], plain(best[2]), plain(best[3])

    bins = np.ascontiguousarray(X.T).astype(np.int64)
    feature, cut, left = grow_tree(
        bins, np.array([12, 12]), codes, 4, np.ones(1500, np.int64), 60, 3.0, np.zeros((1, 2))
    )

    def nested(node):
        return None if feature[node] < 0 else (feature[node], cut[node], nested(left[node]), nested(left[node] + 1))

    assert nested(0) == plain(np.arange(1500))
    assert len(feature) > 9


def test_binned_forest_recovers_known_probabilities(ordinal):
    X, codes = ordinal
    truth = expit(np.array([-1, 0.5, 2]) - (0.3 * X[:, :1] - 0.2 * X[:, 1:]))
    assert np.abs(BinnedForestEngine().fit(sample_of(X, codes, 4)).cumulative(X, 4)[:, :3] - truth).mean() < 0.05


def test_ordinal_fit_equals_direct_maximum_likelihood(ordinal):
    X, codes = ordinal

    def table(parameters):
        return expit(np.r_[-np.inf, parameters[:3], np.inf] - (X @ parameters[3:])[:, None])

    best = optimize.minimize(
        lambda parameters: -np.log(np.diff(table(parameters))[np.arange(1500), codes].clip(1e-12)).mean(),
        [-1, 0, 1, 0, 0],
    )
    np.testing.assert_allclose(
        LinearEngine().fit(sample_of(X, codes, 4)).cumulative(X, 4), table(best.x)[:, 1:], atol=3e-3
    )
    binary = LinearEngine().fit(sample_of(X, codes > 1, 2)).cumulative(X, 2)[:, 0]
    np.testing.assert_allclose(binary, LogisticRegression(C=1e6).fit(X, codes > 1).predict_proba(X)[:, 0], atol=3e-3)


def test_quantile_curves_are_smoothed_but_real_gaps_stay():
    rng = np.random.default_rng(0)
    grid = np.linspace(-1.5, 1.5, 40)
    density = np.diff(Marginal(rng.normal(size=2000)).level(grid)) / np.diff(stats.norm.cdf(grid))
    assert density.std() < 0.06  # raw quantiles give about 0.15
    two_lumps = Marginal(rng.random(2000) + 10 * (np.arange(2000) % 2))
    assert np.ptp(two_lumps.level(np.array([1.5, 9.5]))) < 0.015


def test_thinning_keeps_small_groups_whole():
    groups = np.repeat([0, 1, 2], [1000, 30, 500])
    assert np.bincount(groups[thin(groups, np.arange(1530), 330)]).tolist() == [150, 30, 150]


class Normal(Distribution):
    def __init__(self, mean):
        self.mean = mean

    def cdf(self, parents, values):
        return (stats.norm.cdf(values, self.mean),) * 2

    def quantile(self, parents, levels):
        return stats.norm.ppf(levels, self.mean)


class MeanShift(Engine):
    def fit(self, sample):
        return Normal(sample.values.mean())


def test_users_set_an_engine_for_each_variable_or_bring_their_own():
    X, y = split(SyntheticB(), 1000, 0)
    adapter = SyntheticB().spec.adapter(engine={"X1": MeanShift(), "X3": "smooth"}).fit(X, y)
    assert adapter.engines_.loc[["X1", "X3"], "engine"].tolist() == ["MeanShift", "smooth"]
    means = X.groupby("A")["X1"].mean()
    np.testing.assert_allclose(adapter.transform(X)["X1"], X["X1"] + X["A"] * (means[0] - means[1]), atol=1e-8)
