import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit
from support import split

from fairbench import FairAdapter
from fairbench.datasets import Nonlinear
from fairbench.engines import Sample
from fairbench.engines.choosing.selection import select
from fairbench.engines.models.neural import NeuralEngine

pytestmark = pytest.mark.neural


def sample_of(parents, values, n_levels=None):
    nominal = np.zeros(parents.shape[1], dtype=bool)
    return Sample(parents, values.astype(float), nominal, n_levels, (), np.arange(len(values)), 0)


def test_it_recovers_curved_and_widening_quantiles():
    rng = np.random.default_rng(0)
    x = rng.uniform(-2, 2, (4000, 1))
    fitted = NeuralEngine().fit(sample_of(x, (x**2 + (1 + 0.3 * x) * rng.normal(size=x.shape)).ravel()))
    at, levels = np.linspace(-1.8, 1.8, 19)[:, None], np.array([0.1, 0.5, 0.9])
    assert np.abs(fitted.quantiles(at, levels) - at**2 - (1 + 0.3 * at) * stats.norm.ppf(levels)).mean() < 0.1


def test_it_recovers_the_chances_of_ordered_levels():
    rng = np.random.default_rng(0)
    x, cuts = rng.uniform(-2, 2, (4000, 1)), np.array([0.0, 1.0, 2.5])
    fitted = NeuralEngine().fit(sample_of(x, np.digitize(x[:, 0] ** 2 + rng.logistic(size=4000), cuts), 4))
    assert np.abs(fitted.cumulative(x, 4)[:, :3] - expit(cuts - x**2)).mean() < 0.025


def test_it_does_not_learn_noise_from_few_rows():
    rng = np.random.default_rng(0)
    X, values = rng.normal(size=(2200, 6)), rng.normal(size=2200)
    fitted = select("neural", sample_of(X[:200], values[:200]), grouped=False).fit.full
    assert stats.kstest(fitted.cdf(X[200:], values[200:])[1], "uniform").statistic < 0.1


def test_its_twins_are_close_to_the_true_ones():
    sem = Nonlinear()
    X, _ = split(sem, 2000, 1)
    adapter = sem.spec.adapter(engine="neural", random_state=0).fit(split(sem, 5000, 0)[0])
    names, moved = ["X1", "X2", "X3"], X["A"] == 1
    truth = sem.counterfactual(2000, 1)[names][moved]
    error, unadapted = ((frame[names][moved] - truth).abs().mean() for frame in (adapter.transform(X), X))
    assert (error < 0.2 * unadapted).all()


def test_it_takes_every_kind_of_column_and_repeats_itself():
    import torch

    rng = np.random.default_rng(0)
    group = rng.integers(0, 2, 300)
    X = pd.DataFrame({"A": group, "job": rng.choice(["x", "y", "z"], 300), "count": rng.poisson(3 - 2 * group)})
    X["pay"] = np.where(rng.random(300) < 0.1, np.nan, rng.exponential(2 - group) * (rng.random(300) < 0.7))
    graph, state = {"job": ["A"], "count": ["A", "job"], "pay": ["A", "count"]}, torch.get_rng_state()
    first, second = (FairAdapter(graph, "A", 0, engine=NeuralEngine(steps=40), random_state=0).fit(X) for _ in range(2))
    twins = first.transform(X)
    pd.testing.assert_frame_equal(twins, pickle.loads(pickle.dumps(second)).transform(X))
    assert twins["count"][group == 1].mean() == pytest.approx(3, abs=0.5)
    assert twins["pay"].isna().equals(X["pay"].isna()) and twins["pay"].min() == 0
    assert torch.equal(state, torch.get_rng_state())
