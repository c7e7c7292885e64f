import runpy

import numpy as np
import pandas as pd
import pytest
from fairlearn.postprocessing import ThresholdOptimizer
from fairlearn.reductions import DemographicParity, ExponentiatedGradient
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import (
    brier_score_loss,
    cohen_kappa_score,
    confusion_matrix,
    f1_score,
    hinge_loss,
    log_loss,
    roc_auc_score,
)
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import LinearSVC
from support import ROOT, SMALL_RUN, results

from fairbench import FairAdaptClassifier, FairbenchWarning, compare, metrics
from fairbench.adapt.adaptation import Adaptation
from fairbench.datasets import Dataset, SyntheticB

RUN = ("run", "experiment=compare", "dataset=synthetic_b", *SMALL_RUN, "output=out")


class Coin:
    def fit(self, X, y):
        self.rng = np.random.default_rng(0)

    def predict(self, X):
        return self.rng.random(len(X)) < 0.5


class FavoursBaseline:
    def fit(self, X, y):
        pass

    def predict(self, X, sensitive_features):
        return sensitive_features == 0


class ReadsTheGraph:
    def fit(self, X, y, graph):
        self.parents = list(graph.parents("Y"))
        assert set(X["A"]) == {0, 1}  # raw, not standardised

    def predict(self, X):
        return X[self.parents].sum(axis=1) > 0


class ForwardsKeywords(LogisticRegression):
    def fit(self, X, y, **keywords):
        return super().fit(X, y, **keywords)


class Broken:
    def fit(self, X, y):
        raise RuntimeError("no luck")


def test_estimators_of_every_shape_work_as_they_are():
    methods = {
        "pipeline": make_pipeline(StandardScaler(), LogisticRegression()),
        "svm": LinearSVC(),
        "reductions": ExponentiatedGradient(LogisticRegression(), DemographicParity()),
        "thresholds": ThresholdOptimizer(estimator=LogisticRegression()),
        "adapted": FairAdaptClassifier(SyntheticB().spec.adapter(engine="linear"), LogisticRegression()),
        "graph": ReadsTheGraph(),
        "keywords": ForwardsKeywords(),
        "coin": Coin(),
        "favours": FavoursBaseline(),
    }
    rows = compare(methods, SyntheticB(), repeats=1, metrics={"f1": f1_score}).set_index("method")
    assert list(rows.index) == list(methods)
    assert (rows[["accuracy", "f1"]].drop(["coin", "favours"]) > 0.72).all(axis=None)
    assert rows.loc[["reductions", "thresholds", "adapted"], "parity_gap"].abs().max() < 0.05
    assert rows.loc["svm", "auc"] > 0.8 and np.isnan(rows.loc["svm", "brier_score"])
    assert rows.loc["coin", "counterfactual_flips"] == 0  # its own draws are held
    assert rows.loc["coin", "lottery"] == pytest.approx(0.5, abs=0.03) and rows.loc["reductions", "lottery"] > 0
    assert not rows.loc[["pipeline", "adapted", "favours"], "lottery"].any()
    assert rows.loc["favours", ["parity_gap", "counterfactual_flips"]].tolist() == [1, 1]


def test_python_call_reports_failures_and_shares_the_commands_splits(cli):
    with pytest.warns(FairbenchWarning, match="broken failed: RuntimeError: no luck"):
        rows = compare({"broken": Broken()}, "synthetic_b", against=["plain"], overrides=SMALL_RUN)
    assert "no luck" in rows.attrs["failures"][0]["traceback"]
    cli(*RUN, "method=plain")
    pd.testing.assert_frame_equal(rows.drop(columns="seconds"), results("out"), check_dtype=False)


def test_a_method_that_raises_is_recorded_and_the_others_finish(cli, workdir):
    (workdir / "mine.py").write_text("class Bad:\n    def fit(self, X, y):\n        raise KeyError('<b>oops</b>')\n")
    assert "2 tasks failed" in cli(*RUN, "+methods.bad._target_=mine.Bad", "method=[plain,bad]", status=1)
    assert results("out")["method"].tolist() == ["plain", "plain"]
    page = (workdir / "out/report.html").read_text()
    assert "mine.py" in page and "&lt;b&gt;oops" in page and "<b>oops" not in page


