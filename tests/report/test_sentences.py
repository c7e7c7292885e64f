"""The report's sentences on results with nothing to find, and with something."""

import re
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from studies import NOISE, study_of, tuned_study_of

from fairbench.report.figures.style import styled
from fairbench.report.statistics import estimate
from fairbench.report.study_figures import result_figures
from fairbench.report.study_tables import headline_table
from fairbench.report.tuned.overview import draw_overview
from fairbench.report.tuned.verdict import own_headlines
from fairbench.report.verdict import verdict

NAMES = ["fairadapt", *"abcdefg"]
SUBSETS = {"+".join(subset) or "none": list(subset) for size in range(4) for subset in combinations("abc", size)}


def said(study):
    return " ".join(verdict(study))


def untuned(qualities, gap=0.0):
    return study_of({(name, "none"): (values, gap) for name, values in qualities.items()})


def tuned(qualities, **options):
    return tuned_study_of({name: (values, 0.0) for name, values in qualities.items()}, **options)


def sweep(gap):
    return study_of({("fairadapt", label): (0.8, gap(subset)) for label, subset in SUBSETS.items()}, sets=SUBSETS)


def labelled(study, **source):
    study.record["labels"] = {"dataset": "table", "methods": {}, "sides": ["M", "F"]}
    study.record["config"] |= {"dataset": source, "densities": {}}
    study.record["equivalent"], study.details["histograms"] = {}, {}
    return study


@pytest.mark.parametrize("kind", [untuned, tuned])
def test_among_equals_few_verdicts_name_a_winner(kind):
    rng = np.random.default_rng(0)
    texts = [said(kind({name: rng.normal(0.8, 0.01, 10) for name in NAMES})) for _ in range(20)]
    assert sum(bool(re.search("predicts best|is beaten", text)) for text in texts) <= 2
    text = said(kind({name: rng.normal(0.8 + 0.05 * (name == "c"), 0.01, 10) for name in NAMES}))
    assert "c predicts best" in text and "is beaten" in text and "constant" not in text


def test_among_noise_few_verdicts_name_a_variable():
    rng = np.random.default_rng(0)
    texts = [said(sweep(lambda subset: rng.normal(0, 0.01, 10))) for _ in range(30)]
    assert sum("No variable clearly moves" not in text for text in texts) <= 3
    assert "b moves the gap most" in said(sweep(lambda subset: rng.normal(0.1 * ("b" in subset), 0.01, 10)))
    assert "not clearly more than" in said(sweep(lambda subset: rng.normal(0.1 * len(subset), 0.01, 10)))


def test_one_repeat_is_evidence_neither_of_a_difference_nor_of_none():
    studies = [tuned({"a": [0.7], "mine": [0.9]}, own=["mine"], name=name) for name in "xy"]
    plain = untuned({"fairadapt": 0.7, "mine": 0.9})
    plain.record["own"] = ["mine"]
    plain = replace(plain, metrics=plain.metrics.query("repeat == 0"))
    for text in (said(studies[0]), said(plain), *own_headlines([study.tuned for study in studies])):
        assert "few repeats" in text and not re.search("told apart|beats|beaten|predicts best|wins", text)


def test_repeats_that_happen_to_agree_give_no_certainty():
    twice, often = (estimate(pd.Series([0.005] * count)) for count in (2, 10))
    assert (twice.direction(), often.direction()) == (0, 1) and str(twice) == "+0.005 (the same in every repeat)"
    assert str(estimate(pd.Series([1e-4, 2e-4, 3e-4]))) == "+0.0002 (+0.0000 to +0.0004)"


@pytest.mark.parametrize(("lead", "words"), [(-0.01, "does as well"), (0.0, "as well"), (0.1, None)])
def test_the_verdict_says_when_a_constant_does_as_well(lead, words):
    qualities = {"fairadapt": 0.6 + lead + NOISE[0], "a": 0.6 + lead + NOISE[1]}
    plain = untuned(qualities)
    plain.record["constant_accuracy"] = [0.6] * 10
    for first, *_ in map(verdict, (plain, tuned(qualities, constant=0.6))):
        assert first.startswith("A constant prediction (accuracy 0.600)") == (words is not None)
        assert words is None or words in first
    assert str(headline_table(tuned(qualities).tuned.study).rows[-1][1]) == "0.600 at 0.000"


def test_a_gap_within_the_noise_is_not_called_unfair():
    study = untuned({"fairadapt": 0.8}, gap=0.04)
    study = replace(study, metrics=study.metrics.query("repeat == 0").assign(noise_gap=0.03))
    assert "may be noise" in said(study) and "not at parity" not in said(study)


@pytest.mark.parametrize(("gap", "text"), [(3573.181, "+3,573"), (0.00004321, "+0.0000432")])
def test_amounts_suit_the_outcomes_scale(gap, text):
    study = labelled(untuned({"fairadapt": 0.3 + NOISE[0]}))
    study.record["is_regression"] = True
    study = replace(study, metrics=study.metrics.assign(r2=0.3, parity_gap=gap, noise_gap=gap / 10))
    assert f"R² 0.300, gap {text})" in said(study) and str(headline_table(study).rows[0][2]).startswith(f"{text} ±")


def test_one_of_a_users_methods_is_not_said_to_beat_the_other():
    study = study_of({("fairadapt", "none"): (0.8, 0.2), ("a", "none"): (0.8, 0.1), ("b", "none"): (0.8, 0.05)})
    study.record["own"] = ["a", "b"]
    assert "No built-in method has so small a mean gap" in verdict(study)[0] and "No other" not in verdict(study)[0]


def test_a_table_goes_by_its_files_name():
    assert (
        labelled(untuned({"a": 0.8}), path="data/pay.csv", _target_="fairbench.datasets.load_table").title == "pay.csv"
    )


@pytest.mark.parametrize("accuracy", [0.7, 0.9])
def test_a_caption_names_a_dashed_line_only_if_there_is_one(accuracy):
    study = labelled(study_of({("fairadapt", "none"): (0.8, 0.0), ("a", "none"): (accuracy, 0.1)}))
    drawing = next(result_figures(study))
    with styled():
        is_drawn = any(line.get_linestyle() == "--" for line in drawing.draw().axes[0].lines)
    assert is_drawn == ("dashed" in drawing.caption) == (accuracy > 0.8)


def test_the_overview_explains_its_marks_and_no_others():
    methods = {"a": (0.8 + NOISE[0], 0.0), "b": (0.7 + NOISE[1], [0] * 9 + [1]), "c": (0.9 + NOISE[2], 0.5)}
    with styled():
        key = draw_overview([tuned_study_of(methods).tuned]).get_supxlabel()
    assert all(mark in key for mark in ("Blue", "Bold", "(k/n)", "not met")) and "†" not in key
