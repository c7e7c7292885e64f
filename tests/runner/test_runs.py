import errno
import json
import os
import signal

import numpy as np
import pandas as pd
import pytest
from filelock import FileLock
from pandas.testing import assert_frame_equal
from support import SMALL_RUN, results, start, wait_until

from fairbench import compare

RUN = ("run", "experiment=compare", "dataset=synthetic_b", *SMALL_RUN)
GATED = """
import pathlib, time
from sklearn.linear_model import LogisticRegression

class Gated(LogisticRegression):
    def fit(self, X, y):
        while len(list(pathlib.Path("out/tasks").glob("*.json"))) > 3 and pathlib.Path("hold").exists():
            time.sleep(0.05)
        return super().fit(X, y)
"""


def test_the_paper_writes_the_contracts_files(cli, workdir):
    # The real experiment, with the costly settings turned down.
    small = ("repeats=2", "n_train=500", "n_test=500", "engine=linear", "n_jobs=1", "classifier=logistic")
    small += ("estimated_flips=false", "test_size=0.8")
    printed = cli("run", "experiment=paper", *small, "method=[fairadapt,plain,reweighing,reductions_0.1]")
    folder = workdir / "outputs/paper"
    metrics, manifest = pd.read_csv(folder / "metrics.csv"), json.loads((folder / "manifest.json").read_text())
    assert ",".join(metrics.columns[:8]) == "dataset,method,resolvers,repeat,accuracy,auc,parity_gap,calibration_score"
    sets = metrics[metrics["method"] == "fairadapt"].groupby("dataset")["resolvers"].nunique()
    assert sets.to_dict() == {"adult": 1, "compas": 1, "synthetic_a": 6, "synthetic_b": 8}
    summary = pd.read_csv(folder / "summary.csv").set_index(["dataset", "method", "resolvers"])
    plain = metrics.query("dataset == 'adult' and method == 'plain'")["accuracy"]
    assert summary.loc[("adult", "plain", "none"), ["accuracy_mean", "accuracy_std"]].tolist() == pytest.approx(
        [plain.mean(), plain.std()]
    )
    assert manifest["format_version"] == 1 and len(manifest["seeds"]["adult"]) == 2
    assert manifest["data_checksums"]["adult"]["adult/adult.data"].startswith("5b002646")
    for name in (
        "adult_sampling_bias",
        "compas_densities",
        "appendix_densities",
        "synthetic_a_tradeoff",
        "compas_graph",
    ):
        assert (folder / f"figures/{name}.png").exists() and (folder / f"figures/{name}.pdf").exists()
    claims = (folder / "claims.md").read_text()
    assert "at every age. | Not reproduced | age 84" in claims and "leaves 26,052. | Reproduced" in claims
    assert "0, 0, 0, 4 | 0, 0, 0, 3" in (folder / "tables/compas_five_twins.md").read_text()
    assert "outputs/paper/report.html" in printed


def test_equivalent_resolver_sets_are_computed_once(cli, workdir):
    printed = cli(
        "run", "experiment=resolver_sweep", "dataset=synthetic_b", *SMALL_RUN, "method=fairadapt", "output=out"
    )
    assert "14 tasks" in printed  # six distinct sets twice, the checks, and the parts of the gap
    rows = results("out").set_index(["resolvers", "repeat"])
    assert_frame_equal(rows.loc["X2"], rows.loc["X2+X3"])
    cli(*RUN, "method=fairadapt", "resolvers=[X1,X3]", "output=alone")
    assert_frame_equal(results("alone").set_index(["resolvers", "repeat"]), rows.loc[["X1+X3"]])


def test_only_what_is_new_is_computed_and_nothing_stale_is_used(cli, workdir):
    def run(*words):
        printed = cli(*RUN, "details=false", "output=out", "+methods.mine._target_=mine.Mine", *words)
        return printed.split("\n")[0].split(": ")[1]

    (workdir / "mine.py").write_text(
        "class Mine:\n    def fit(self, X, y): pass\n"
        "    def predict(self, X):\n        import helper\n        return X['X1'] > helper.CUT\n"
    )
    (workdir / "helper.py").write_text("CUT = 0\n")
    assert run("method=mine") == "0 already stored, 2 to compute"
    assert run("method=[mine,plain]", "repeats=3") == "2 already stored, 4 to compute"
    assert run("method=[mine,plain]", "classifier.C=0.01") == "2 already stored, 2 to compute"
    assert run("method=mine", "seed=1") == "0 already stored, 2 to compute"
    (workdir / "helper.py").write_text("CUT = 9\n")
    assert run("method=mine") == "0 already stored, 2 to compute"
    for task in (workdir / "out/tasks").iterdir():
        task.write_text(task.read_text()[:20])
    assert run("method=mine") == "0 already stored, 2 to compute"


@pytest.mark.parametrize(("interruption", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_an_interrupted_run_resumes_to_the_serial_result(cli, workdir, interruption, status):
    (workdir / "gated.py").write_text(GATED)
    (workdir / "hold").touch()
    words = (*RUN, "+methods.gated._target_=gated.Gated", "method=[gated,fairadapt]", "repeats=6", "details=false")
    # A shell's background jobs ignore Ctrl-C, and would hand that on.
    process = start(*words, "n_jobs=2", "output=out", preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    try:
        wait_until(lambda: len(list(workdir.glob("out/tasks/[!.]*"))) > 3)
        assert "Another fairbench is writing" in cli(*words, "output=out", status=2)
        process.send_signal(interruption)
        printed = process.communicate(timeout=60)[0]  # it returns only once the workers are gone too
    finally:
        process.kill()
    assert process.returncode == status and "Traceback" not in printed
    assert "has not finished" in cli("report", "out", status=2)
    (workdir / "hold").unlink()
    assert ": 0 already stored" not in cli(*words, "output=out")
    cli(*words, "output=serial")
    assert_frame_equal(results("out"), results("serial"), check_exact=True)


@pytest.mark.parametrize("writes_that_fit", [3, 8])
def test_a_full_disk_loses_nothing(cli, workdir, monkeypatch, writes_that_fit):
    room = iter(range(writes_that_fit))

    def fsync(descriptor):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        assert "Free some space" in cli(*RUN, "method=plain", "output=out", status=2)
    assert not list(workdir.rglob(".partial*"))
    assert f"{min(writes_that_fit - 1, 3)} already stored" in cli(*RUN, "method=plain", "output=out")
    assert len(results("out")) == 2


def test_a_folder_that_holds_something_else_is_left_alone(cli, workdir):
    (workdir / "thesis").mkdir()
    (workdir / "thesis/manifest.json").write_text('{"format_version": 1}')
    assert "is not a fairbench run" in cli(*RUN, "output=thesis", status=2)
    assert [path.name for path in (workdir / "thesis").iterdir()] == ["manifest.json"]
    cli(*RUN, "method=plain", "output=out")
    assert "holds another run" in cli(*RUN, "dataset=synthetic_a", "output=out", status=2)
    with FileLock(workdir / "out/.lock"):
        assert "Another fairbench" in cli("report", "out", status=2)


def test_multirun_writes_a_folder_for_each_combination(cli):
    cli(*RUN, "-m", "method=plain", "seed=1,2", "details=false", "output=out")
    assert not results("out/seed-1").equals(results("out/seed-2"))


def test_a_job_leaves_the_callers_random_state_alone():
    np.random.seed(5)
    compare({}, "synthetic_b", against=["plain"], overrides=SMALL_RUN)
    assert np.random.random() == np.random.RandomState(5).random()
