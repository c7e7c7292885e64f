import json
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.base import BaseEstimator
from sklearn.tree import DecisionTreeClassifier

from fairbench import FairbenchError, compare
from fairbench.datasets import Dataset, Nonlinear, SyntheticB
from fairbench.runner.computing.splits import Splits
from fairbench.runner.reading.config import load_configs
from fairbench.runner.reading.search import Space

RUN = ("run", "experiment=frontier", "dataset=nonlinear", "n_train=500", "n_test=500", "repeats=2", "trials=3")
RUN += ("n_jobs=1", "classifier.n_estimators=10", "details=false")
MINE = ("+methods.mine._target_=sklearn.tree.DecisionTreeClassifier", "+methods.mine._search_.max_depth=[2,4]")
QUICK = ["estimated_flips=false", "classifier=logistic"]


class Guesser(BaseEstimator):
    def __init__(self, seed=0):
        self.seed = seed

    def fit(self, X, y):
        return self

    def predict(self, X):
        return np.sin(1e4 * (self.seed + 1) * X["X1"].to_numpy()) > 0


def table(n, sem=None):
    sem = sem or Nonlinear()
    return Dataset(sem.sample(n), sem.spec)


def test_scrambling_the_test_labels_changes_no_choice():
    data = table(1500)
    config = load_configs(["experiment=frontier", "dataset=nonlinear"])[0]
    parts = Splits(data, config, "").parts(0)
    assert sorted(np.concatenate([part.X.index for part in parts.values()])) == list(range(1500))
    scrambled = data.frame.copy()
    scrambled.loc[parts["test"].X.index, "Y"] = np.random.default_rng(0).permutation(parts["test"].y)
    options = {"against": ["threshold_relaxed"], "search": {"tree": {"max_depth": range(1, 9)}}, "overrides": QUICK}
    before, after = (
        compare({"tree": DecisionTreeClassifier()}, each, repeats=1, trials=6, **options)
        for each in (data, Dataset(scrambled, data.spec))
    )
    chosen = ["method", "limit", "trial", "settings", "validation_accuracy"]
    pd.testing.assert_frame_equal(before[chosen], after[chosen])
    assert before["trial"].nunique() > 2 and after["accuracy"].mean() < before["accuracy"].mean() - 0.1


def test_a_guesser_with_many_trials_scores_a_half():
    search = {"guesser": {"seed": {"low": 0, "high": 10**6}}}
    sizes = ["n_train=50", "n_test=300", "limits=[0.05]"]
    rows = compare({"guesser": Guesser()}, "synthetic_b", search=search, trials=6, repeats=16, overrides=sizes)
    best = rows[rows["limit"] == np.inf]
    assert best["validation_accuracy"].mean() > 0.525 and best["accuracy"].mean() == pytest.approx(0.5, abs=0.02)


def test_a_trials_draws_keep_to_their_space_and_are_the_same_for_every_method():
    learner = {"_search_": {"leaves": {"low": 2, "high": 4}, "rate": {"low": 0.01, "high": 100.0, "log": True}}}
    one = Space({"estimator": learner, "_search_": {"a": [1, 2, 3], "b": ["x", "y"]}}, "one")
    drawn = pd.DataFrame(one.draw(7, trial) for trial in range(120))
    assert len(drawn[["a", "b"]].head(6).drop_duplicates()) == 6 and set(drawn["estimator.leaves"]) == {2, 3, 4}
    assert stats.kstest(drawn["estimator.rate"], stats.loguniform(0.01, 100).cdf).pvalue > 0.01
    assert Space({"estimator": learner}, "other").draw(7, 5).items() <= one.draw(7, 5).items()


@pytest.mark.parametrize("space", [3, {"a": 3}, {"a": []}, {"a": {"low": 2, "high": 1}}, {"a": {"low": 1}}])
def test_a_bad_search_space_is_refused_by_name(space):
    with pytest.raises(FairbenchError, match=r"methods\.mine\._search_"):
        Space({"_search_": space}, "methods.mine")


def test_every_value_of_a_dial_meets_every_learner_and_tolerances_follow_the_limits(workdir):
    options = {"against": ["threshold_relaxed"], "trials": 2, "repeats": 1, "output": "out"}
    rows = compare({}, table(20_000), overrides=[*QUICK, "limits=[0.2]", "details=false"], **options)
    tried = pd.DataFrame(map(json.loads, pd.read_csv("out/trials.csv")["settings"]))
    assert pd.crosstab(tried["tolerance"], tried["estimator.C"]).to_numpy().tolist() == [[1, 1]] * 6
    assert rows["violation"].iloc[0] == pytest.approx(0.19, abs=0.03) and rows["violation"].iloc[1] > 0.3
    with pytest.raises(FairbenchError, match="must name one setting"):
        Space({"_dial_": "b", "_search_": {"a": [1]}}, "methods.mine")


