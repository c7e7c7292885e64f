"""The one check of sampling weights, and the sums on them."""

import warnings

import numpy as np
import pandas as pd
import pytest

from fairbench.columns.weights import as_evidence, as_weights, drawn_by_weight, effective_size, evened
from fairbench.errors import FairbenchError, FairbenchWarning


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ([1, -1, 1], "negative in 1 row, first at position 1"),
        ([1, None, 1], "missing"),
        (pd.Series([1, pd.NA, 1], dtype="Int64"), "missing"),
        ([1, np.inf, 1], "infinite"),
        ([0, 0, 0], "zero in every row"),
        ([1, "heavy", 1], "must be numbers, but has 'heavy'"),
        ([1, 2], "one number for each of the 3 rows"),
        ([1, [2, 3], 4], "must be numbers"),
        ("weight", "one number for each"),
    ],
)
def test_what_is_no_sampling_weight_is_refused(weights, message):
    with pytest.raises(FairbenchError, match=message):
        as_weights(weights, 3)


def test_only_the_ratios_of_weights_count():
    assert as_weights([7, 7, 7], 3) is None
    for scale in (1e-300, 1, 5e307):
        assert np.allclose(as_weights(np.array([0, 1, 3]) * scale, 3), [0, 0.5, 1.5])


def test_a_few_heavy_rows_give_a_warning_and_a_surveys_weights_none():
    with pytest.warns(FairbenchWarning, match="is on 2 of 1,000 rows"):
        as_weights(np.r_[5000, 5000, np.ones(998)], 1000)
    with warnings.catch_warnings(action="error"):
        as_weights(np.random.default_rng(0).lognormal(0, 1, 1000), 1000)


def test_evidence_is_each_groups_effective_size():
    assert effective_size(np.array([1.0, 3.0])) == 1.6
    assert np.allclose(as_evidence(np.array([1.0, 3, 9, 9]), np.array([0, 0, 1, 1])), [0.4, 1.2, 1, 1])
    assert as_evidence(np.array([2.0, 2, 9, 9]), np.array([0, 0, 1, 1])) is None


def test_equally_weighted_stand_ins_have_the_distribution_of_repeated_rows():
    values = np.random.default_rng(0).normal(size=2000)
    weights, levels = np.where(values > 0, 4, 1), [0.1, 0.3, 0.5, 0.9]
    truth = np.quantile(np.repeat(values, weights), levels)
    for stand_ins in (evened(values, weights * 1.0), values[drawn_by_weight(weights * 1.0, values)]):
        assert np.allclose(np.quantile(stand_ins, levels), truth, atol=0.02)
