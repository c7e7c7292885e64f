import json
import shutil

import pandas as pd
import pytest
from support import ROOT, SMALL_RUN, results

from fairbench.report.tables import Table
from fairbench.runs.folder import file_stem

RUN = ("run", "experiment=compare", "dataset=synthetic_b", *SMALL_RUN)


def test_a_format_1_run_folder_opens_whole(cli, workdir):
    shutil.copytree(ROOT / "tests/fixtures/run_format_1", "old")
    before = (workdir / "old/metrics.csv").read_bytes()
    cli("report", "old")
    assert (workdir / "old/metrics.csv").read_bytes() == before
    means = results("old").groupby(["method", "resolvers"], sort=False)["accuracy"].mean()
    assert pd.read_csv("old/summary.csv")["accuracy_mean"].tolist() == pytest.approx(means.tolist())
    page = (workdir / "old/report.html").read_text()
    for part in (
        "Shapley values",
        "Twins",
        "Engines",
        "Assumption checks",
        "Resolving X1 also",
        "experiment=synthetic_b",
    ):
        assert part in page


def test_a_released_tuned_run_opens_whole(cli, workdir):
    released = ROOT / "tests/fixtures/tuned_run_9d304b4"
    shutil.copytree(released, "old")
    cli("report", "old")
    for name in ("metrics.csv", "trials.csv", "frontier.csv"):
        before = pd.read_csv(released / name)
        pd.testing.assert_frame_equal(pd.read_csv(f"old/{name}")[before.columns], before)
    page = (workdir / "old/report.html").read_text()
    assert all(part in page for part in ("threshold_relaxed", "0.764 at 0.054", "Twins", "Engines"))


def test_a_later_format_is_refused(cli, workdir):
    shutil.copytree(ROOT / "tests/fixtures/run_format_1", "new")
    manifest = workdir / "new/manifest.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"format_version": 2}))
    assert "Upgrade fairbench" in cli("report", "new", status=2)


@pytest.mark.renders
def test_redrawing_gives_the_same_page_and_keeps_the_users_files(cli, workdir):
    cli(*RUN, "method=[plain,fairadapt]", "output=out")
    page = (workdir / "out/report.html").read_bytes()
    (workdir / "out/figures/mine.png").write_text("mine")
    shutil.rmtree("out/tasks")
    cli("report", "out")
    assert (workdir / "out/report.html").read_bytes() == page
    cli(*RUN, "method=plain", "output=out")
    assert (workdir / "out/figures/mine.png").exists() and not (
        workdir / "out/figures/synthetic_b_densities.png"
    ).exists()


def test_runs_that_share_their_splits_merge(cli, workdir):
    cli(*RUN, "method=[plain,reweighing]", "output=first")
    cli(
        *RUN,
        "method=[unaware,plain,reweighing]",
        "methods.reweighing.estimator={_target_:sklearn.svm.LinearSVC}",
        "output=second",
    )
    cli("report", "first", "second", "--out", "both", "--reference", "unaware")
    merged = results("both")
    assert merged["method"].unique().tolist() == ["plain", "reweighing", "unaware", "reweighing@second"]
    pd.testing.assert_frame_equal(merged.head(4), results("first"))
    assert "Each row minus unaware" in (workdir / "both/tables/synthetic_b_differences.md").read_text()
    cli(*RUN, "method=plain", "seed=1", "output=third")
    assert "other splits" in cli("report", "first", "third", status=2)
    assert "would be overwritten" in cli("report", "first", "second", "--out", "first", status=2)


def test_text_stays_text_in_markdown_latex_and_file_names():
    table = Table("t", "T", "50% & more", ["a|b_c"], [["<i>$x_1$ \\input{f} *b* _i_"]])
    assert table.to_markdown().splitlines()[::2][:2] == [r"| a\|b_c |", r"| &lt;i>\$x_1\$ \\input{f} \*b\* \_i\_ |"]
    assert r"\textless{}i\textgreater{}\$x\_1\$ \textbackslash{}input\{f\}" in table.to_latex()
    assert r"\caption{50\% \& more}" in table.to_latex()
    stems = [file_stem(text) for text in ("../a", "/a", "a", "..", "薪")]
    assert len(set(stems)) == 5 and not any(sign in "".join(stems) for sign in "./")


def test_a_new_run_joins_a_format_1_folder(cli, workdir):
    cli("run", "experiment=synthetic_b", *SMALL_RUN[:4], "method=[reweighing,published_reductions_0.1]", "output=new")
    cli("report", ROOT / "tests/fixtures/run_format_1", "new", "--out", "both")
    assert set(results("both")["method"]) == {"fairadapt", "reweighing", "reductions_0.1", "published_reductions_0.1"}


def test_a_folder_cannot_name_code_to_import(cli, workdir):
    cli(*RUN, "method=plain", "output=out")
    manifest = workdir / "out/manifest.json"
    manifest.write_text(manifest.read_text().replace('"paper": null', '"paper": "json"'))
    assert "not a package of fairbench" in cli("report", "out", status=2)


def test_a_poor_engine_is_not_held_against_the_graph(cli, workdir):
    printed = cli(*RUN, "dataset=nonlinear", "n_train=3000", "method=fairadapt", "output=out")
    assert "Assumption checks" not in printed
    assert "The limits of engine=linear show here" in (workdir / "out/tables/nonlinear_engines.md").read_text()