def test_own_yaml_method_metric_and_sem(cli, workdir):
    (workdir / "settings/method").mkdir(parents=True)
    (workdir / "settings/method/tree.yaml").write_text("_target_: sklearn.tree.DecisionTreeClassifier\nmax_depth: 1\n")
    (workdir / "mine.py").write_text(
        "from fairbench import CausalGraph\n"
        "from fairbench.datasets import SEM\n"
        "def selected(decisions, scale): return scale * decisions.mean()\n"
        "class Three(SEM):\n"
        "    graph = CausalGraph({'x': ['g'], 'y': ['x']})\n"
        "    protected, baseline, outcome = 'g', 'b', 'y'\n"
        "    def equations(self):\n"
        "        return {'g': lambda v, u: ['abc'[int(3 * x)] for x in u], 'x': lambda v, u: u + (v['g'] == 'b'),\n"
        "                'y': lambda v, u: v['x'] > 1}\n"
    )
    dataset = ("dataset=sem", "dataset._target_=mine.Three")
    metric = ("+metrics.selected._target_=mine.selected", "+metrics.selected.scale=100")
    cli(*RUN[:2], *dataset, *RUN[3:], "--config-dir", "settings", "method=[tree,fairadapt]", *metric)
    rows = results("out").groupby("method").mean(numeric_only=True)
    assert rows.loc["tree", ["accuracy", "parity_gap", "counterfactual_flips"]].tolist() == pytest.approx(
        [1, 1, 2 / 3], abs=0.03
    )
    assert rows.loc["tree", "selected"] == pytest.approx(33, abs=5)


def test_the_worked_example_runs_and_closes_most_of_the_gap():
    rows = runpy.run_path(str(ROOT / "experiments/add_a_method.py"), run_name="__main__")["results"]
    gaps = rows.groupby("method")["parity_gap"].mean().abs()
    assert gaps["shares"] < gaps["plain"] / 3


def test_library_metrics_get_what_they_take_and_a_failing_one_is_not_the_methods_fault():
    custom = {
        "loss": log_loss,
        "brier": brier_score_loss,
        "roc": roc_auc_score,
        "hinge": hinge_loss,
        "kappa": cohen_kappa_score,
        "gap": metrics.parity_gap,
        "table": confusion_matrix,
    }
    with pytest.warns(FairbenchWarning, match="the metric table failed: .*one number"):
        rows = compare({"logit": LogisticRegression(), "svm": LinearSVC()}, "synthetic_b", metrics=custom, repeats=1)
    logit, svm = (row for _, row in rows.iterrows())
    assert logit["loss"] == pytest.approx(0.48, abs=0.02) and logit["kappa"] == pytest.approx(
        2 * logit["accuracy"] - 1, abs=0.01
    )
    assert logit[["brier", "roc"]].tolist() == pytest.approx(logit[["brier_score", "auc"]].tolist())
    assert svm[["loss", "brier", "table"]].isna().all() and 0.4 < svm["hinge"] < 0.8 and svm["gap"] == svm["parity_gap"]


def test_rows_without_a_group_are_left_out_and_a_small_training_split_is_named():
    frame = SyntheticB().sample(400).astype({"A": float})
    frame.loc[:11, "A"], frame.loc[12:20, "A"] = 2, np.nan
    with pytest.warns(FairbenchWarning, match="In the training split.* has 9 rows"):
        rows = compare(
            {"favours": FavoursBaseline()}, Dataset(frame, SyntheticB().spec), against=["fairadapt"], repeats=1
        )
    assert rows["parity_gap"].tolist() == [1]


def test_adaptation_adapts_the_test_rows_once_and_once_more_for_the_lottery(monkeypatch):
    calls, serve = [], Adaptation.serve
    monkeypatch.setattr(Adaptation, "serve", lambda *arguments: calls.append(1) or serve(*arguments))
    data = Dataset(SyntheticB().sample(400), SyntheticB().spec)
    rows = compare({}, data, against=["fairadapt"], repeats=1, overrides=["estimated_flips=false"])
    assert len(calls) == 2 and rows["auc"].notna().all()


def test_a_users_metric_keeps_a_name_that_a_later_column_took():
    rows = compare({}, "synthetic_b", against="plain", metrics={"lottery": lambda labels: 7}, overrides=SMALL_RUN)
    assert rows["lottery"].tolist() == [7, 7]
