import numpy as np
import pandas as pd
import pytest
from studies import NOISE, study_of

from fairbench.paper.chapter.claims import real_data, synthetic, tally
from fairbench.paper.chapter.claims.rules import above, in_every_case
from fairbench.paper.chapter.names import ADAPTATION, PAPERS_METHODS, PUBLISHED_REDUCTIONS, STRONG_REDUCTIONS
from fairbench.report.statistics import estimate


def comparison(published, strong):
    """Adaptation scores 0.8, and each form of reductions has a smaller gap and the accuracy given."""
    entries = dict.fromkeys(PAPERS_METHODS, (0.9 + NOISE[1], 0.2)) | {ADAPTATION: (0.8 + NOISE[0], 0.01)}
    for form, accuracy in ((PUBLISHED_REDUCTIONS, published), (STRONG_REDUCTIONS, strong)):
        entries |= dict.fromkeys(form, (accuracy + NOISE[2], 0.0) if accuracy else None)
    return study_of({entry: values for entry, values in entries.items() if values})


@pytest.mark.parametrize(
    ("published", "strong", "verdicts"),
    [
        (0.7, 0.7, ("Reproduced", "Holds")),
        (0.7, 0.85, ("Reproduced", "Overturned")),
        (0.85, 0.85, ("Not reproduced", "Fails")),
        (None, 0.85, ("Not run", "Fails")),
        (0.7, None, ("Reproduced", "Not run")),
    ],
)
def test_a_claim_about_a_competitor_has_a_verdict_for_each_form(published, strong, verdicts):
    study = comparison(published, strong)
    (poorly,) = (claim for claim in synthetic.example_a(study) if "poorly" in claim.text)
    for claim in (next(real_data.adult(study)), poorly):
        assert (claim.verdict, claim.second_verdict) == verdicts


@pytest.mark.parametrize(("gap", "expected"), [(0, "Reproduced"), (0.02, "Inconclusive"), (0.1, "Not reproduced")])
def test_an_interval_that_holds_both_answers_is_inconclusive(gap, expected):
    study = study_of({ADAPTATION: (0.8, gap + NOISE[0] - NOISE[0].mean())})
    assert next(synthetic.example_a(study)).verdict == expected


@pytest.mark.parametrize(
    ("corrected_gap", "counted"), [(0.06, "1 reproduced, 1 slip in the text."), (0.1, "2 not reproduced.")]
)
def test_a_failure_is_a_slip_only_if_its_correction_reproduces(corrected_gap, counted):
    gaps = {"X1": 0.04, "X1+X3": 0.06, "X2": 0.06, "X2+X3": corrected_gap}
    study = study_of({("fairadapt", resolvers): (0.8, gap) for resolvers, gap in gaps.items()})
    assert tally(list(synthetic.example_b(study))).endswith(counted)


def test_a_lead_within_the_noise_overturns_nothing():
    entries = dict.fromkeys([*PAPERS_METHODS, *STRONG_REDUCTIONS], (0.7, 0.2)) | {ADAPTATION: (0.8, 0.05)}
    entries[next(iter(STRONG_REDUCTIONS))] = (0.85, 0.0499 + NOISE[0] - NOISE[0].mean())
    claim = next(real_data.adult(study_of(entries)))
    assert (claim.verdict, claim.second_verdict) == ("Reproduced", "Inconclusive")


def test_many_comparisons_refute_a_true_claim_no_more_often_than_one():
    draws = np.random.default_rng(0).normal(size=(300, 8, 10))
    answers = [in_every_case(above, [[estimate(pd.Series(case))] for case in cases], 10) for cases in draws]
    assert answers.count(False) / len(answers) < 0.05  # 0.18 with plain intervals
    assert in_every_case(above, [[estimate(pd.Series(case - 3))] for case in draws[0]], 10) is False


@pytest.mark.parametrize(("outside", "verdict"), [(0, "Reproduced"), (1, "Reproduced"), (4, "Not reproduced")])
def test_the_printed_twins_may_miss_their_ranges_as_often_as_chance_has_it(outside, verdict):
    low = np.where(np.arange(20) < outside, 50, 0).reshape(5, 4)
    assert real_data._printed_twins("", low, low, low + 50).verdict == verdict
