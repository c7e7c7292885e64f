"""Many parents, many levels, heaps and steep tails, against known twins."""

import os
import signal
import threading

import numpy as np
import pandas as pd
import pytest
from hard_sems import LongCounts
from published_sems import PUBLISHED
from scipy.stats import ks_2samp
from support import loans_adapter, twin_errors
from wide_tables import chain

from fairbench import CausalGraph, FairAdapter, FairbenchWarning
from fairbench.columns.heaps import Heaps
from fairbench.engines.models.regression_kernels import sum_by_code


def twins_of(X, **settings):
    graph = CausalGraph.from_tiers([list(X)[:-1], list(X)[-1]])
    return FairAdapter(graph, "A", 0, random_state=0, **settings).fit_transform(X).iloc[:, -1]


def test_among_forty_parents_curves_products_scale_and_weak_effects_all_count():
    rng = np.random.default_rng(0)
    A, C, noise = rng.integers(0, 2, 4000), rng.normal(size=(4000, 40)), rng.normal(size=4000)
    common = 0.3 * C[:, 5:30].sum(axis=1) + C[:, 0] ** 2 + C[:, 1] * C[:, 2]
    truth, shifted = common + 0.5 * noise, common - C[:, 3] + np.exp(0.3 * C[:, 4]) * noise
    X = pd.DataFrame(C).add_prefix("c").assign(A=A, v=np.where(A, shifted, truth))
    assert np.sqrt(((twins_of(X) - truth) ** 2)[A == 1].mean()) < 0.22  # doing nothing gives 1.2


def test_a_parent_with_hundreds_of_levels_is_adjusted_for():
    rng = np.random.default_rng(0)
    A, noise, effects = rng.integers(0, 2, 9000), rng.normal(size=9000), rng.normal(size=300)
    level = np.where(
        A, rng.choice(300, 9000, p=np.exp(-effects / 2) / np.exp(-effects / 2).sum()), rng.integers(0, 300, 9000)
    )
    X = pd.DataFrame({"A": A, "job": level.astype(str), "v": effects[level] - 0.5 * A + 0.5 * noise})
    shift = (twins_of(X, kinds={"job": "nominal"}) - X["v"])[A == 1]
    assert shift.mean() == pytest.approx(0.5, abs=0.04) and shift.std() < 0.1  # the raw gap is 1


@pytest.mark.parametrize("transport", ["monotone", "zero_one"])
def test_hundreds_of_levels_get_the_baselines_shares(transport):
    rng = np.random.default_rng(0)
    shares = rng.dirichlet(np.ones(200), 2)
    X = pd.DataFrame(
        {"A": np.repeat([0, 1], 10_000), "v": np.concatenate([rng.choice(200, 10_000, p=p) for p in shares])}
    )
    twins = twins_of(X, kinds={"v": "nominal"}, transport={"v": transport})
    baseline, moved = (np.bincount(part, minlength=200) / 10_000 for part in (X["v"][:10_000], twins[10_000:]))
    assert np.abs(moved - baseline).sum() / 2 < 0.08 and not moved[baseline == 0].any()


def test_twins_heap_on_round_numbers_as_real_values_do():
    rng = np.random.default_rng(0)
    A = rng.integers(0, 2, 12_000)
    pay = np.exp(10.5 - 0.3 * A + rng.normal(0, 0.5, 12_000))
    X = pd.DataFrame(
        {"A": A, "v": np.where(rng.random(12_000) < 0.4, pay.round(-4), pay.round()) * (rng.random(12_000) > 0.1)}
    )
    twins, baseline = twins_of(X)[A == 1], X["v"][A == 0]
    assert (twins % 10_000 == 0).mean() == pytest.approx((baseline % 10_000 == 0).mean(), abs=0.03)
    assert ks_2samp(twins, baseline).statistic < 0.03


def test_spreading_heaps_keeps_the_order_and_can_be_undone():
    distinct = np.delete(np.arange(-20.0, 60), 20)
    heaps = Heaps(distinct, np.where(distinct % 10 == 0, 200, 1 + distinct % 3).astype(int), fixed=0.0)
    values = np.r_[-50, np.arange(-20, 60, 0.5), 99]
    low, high = heaps.cells(values)
    assert (
        (low <= high).all()
        and (high[:-1] <= low[1:] + 1e-12).all()
        and (np.sign(low + high) * np.sign(values) >= 0).all()
    )
    seen = np.isin(values, [-50, 0, *distinct, 99])
    np.testing.assert_allclose(heaps.gather((low + high) / 2)[seen], values[seen], atol=1e-9)


@pytest.mark.parametrize(("name", "dowhys_error"), [("triangle", 0.260), ("diamond", 0.427)])
def test_steep_means_and_surfaces_are_followed(name, dowhys_error):
    """DoWhy 0.14's errors on the same three samples."""
    assert np.mean([twin_errors(PUBLISHED[name], seed=seed).sum() for seed in range(3)]) < 0.9 * dowhys_error


def test_long_tailed_counts_at_500_rows():
    auto, forest = (
        sum(twin_errors(LongCounts(), 500, seed, engine=engine).sum() for seed in range(4))
        for engine in ("auto", "binned_forest")
    )
    assert auto < forest


def test_extrapolated_twins_are_counted(loans):
    X, y = loans
    adapter = loans_adapter().fit(X, y)
    far = X.assign(sex="Female", age=X["age"].mask(X.index < 7, 200))
    with pytest.warns(FairbenchWarning, match="twins of 7 rows rest on extrapolation.*edu 7"):
        adapter.transform(far)


def test_verbose_names_each_variable(loans, capsys):
    loans_adapter().fit(*loans)
    assert capsys.readouterr().err == ""
    loans_adapter(verbose=True).fit(*loans)
    printed = capsys.readouterr().err
    assert "pay done" in printed and "4/4" in printed


def test_ctrl_c_ends_the_fitting_threads_with_their_work_undone(monkeypatch):
    data, fitted, before = chain(2000, 60), [], set(threading.enumerate())

    def interrupt(watcher, variable):
        fitted.append(variable)
        if len(fitted) == 1:
            os.kill(os.getpid(), signal.SIGINT)

    monkeypatch.setattr("fairbench.adapt.progress.Watcher.done", interrupt)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            data.spec.adapter(n_jobs=2).fit(data.X, data.y)
    finally:
        signal.signal(signal.SIGINT, handler)
    for thread in set(threading.enumerate()) - before:
        thread.join()
    assert len(fitted) < 10


def test_sums_by_code_equal_bincount():
    rng = np.random.default_rng(0)
    columns, weights, codes = rng.normal(size=(3, 50)), rng.random(50), rng.integers(0, 5, 50)
    np.testing.assert_allclose(
        sum_by_code(columns, weights, codes, 5), [np.bincount(codes, row * weights) for row in columns]
    )


def test_twins_of_scores_on_an_uneven_lattice_stay_on_it():
    rng = np.random.default_rng(0)
    lattice, group = np.sort(rng.normal(500, 150, 300)).round(2), rng.integers(0, 2, 8000)
    X = pd.DataFrame({"A": group, "score": lattice[np.clip(rng.normal(150 - 30 * group, 50), 0, 299).astype(int)]})
    twins = FairAdapter({"score": ["A"]}, "A", 0, random_state=0).fit_transform(X)["score"]
    assert twins.isin(lattice).mean() > 0.99 and abs(twins.groupby(group).mean().diff()[1]) < 2
