import numpy as np
import pandas as pd
import pytest
from causal_rivals import CHECKS, LOANS, loans
from scipy import stats
from scipy.special import expit, ndtr
from sklearn.decomposition import FactorAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import FixedThresholdClassifier

from fairbench import CausalGraph
from fairbench.adapt.sharing import shared_fits
from fairbench.errors import FairbenchError
from fairbench.methods.barycentre import Barycentre
from fairbench.methods.causal_flow import CausalFlow
from fairbench.methods.factor_model import FactorModel
from fairbench.methods.joint_transport import JointTransport
from fairbench.methods.latent_cause import LatentCause
from fairbench.methods.plain import Plain
from fairbench.methods.twin_rival import PREDICTORS
from fairbench.spec import Spec

LEARNER = LogisticRegression()
SPEC = Spec(CausalGraph.from_tiers([["A", "age"], ["u", "v", "w"], "Y"]), "A", 0, "Y")


@pytest.mark.parametrize("check", CHECKS)
@pytest.mark.parametrize("kind", [JointTransport, LatentCause])
def test_a_rival_handles(kind, check):
    check(kind(LEARNER))


def table(groups, age, columns):
    return pd.DataFrame({"A": groups, "age": age, **dict(zip("uvw", columns.T, strict=True))})


@pytest.mark.parametrize("blur", [None, 0.2])
def test_transport_recovers_a_symmetric_linear_map(blur):
    # Such a map is the gradient of a convex function, and so the optimal one.
    rng, n = np.random.default_rng(0), 8000
    groups, age = rng.integers(0, 2, n), rng.normal(size=n)
    real = rng.normal(size=(n, 3))
    moved = real @ np.array([[1.0, 0.3, 0.0], [0.3, 0.9, -0.2], [0.0, -0.2, 1.1]]) + [0.5, -0.4, 0.0]
    X = table(groups, age, np.where(groups[:, None], moved, real) + age[:, None] / 2)
    truth = table(0, age, real + age[:, None] / 2)[6000:]
    method = JointTransport(LEARNER, "original", blur=blur).fit(X[:6000], (X["u"][:6000] > 0) * 1, SPEC)
    misses, before = ((rows - truth)[groups[6000:] == 1][[*"uvw"]] for rows in (method.twins(X[6000:]), X[6000:]))
    assert np.sqrt((misses**2).mean(axis=None)) < 0.12 < 0.45 < np.sqrt((before**2).mean(axis=None))


def test_the_entropic_plan_moves_a_shape_that_no_linear_map_can():
    rng, n = np.random.default_rng(0), 4000
    groups, columns = rng.integers(0, 2, n), rng.normal(size=(n, 3))
    columns[:, 0] = np.where(groups, np.exp(0.8 * columns[:, 0]) - 1.4, columns[:, 0])
    X, distances = table(groups, 0, columns), {}
    for blur in (None, 0.05):
        twins = JointTransport(LEARNER, "original", blur=blur).fit(X, (X["v"] > 0) * 1, SPEC).twins(X)
        distances[blur] = stats.ks_2samp(twins["u"][groups == 1], X["u"][groups == 0]).statistic
    assert distances[0.05] < 0.7 * distances[None]


def test_every_predictor_closes_the_gap_from_one_coupling():
    (X, y), new = loans(2000), loans(3000, 1)[0]

    def gap(method):
        return np.ptp(pd.Series(method.predict_proba(new)[:, 1]).groupby(new["sex"]).mean())

    with shared_fits(rows=True):
        methods = {name: JointTransport(LEARNER, name, parity=False).fit(X, y, LOANS) for name in PREDICTORS}
        assert max(map(gap, methods.values())) < 0.03 < 0.15 < gap(JointTransport(LEARNER, strength=0).fit(X, y, LOANS))
    assert len({id(method.fair_.model) for method in methods.values()}) == 1
    rates = {"mixture": y.mean(), "original_labels": y.mean()}
    for name, method in methods.items():
        rate = rates.get(name, y[X["sex"] == "Male"].mean())
        assert method.predict_proba(X)[:, 1].mean() == pytest.approx(rate, abs=0.025)


