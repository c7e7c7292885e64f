from types import SimpleNamespace

import numpy as np
import pandas as pd

from fairbench.report.flips.standings import Standings, matched_trials
from fairbench.report.flips.stress import Stress
from fairbench.report.flips.verdict import flips_verdict, stress_verdict


def world(trials, name="w", seed=0, own=(), repeats=5):
    """`trials` are a method, its accuracy, its flips and its parity gap. Each repeat adds a little noise."""
    rng, columns = np.random.default_rng(seed), ["method", "accuracy", "counterfactual", "parity"]
    rows = pd.concat(pd.DataFrame(trials, columns=columns).assign(repeat=repeat) for repeat in range(repeats))
    rows = rows.reset_index(drop=True).assign(dataset=name, constant_accuracy=0.5)
    for column in columns[1:]:
        rows[f"validation_{column}"] = rows[column] + rng.normal(0, 0.001, len(rows))
        rows[column] += rng.normal(0, 0.001, len(rows))
    limits = SimpleNamespace(shares_of=None)
    study = SimpleNamespace(record={"is_regression": False}, quality_name="accuracy", overlap=0, held=[], limits=limits)
    methods = list(dict.fromkeys(rows["method"]))
    return SimpleNamespace(trials=rows, baseline="cuts", methods=methods, own=list(own), study=study)


def said(*worlds):
    return " ".join(flips_verdict(Standings(list(worlds))))


def test_a_trial_is_chosen_on_validation_rows_by_each_guide():
    made = world(
        [
            ("cuts", 0.85, 0.3, 0.2),
            ("cuts", 0.8, 0.2, 0.0),
            ("ours", 0.7, 0.0, 0.0),
            ("ours", 0.8, 0.05, 0.1),
            ("ours", 0.81, 0.15, 0.02),
        ]
    )
    standings = Standings([made])
    assert standings.means("counterfactual").round(2).to_dict() == {"cuts": 0.2, "ours": 0.05}
    assert standings.means("counterfactual", "parity").round(2)["ours"] == 0.15
    before = matched_trials(made, "counterfactual").index
    made.trials[["accuracy", "counterfactual"]] = np.random.default_rng(0).random((len(made.trials), 2))
    assert matched_trials(made, "counterfactual").index.equals(before)
    assert "ours is fairest" in " ".join(flips_verdict(standings))


def test_equal_methods_are_seldom_told_apart():
    equal = [(name, 0.8, 0.1, 0.0) for name in ("cuts", "b", "c")]
    assert sum("is fairest" in said(world(equal, seed=seed)) for seed in range(40)) <= 2
    assert "one repeat cannot rank them" in said(world(equal, repeats=1))


def test_a_constant_that_is_as_accurate_as_the_baseline_is_named():
    easy, hopeless = (
        world([("cuts", accuracy, 0.2, 0), ("rival", accuracy, 0.03, 0)], f"w{accuracy}") for accuracy in (0.8, 0.505)
    )
    assert "A constant" not in said(easy) and "A constant" in said(hopeless)
    assert "in 1 of the 2 worlds" in said(easy, hopeless)
    stress = Stress("size", "Placebo", "Size", [(0.4, Standings([easy])), (0.0, Standings([hopeless]))])
    assert "A constant" in next(stress_verdict([stress]))


def test_fairness_that_is_bought_with_accuracy_or_a_failed_repeat_wins_nothing():
    first = world([("cuts", 0.8, 0.2, 0), ("rival", 0.8, 0.03, 0)], "first", own=["rival"])
    second = world([("cuts", 0.8, 0.2, 0), ("rival", 0.55, 0.0, 0)], "second", own=["rival"])
    assert "rival is fairest" in said(first) and "is fairest" not in said(first, second)
    stress = Stress("size", "Placebo", "Size", [(0.4, Standings([first])), (0.0, Standings([second]))])
    assert "at 0 it is not within a point" in next(stress_verdict([stress]))
    first.trials = first.trials.query("method == 'cuts' or repeat > 0")
    assert "fewer repeats" in said(first) and "is fairest" not in said(first)


def test_the_verdict_names_the_level_at_which_a_lead_ends():
    levels = [
        (level, Standings([world([("cuts", 0.8, 0.2, 0), ("ours", 0.8, flips, 0)])]))
        for level, flips in ((1, 0.05), (0.9, 0.15), (0.7, 0.25))
    ]
    assert "it holds at every level" in next(stress_verdict([Stress("rho", "Ranks", "Rho", levels[:2])]))
    assert "at 0.7 it is clearly behind" in next(stress_verdict([Stress("rho", "Ranks", "Rho", levels)]))
