"""What every method in configs/method must do on an easy table. A new config joins by itself."""

from functools import cache

import numpy as np
import pytest
import yaml
from hydra.utils import get_class
from scipy.special import expit, ndtri
from support import ROOT, make_sem

from fairbench import compare

CONFIGS = {
    config.get("_name_", path.stem): config
    for path in sorted((ROOT / "configs" / "method").glob("*.yaml"))
    for config in [yaml.safe_load(path.read_text(encoding="utf-8"))]
}
NEURAL = {name for name in CONFIGS if getattr(get_class(CONFIGS[name]["_target_"]), "needs_extra", None) == "neural"}
# Skill tells much and is fair, so that no method has to give up. The group acts directly, and by a number and a grade.
EASY = make_sem(
    {"pay": ["A"], "grade": ["A", "pay"], "Y": ["A", "skill", "pay", "grade"]},
    skill=lambda v, u: ndtri(u),
    pay=lambda v, u: ndtri(u) - 0.6 * v["A"],
    grade=lambda v, u: np.digitize(ndtri(u) + 0.3 * v["pay"] - 0.4 * v["A"], [-1, 0, 1]),
    Y=lambda v, u: (u < expit(3 * v["skill"] + v["pay"] + 0.5 * v["grade"] - 3 * v["A"] + 1)).astype(int),
)


@cache
def results(neural):
    names = [name for name in CONFIGS if name == "plain" or (name in NEURAL) == neural]
    overrides = ["classifier=logistic", "n_train=1500", "n_test=4000", "estimated_flips=false", "details=false"]
    return compare({}, EASY, against=names, repeats=1, overrides=overrides).set_index("method")


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.neural] * (name in NEURAL)) for name in CONFIGS]
)
def test_a_method_beats_a_constant_and_lowers_the_gap_that_it_aims_at(name):
    rows = results(name in NEURAL)
    assert rows.loc[name, "accuracy"] > EASY.sample(20_000, 0)["Y"].value_counts(normalize=True).max() + 0.15
    aims_at_odds = CONFIGS[name].get("constraint") == "equalized_odds"
    gaps = rows["equalized_odds_gap" if aims_at_odds else "parity_gap"].abs()
    if name == "plain":
        assert gaps[name] > 0.35
    else:
        assert gaps[name] < 0.7 * gaps["plain"]


def test_methods_that_only_decide_have_no_score_metrics():
    metrics = ["auc", "calibration_score", "brier_score", "parity_distance", "counterfactual_change"]
    scored = results(False)[metrics].notna()
    only_decides = scored.index.str.match("reductions|threshold|oxonfair|reject_option")
    assert not scored[only_decides].any(axis=None) and scored[~only_decides].all(axis=None)


def test_a_tight_constraint_is_met():
    rows = results(False)
    gaps = rows["parity_gap"].abs()
    assert gaps[["non_descendants", "reductions_0.001", "threshold_parity", "fairadapt_auto"]].max() < 0.05
    assert gaps["reductions_0.1"] > gaps["reductions_0.001"] + 0.1


def test_adaptation_flips_fewer_true_twins_than_group_thresholds():
    flips = results(False)["counterfactual_flips"]
    assert flips["non_descendants"] == 0
    assert flips["fairadapt_auto"] < flips["threshold_parity"] < flips["plain"]
