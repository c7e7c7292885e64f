import json
import re
from importlib.util import find_spec

import numpy as np
import pandas as pd
import pytest
from sklearn.base import BaseEstimator

from fairbench import CausalGraph, compare
from fairbench.datasets import Dataset, Planted, Spec, SyntheticB
from fairbench.datasets.planted_world import PlantedWorld
from fairbench.runner.computing.splits import Splits
from fairbench.runner.reading.config import load_configs

RUN = ("run", "experiment=counterfactual", "dataset=planted", "dataset.path=t.csv", "dataset.spec=t.yaml")
RUN += ("repeats=2", "trials=1", "n_jobs=1", "details=false", "classifier=logistic")
SPEC = "protected: A\nbaseline: 0\noutcome: Y\norder: [A, X1, X2, X3, Y]\n"
MINE = """
from sklearn.base import BaseEstimator

class Mine(BaseEstimator):
    raw_frame = True

    def fit(self, X, y):
        return self

    def predict(self, X):
        return (X["X1"] + X["X2"] + X["X3"] > 0) * 1

    def twins(self, X):
        return X
"""


class FirstFeature(BaseEstimator):
    raw_frame = True

    def fit(self, X, y):
        return self

    def predict(self, X):
        return (X["X1"] > 0) * 1


@pytest.fixture
def table(workdir):
    SyntheticB().sample(3000).to_csv("t.csv", index=False)
    (workdir / "t.yaml").write_text(SPEC)


@pytest.fixture
def without_torch(monkeypatch):
    monkeypatch.setattr("fairbench.extras.find_spec", lambda name: None if name == "torch" else find_spec(name))


def test_limits_are_shares_of_the_plain_learners_flips_and_an_outside_method_merges(cli, table, workdir):
    said = cli(*RUN, "method=[threshold_parity,fairadapt_mixture]", "output=known")
    assert "No real user has true twins" in said and "Constant prediction" in said
    trials, rows = (pd.read_csv(f"known/{name}.csv") for name in ("trials", "frontier"))
    plain = trials.query("method == 'plain'").set_index("repeat")["validation_counterfactual"]
    limited = rows[rows["limit"] < 1]
    assert np.allclose(limited["bound"], limited["limit"] * limited["repeat"].map(plain))
    met = limited.dropna(subset="trial")
    assert (met["validation_violation"] <= met["bound"]).all() and "plain" not in set(met["method"])
    assert "fairadapt_mixture" in set(met.query("limit <= 0.5")["method"])
    ours = trials.query("method == 'fairadapt_mixture'")
    assert (ours["twin_error"] < 0.6 * ours["unadapted_twin_error"]).all()
    untouched = ours[ours["settings"].map(lambda text: json.loads(text)["strength"] == 0)]
    assert untouched["validation_counterfactual"].tolist() == plain.tolist()

    (workdir / "mine.py").write_text(MINE)
    cli(*RUN, "+methods.mine._target_=mine.Mine", "method=mine", "output=mine")
    said = " ".join(cli("report", "known", "mine", "--out", "joined").split())
    joined = pd.read_csv("joined/trials.csv")
    assert set(joined["method"]) == {"plain", "threshold_parity", "fairadapt_mixture", "mine"}
    mine = joined.query("method == 'mine'")
    assert mine["twin_error"].tolist() == mine["unadapted_twin_error"].tolist()
    assert f"mine has flips {mine['counterfactual'].mean():.3f}" in said


def test_each_stress_is_a_copy_of_the_world_and_under_the_placebo_twins_are_the_people(cli, table, workdir):
    few = [f"~stresses.{key}" for key in ("misorder", "confounding", "rank_correlation")]
    said = cli(*RUN, "stress=true", *few, "stresses.label_bias.levels=[1.5]", "method=[threshold_parity,unaware]")
    trials = pd.read_csv("outputs/counterfactual-t/trials.csv").query("method == 'unaware'").groupby("dataset")
    flips, gains = trials["counterfactual"].mean(), trials["real_accuracy"].mean() - trials["accuracy"].mean()
    assert flips["planted-size-0"] == 0 < 0.05 < flips["planted"] and gains["planted-size-0"] == 0
    assert re.search(r"No effect at all.*Labels carry the disadvantage.*Against the real labels", said, re.DOTALL)
    assert (workdir / "outputs/counterfactual-t/figures/stress_flips.png").exists()
    assert set(pd.read_csv("outputs/counterfactual-t/leaderboard.csv")["datasets"]) == {1}


