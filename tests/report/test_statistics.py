from itertools import combinations, permutations

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from fairbench.paper.chapter.claims import real_data, synthetic
from fairbench.report.statistics import contributions, difference, pareto_set
from fairbench.report.verdict import verdict
from fairbench.report.view import StudyView

NOISE = np.random.default_rng(0).normal(0, 0.002, (4, 10))


def study_of(entries, independent=True, sets=None):
    """`entries` maps (method, resolvers) to the ten repeats' accuracy and gap."""
    rows = [
        pd.DataFrame({"dataset": "d", "method": method, "resolvers": resolvers, "repeat": range(10)}).assign(
            accuracy=accuracy, auc=accuracy, parity_gap=gap, noise_gap=0.005
        )
        for (method, resolvers), (accuracy, gap) in entries.items()
    ]
    record = {"independent_draws": independent, "n_train": 750, "n_test": 250, "is_regression": False}
    record |= {"reference": "fairadapt", "resolver_sets": sets or {}, "spec": {"graph": ["a", "b", "c"]}}
    record |= {"families": {}}
    return StudyView(record, pd.concat(rows), {})


def test_paired_intervals_equal_the_t_test_and_widen_for_overlapping_splits():
    entries = {("a", "none"): (0.8 + NOISE[0], 0), ("b", "none"): (0.79 + NOISE[1], 0)}
    plain, corrected = (difference(study_of(entries, flag), *entries, "accuracy") for flag in (True, False))
    assert (plain.low, plain.high) == pytest.approx(
        stats.ttest_rel(0.8 + NOISE[0], 0.79 + NOISE[1]).confidence_interval()
    )
    assert (corrected.high - corrected.mean) / (plain.high - plain.mean) == pytest.approx(np.sqrt(1 + 10 / 3))


def test_pareto_set_goes_by_the_mean_size_of_the_gap():
    swinging = 0.1 * (-1) ** np.arange(10)
    entries = {("fair", "none"): (0.7, 0.01), ("swings", "none"): (0.7, swinging), ("accurate", "none"): (0.9, -0.2)}
    assert [method for method, _ in pareto_set(study_of(entries))] == ["fair", "accurate"]


def sweep(subsets, gap):
    sets = {"+".join(subset) or "none": list(subset) for subset in subsets}
    return study_of({("fairadapt", label): (0.8, gap(set(subset))) for label, subset in sets.items()}, sets=sets)


def test_shapley_values_equal_the_mean_over_all_orders():
    def gap(subset):
        return 0.1 * ("a" in subset) + 0.3 * ({"b", "c"} <= subset) + 0.05 * bool(subset)

    values, is_exact = contributions(sweep([s for size in range(4) for s in combinations("abc", size)], gap))
    assert is_exact
    for name in "abc":
        before = [set(order[: order.index(name)]) for order in permutations("abc")]
        assert values[name].mean == pytest.approx(np.mean([gap(subset | {name}) - gap(subset) for subset in before]))


def test_without_all_subsets_only_separable_variables_get_a_contribution():
    values, is_exact = contributions(sweep(["", "a", "abc"], lambda subset: 0.1 * len(subset)))
    assert not is_exact and list(values) == ["a"] and values["a"].mean == pytest.approx(0.1)


@pytest.mark.parametrize(("accuracy", "expected"), [(0.85, "Not reproduced"), (0.75, "Reproduced")])
def test_verdicts_follow_the_data(accuracy, expected):
    study = study_of(
        {("fairadapt", "none"): (0.8 + NOISE[0], 0.01), ("reweighing", "none"): (accuracy + NOISE[1], 0.0)}
    )
    assert next(real_data.adult(study)).verdict == expected
    assert any("beaten on accuracy at equal parity: reweighing by +0.0" in line for line in verdict(study)) == (
        accuracy > 0.8
    )


@pytest.mark.parametrize(("gap", "expected"), [(0, "Reproduced"), (0.02, "Inconclusive"), (0.1, "Not reproduced")])
def test_an_interval_that_holds_both_answers_is_inconclusive(gap, expected):
    study = study_of({("fairadapt", "none"): (0.8, gap + NOISE[0] - NOISE[0].mean())})
    assert next(synthetic.example_a(study)).verdict == expected