def test_a_rival_keeps_its_learners_own_threshold_as_the_mixture_does():
    (X, y), learner = loans(600), FixedThresholdClassifier(LEARNER, threshold=0.3)
    groups = (X["sex"] != "Male").to_numpy() * 1
    plain = Plain(learner).fit(X, y, groups, LOANS).predict(X)
    assert np.array_equal(Barycentre(learner, 0).fit(X, y, groups, LOANS).predict(X, groups), plain)
    for kind in (JointTransport, LatentCause):
        assert np.array_equal(kind(learner, strength=0).fit(X, y, LOANS).predict(X), plain)
        fair = kind(learner).fit(X, y, LOANS)
        assert np.array_equal(fair.predict(X), fair.predict_proba(X)[:, 1] >= 0.3)


def test_the_latent_cause_removes_most_flips_where_one_trait_is_behind_a_score_a_count_and_a_grade():
    rng, n = np.random.default_rng(0), 6000
    groups, age, trait, noise = rng.integers(0, 2, n), rng.normal(size=n), rng.normal(size=n), rng.random((3, n))

    def world(A):
        score = trait + 0.3 * age - 1.5 * A + 0.5 * stats.norm.ppf(noise[0])
        count = stats.poisson.ppf(noise[1], np.exp(2.5 + 0.4 * trait - 0.4 * A))
        grade = np.digitize(trait - 0.7 * A + stats.norm.ppf(noise[2]), [-1, 0, 1])
        return table(A, age, np.column_stack([score, count, grade]))

    X, twins = world(groups), world(1 - groups)[4000:]
    y = pd.Series(rng.random(n) < expit(2 * trait + 0.5 * age - 2 * groups + 1)) * 1
    plain, fair = (LatentCause(LEARNER, strength=each).fit(X[:4000], y[:4000], SPEC) for each in (0, 1))
    flips = [np.mean(method.predict(X[4000:]) != method.predict(twins)) for method in (plain, fair)]
    assert flips[1] < 0.04 < 0.3 < flips[0]
    assert abs(np.corrcoef(fair.transform(X)["trait 1"], trait)[0, 1]) > 0.9
    assert np.mean(fair.predict(X[4000:]) == y[4000:]) > np.mean((2 * trait + 0.5 * age > 0)[4000:] == y[4000:]) - 0.04


def test_without_ties_or_causes_the_factor_model_is_plain_factor_analysis():
    rng = np.random.default_rng(0)
    z = stats.zscore(rng.normal(size=(2000, 1)) * [1.5, 1, -0.7, 0.5] + rng.normal(size=(2000, 4)))
    causes, steps = np.ones((2000, 1)), np.stack([ndtr(z)] * 2)
    means = FactorModel(causes, steps, 1).traits(causes, steps)[0]
    library = FactorAnalysis(1, tol=1e-6).fit_transform(z)
    np.testing.assert_allclose(means * np.sign(means.T @ library), library, atol=0.05)


@pytest.mark.parametrize(
    ("kind", "setting", "value"),
    [
        (JointTransport, "strength", 2),
        (JointTransport, "predictor", "twins"),
        (JointTransport, "draws", 0),
        (JointTransport, "blur", 0),
        (LatentCause, "traits", 0),
        (LatentCause, "spread", -1),
    ],
)
def test_a_bad_setting_is_named(kind, setting, value):
    with pytest.raises(FairbenchError, match=setting):
        kind(LEARNER, **{setting: value}).fit(*loans(100), LOANS)


def test_without_torch_the_flow_says_what_to_install(monkeypatch):
    monkeypatch.setattr("fairbench.extras.find_spec", lambda name: None)
    with pytest.raises(FairbenchError, match=r"pip install '\.\[neural\]'"):
        CausalFlow(LEARNER).fit(*loans(100), LOANS)
