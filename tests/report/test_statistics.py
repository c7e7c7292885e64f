import re
from itertools import combinations, permutations

import numpy as np
import pytest
from scipy import stats
from studies import NOISE, study_of

from fairbench.report.statistics import contributions, difference, pareto_set
from fairbench.report.verdict import verdict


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


@pytest.mark.parametrize("accuracy", [0.85, 0.75])
def test_the_verdict_follows_the_data(accuracy):
    study = study_of({("fairadapt", "none"): (0.8 + NOISE[0], 0.01), ("rival", "none"): (accuracy + NOISE[1], 0.0)})
    assert any("beaten on accuracy at equal parity: rival by +0.0" in line for line in verdict(study)) == (
        accuracy > 0.8
    )


def test_a_methods_own_family_is_not_its_rival():
    study = study_of({("fairadapt", "none"): (0.8 + NOISE[0], 0.01), ("cousin", "none"): (0.85 + NOISE[1], 0.0)})
    study.record["families"] |= {"fairadapt": "twins", "cousin": "twins"}
    assert not any("beaten" in line for line in verdict(study))


def test_the_verdict_starts_with_the_users_method_and_calls_no_gap_parity():
    entries = {"fairadapt": (0.80, -0.07), "rival": (0.80, 0.0), "lax": (0.86, 0.15), "mine": (0.84, 0.15)}
    study = study_of({(name, "none"): (a + NOISE[i], gap) for i, (name, (a, gap)) in enumerate(entries.items())})
    study.record.update(own=["mine"], config={"to_beat": ["rival"]})
    first, *rest = verdict(study)
    assert first.startswith("mine (accuracy 0.84") and "is not at parity" in first
    assert re.search(r"beats the baseline to beat, rival .* not equal\. It loses to the best.*, lax .*: -0\.0", first)
    assert any(line.startswith("fairadapt") and "is not at parity" in line for line in rest)
    assert not any("other method at parity" in line for line in rest)