def test_a_setting_on_the_command_line_is_not_searched():
    config = load_configs(["experiment=frontier", "+classifier.num_leaves=7", "methods.oxonfair.tolerance=0.3"])[0]
    assert set(Space(config.methods["oxonfair"], "").draw(0, 0)) == {
        "estimator.learning_rate",
        "estimator.min_child_samples",
    }


def test_a_run_chooses_on_validation_rows_resumes_and_takes_in_a_users_method(cli, workdir):
    known = (*RUN, "method=[threshold_relaxed,plain,fairadapt_mixture]", "output=known")
    assert f"{2 * 3 * (11 + 1 + 7)} fits to make" in cli(*known)
    trials, frontier = (pd.read_csv(f"known/{name}.csv") for name in ("trials", "frontier"))
    assert len(frontier) == 3 * 2 * 5 and frontier.query("method == 'plain' and limit < 1")["accuracy"].isna().all()
    for row in frontier.dropna().itertuples():
        meeting = trials.query("method == @row.method and repeat == @row.repeat and validation_parity <= @row.limit")
        chosen = meeting.set_index("trial").loc[row.trial]
        assert chosen["validation_accuracy"] == meeting["validation_accuracy"].max()
        assert (row.accuracy, row.violation) == (chosen["accuracy"], chosen["parity"])
    learners = trials["settings"].map(lambda text: json.loads(text)["estimator.learning_rate"])
    assert (learners.groupby([trials["repeat"], trials["trial"]]).nunique() == 1).all()

    assert "4 fits to make" in cli(*RUN, *MINE, "method=mine", "output=mine")
    cli("report", "known", "mine", "--out", "joined")
    page = (workdir / "joined/report.html").read_text(encoding="utf-8")
    first = re.search(r"<h2>Verdict</h2>.*?<(?:li|strong)>(.*?)<", page, re.DOTALL)[1]
    assert first.startswith("mine m") and "threshold_relaxed with no limit" in first
    assert len(pd.read_csv("joined/leaderboard.csv")) == 4 * 5

    assert "48 already stored, 66 to compute" in cli(*known, "criterion=equalized_odds")
    assert "criterion=equalized_odds" in cli("report", "known", "mine", "--out", "unlike", status=2)


def test_a_continuous_outcome_with_three_groups_is_tuned_by_its_largest_gap():
    frame = SyntheticB().sample(1500)
    frame["A"] += frame.index % 5 == 0
    frame["Y"] = frame["X1"] + frame["A"]
    data = Dataset(frame, SyntheticB().spec)
    rows = compare(
        {},
        data,
        against=["barycentre", "plain"],
        trials=6,
        repeats=1,
        overrides=["estimated_flips=false", "limits=[0.4]"],
    )
    rows = rows.set_index(["method", "limit"])
    true_gap = np.ptp(frame["Y"].groupby(frame["A"]).mean()) / frame["Y"].std()
    assert rows.loc[("plain", np.inf), ["accuracy", "violation"]].tolist() == pytest.approx([1, true_gap], abs=0.3)
    assert rows.loc[("barycentre", 0.4), "validation_violation"] <= 0.4 and rows.loc[("plain", 0.4)].isna()["trial"]
    with pytest.raises(FairbenchError, match="needs a binary outcome"):
        compare({}, data, against=["plain"], criterion="equalized_odds")


@pytest.mark.renders
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_tables_compile_whatever_the_names(cli, workdir):
    label = "+methods.mine._label_=ε_é ą 模型 50% & [x] ^ #1"
    cli(*RUN, *MINE, label, "method=[mine,threshold_relaxed]", "repeats=2", "output=out")
    inputs = "".join(rf"\input{{{path.as_posix()}}}" for path in (workdir / "out/tables").glob("*.tex"))
    source = rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{inputs}\end{{document}}"
    (workdir / "paper.tex").write_text(source)
    done = subprocess.run(["pdflatex", "-halt-on-error", "paper.tex"], capture_output=True, stdin=subprocess.DEVNULL)
    assert inputs and done.returncode == 0, done.stdout[-800:]
