import pytest
from studies import NOISE, study_of

from fairbench.paper.chapter.claims import real_data, synthetic, tally
from fairbench.paper.chapter.names import ADAPTATION, PAPERS_METHODS, PUBLISHED_REDUCTIONS, STRONG_REDUCTIONS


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