def test_without_torch_the_rest_run_and_asking_for_a_neural_rival_gives_the_command(cli, table, without_torch):
    dropped = "threshold_relaxed barycentre joint_transport latent_cause residuals fairadapt fairadapt_mixture"
    said = " ".join(cli(*RUN, "repeats=1", *(f"~methods.{name}" for name in dropped.split())).split())
    for name in ("causal_flow", "path_specific", "adversarial"):
        assert f"{name} was left out: it needs torch" in said
    for asked in ("method=[plain,causal_flow]", "engine=neural"):
        assert "pip install '.[neural]'" in cli(*RUN, asked, "output=other", status=2)


def test_without_torch_a_pattern_passes_over_the_neural_rivals(cli, workdir, without_torch):
    rows = compare({}, "nonlinear", against="glob([plain,path*])", repeats=1, overrides=["n_train=300", "n_test=300"])
    assert "plain" in set(rows["method"]) and "path_specific" not in set(rows["method"])
    small = ("experiment=compare", "dataset=nonlinear", "repeats=1", "n_train=300", "n_test=300", "details=false")
    cli("run", "-m", *small, "n_jobs=1", "method=glob([path*,plain])", "output=swept")
    assert [folder.name for folder in (workdir / "swept").iterdir()] == ["method-plain"]
    assert "pip install '.[neural]'" in cli("run", "-m", *small, "method=glob([path*,causal*])", status=2)


def test_flips_on_a_planted_table_are_those_of_its_real_rows():
    world = Planted(SyntheticB().sample(1200).set_axis([7] * 1200), ["X1", "X2", "Y"], size=0.8, seed=1)
    row = compare({"first": FirstFeature()}, world, repeats=1, overrides=["estimated_flips=false"]).iloc[0]
    test = Splits(world, load_configs(["experiment=compare", "dataset=nonlinear"])[0], "").get(0)[1]
    real, harmed = (world.counterfactual(level)["X1"].to_numpy()[test.places] > 0 for level in (0, 1))
    assert row["counterfactual_flips"] == np.mean(real != harmed) > 0.1


def test_a_world_takes_the_baseline_group_keeps_its_background_and_is_planted_anew_in_each_repeat():
    frame = SyntheticB().sample(3000).assign(age=np.arange(3000))
    graph = CausalGraph.from_tiers([["A", "age"], "X1", "X2", "X3", "Y"])
    world = PlantedWorld(Dataset(frame, Spec(graph, "A", 0, "Y")), rows=1000, misorder=1.0)
    assert [name for name in world.spec.graph.order if name.startswith("X")] == ["X3", "X2", "X1"]
    splits = Splits(world, load_configs(["experiment=counterfactual", "dataset=nonlinear"])[0], "")
    first, second = (splits.parts(repeat)["test"].source for repeat in (0, 1))
    assert set(first.frame["age"]) != set(second.frame["age"])
    for source in (first, second):
        real = frame.loc[source.frame["age"]]
        assert (real["A"] == 0).all() and np.array_equal(source.counterfactual(0)[["X1", "Y"]], real[["X1", "Y"]])


def test_weights_reach_the_scores_and_the_methods_that_take_them(workdir):
    frame = SyntheticB().sample(2000)
    frame["w"] = np.where(frame["Y"] == 1, 6.0, 1.0)
    data = Dataset(frame, Spec(SyntheticB.graph, "A", 0, "Y", weight="w"))
    options = {"repeats": 1, "overrides": ["estimated_flips=false", "details=false"], "output": "out"}
    rows = compare({"first": FirstFeature()}, data, against=["plain"], **options).set_index("method")
    test = Splits(data, load_configs(["experiment=compare", "dataset=nonlinear"])[0], "").get(0)[1]
    right = ((test.X["X1"] > 0) == test.y).repeat(frame["w"][test.y.index].astype(int))
    assert "w" not in test.X and rows.loc["first", "accuracy"] == pytest.approx(right.mean())
    assert rows.loc["plain", "accuracy"] > 0.85  # fitted without the weights it has under 0.8
    notes = json.loads((workdir / "out/manifest.json").read_text())["studies"][0]["notes"]
    assert "These take no weights, and were fitted without them: first." in notes
