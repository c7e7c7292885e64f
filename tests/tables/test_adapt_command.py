import os
import re
import shlex
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pyarrow.parquet as pq
import pytest
from pandas.testing import assert_frame_equal
from support import LOANS_SPEC, ROOT, loans_adapter, loans_frame, results

from fairbench.datasets import load_table

ADAPT = ("adapt", "loans.csv", "--spec", "loans.yaml", "--engine", "linear")
FRAME = loans_frame(200).assign(id=[f"{i:05}" for i in range(200)], note=["=1+1", " two\nlines, ", "NA", "1.50"] * 50)


def as_text(path):
    return pd.read_csv(path, dtype=str, keep_default_na=False)


@pytest.fixture(autouse=True)
def files(workdir):
    FRAME.to_csv("loans.csv", index=False, float_format="%.3f")
    (workdir / "loans.yaml").write_text(LOANS_SPEC)


def test_the_command_gives_the_librarys_twins_and_keeps_every_other_cell(cli):
    new = loans_frame(30, seed=1).drop(columns="repaid")
    new.to_csv("new.csv", index=False)
    printed = cli(*ADAPT, "--out", "fair.csv", "--apply", "new.csv", "--apply-out", "new_fair.csv", "--seed", "3")
    adapter = loans_adapter(random_state=3)
    X_fair, y_fair = adapter.fit_adapt(FRAME[new.columns], FRAME["repaid"])
    for path, expected in (("fair.csv", X_fair.assign(repaid=y_fair)), ("new_fair.csv", adapter.transform(new))):
        assert_frame_equal(pd.read_csv(path, keep_default_na=False)[expected.columns], expected)
    before, after = as_text("loans.csv"), as_text("fair.csv")
    assert_frame_equal(after[["id", "note", "age"]], before[["id", "note", "age"]])
    assert_frame_equal(after[FRAME["sex"] == "Male"], before[FRAME["sex"] == "Male"])
    assert "not adapted, and may reveal the group: id, note" in printed and "50 cells beginning with =" in printed
    assert re.search(rf"pay +adapted .* {(X_fair['pay'] != FRAME['pay']).sum()} ", printed)


def test_another_dialect_gives_the_same_file(cli, workdir):
    cli(*ADAPT, "--out", "clean.csv")
    FRAME.to_csv("loans.csv", index=False, float_format="%.3f", sep=";", decimal=",", encoding="cp1252")
    assert "cp1252" in cli(*ADAPT, "--out", "other.csv")
    assert (workdir / "other.csv").read_bytes() == (workdir / "clean.csv").read_bytes()


def test_every_output_format_holds_the_same_values_and_text_stays_text(cli):
    for name in ("fair.tsv", "fair.xlsx", "fair.parquet"):
        cli(*ADAPT, "--out", name)
    expected = pd.read_csv("fair.tsv", sep="\t", dtype={"id": str}, keep_default_na=False)
    assert_frame_equal(pd.read_parquet("fair.parquet"), expected)
    sheet = openpyxl.load_workbook("fair.xlsx").active
    assert [list(row) for row in sheet.values][1:] == expected.to_numpy().tolist()
    assert {cell.data_type for cell in sheet["H"]} == {"s"}


def test_parquet_keeps_its_types_and_its_order_of_levels(cli):
    jobs = pd.CategoricalDtype(["café", "None", "office", "board"], ordered=True)
    frame = FRAME.astype({"job": jobs, "edu": "int8", "repaid": bool}).set_index("id")
    frame.assign(
        pay=[Decimal(f"{pay:.2f}") for pay in frame["pay"]], day=pd.Timestamp("2024-01-01", tz="UTC"), x=np.nan
    ).to_parquet("in.parquet")
    assert "ordinal" in cli("adapt", "in.parquet", *ADAPT[2:], "--out", "out.parquet")
    assert pq.read_schema("out.parquet").equals(pq.read_schema("in.parquet"))
    twins = pd.read_parquet("out.parquet")
    assert twins.index.equals(frame.index) and twins["job"].dtype == jobs and twins["edu"].sum() > frame["edu"].sum()


def test_missing_and_unseen_values_come_back_and_are_counted(cli):
    holed = FRAME.assign(sex=FRAME["sex"].mask(FRAME.index < 2), edu=FRAME["edu"].mask(FRAME.index % 10 == 5))
    holed.assign(repaid=FRAME["repaid"].map({0: "no", 1: "yes"}).mask(FRAME.index == 7)).to_csv(
        "loans.csv", index=False
    )
    FRAME.head(4).assign(job="pilot").to_csv("new.csv", index=False)
    printed = cli(*ADAPT, "--out", "fair.csv", "--apply", "new.csv", "--apply-out", "new_fair.csv")
    for line in (
        "2 rows with a missing or unseen value of sex",
        "1 row with a missing outcome",
        "edu 20",
        "4 rows with a level",
    ):
        assert line in printed
    before, after = as_text("loans.csv"), as_text("fair.csv")
    assert_frame_equal(after == "", before == "")
    assert_frame_equal(after.head(2), before.head(2))
    assert set(after["repaid"]) == {"yes", "no", ""} and set(as_text("new_fair.csv")["job"]) == {"pilot"}


def test_no_input_is_overwritten_and_a_failure_writes_nothing(cli, workdir):
    os.link("loans.csv", "link.csv")
    FRAME.assign(pay="lots").to_csv("new.csv", index=False)
    before = {path: path.read_bytes() for path in workdir.iterdir()}
    for words, message in (
        ("--out ./loans.csv", "would overwrite"),
        ("--out link.csv", "would overwrite"),
        ("--out a.csv --apply new.csv --apply-out a.csv", "would overwrite"),
        ("--out a.csv --apply new.csv", "go together"),
        ("--out a.json", "the extension sets the format"),
        ("--out a.csv --apply new.csv --apply-out b.csv", "new.csv, row 2, column 'pay'"),
    ):
        assert message in cli(*ADAPT, *words.split(), status=2)
    assert "exists and is left alone" in cli("init", "loans.csv", status=2)
    assert {path: path.read_bytes() for path in workdir.iterdir()} == before


def test_the_starter_spec_runs_as_it_is(cli):
    FRAME.rename(columns={"pay": "pay: net, #1", "edu": "No"}).to_csv("odd.csv", index=False)
    cli("init", "odd.csv")
    cli("adapt", "odd.csv", "--spec", "odd.yaml", "--out", "fair.csv", "--engine", "linear")
    assert as_text("fair.csv")["sex"].nunique() == 1 and as_text("fair.csv")["id"].equals(FRAME["id"])


def test_a_table_with_three_groups_and_a_continuous_outcome_is_benchmarked(cli, workdir):
    names = {"sex": "<b>group</b>", "edu": "=$\\oops$", "pay": "年收"}
    frame = loans_frame(600).assign(sex=lambda rows: rows["sex"].mask(rows["age"] > 50, "Other")).rename(columns=names)
    frame.to_excel(
        "t.xlsx", index=False, engine="xlsxwriter", engine_kwargs={"options": {"strings_to_formulas": False}}
    )
    (workdir / "t.yaml").write_text(
        "protected: <b>group</b>\nbaseline: Male\noutcome: 年收\nresolvers: [=$\\oops$]\n"
        "order: [<b>group</b>, age, =$\\oops$, job, 年收]",
        encoding="utf-8",
    )
    table = ("dataset=table", "dataset.path=t.xlsx", "dataset.spec=t.yaml", "repeats=2", "n_jobs=1")
    printed = cli("run", "experiment=compare", *table, "output=out")
    assert "threshold_parity was left out: it needs a binary outcome" in printed
    rows = results("out").groupby("method").mean(numeric_only=True)
    assert rows["accuracy"].isna().all() and rows.loc["plain", "r2"] > 0.3
    assert 0 < rows.loc["fairadapt_auto", "parity_gap"] < 0.6 * rows.loc["plain", "parity_gap"]
    assert set(results("out")["resolvers"]) == {"none", "'=$\\oops$"}
    assert "[=$\\oops$]" in cli("report", "out")
    assert "<b>group" not in (workdir / "out/report.html").read_text(encoding="utf-8")


def test_the_tutorial_runs_from_a_table_to_a_report(cli, workdir):
    for path in list(workdir.iterdir()):
        path.unlink()
    for language, code in re.findall(
        r"```(\w+)\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(encoding="utf-8"), re.DOTALL
    ):
        if language == "python":
            exec(code, {})
        elif language == "yaml":
            (workdir / "loans.yaml").write_text(code)
        elif language == "sh":
            for command in code.replace("\\\n", "").splitlines():
                cli(*shlex.split(command)[1:])
    before, after = pd.read_csv("loans.csv"), pd.read_csv("fair.csv")
    pay = after["pay"].groupby(before["sex"]).mean()
    assert pay["Female"] == pytest.approx(pay["Male"], rel=0.03)
    assert (workdir / "outputs/compare-loans/report.html").exists()


def test_an_id_gives_a_person_one_twin_in_any_file_and_order(cli, workdir):
    (workdir / "loans.yaml").write_text(LOANS_SPEC + "id: ID\n")
    FRAME.astype({"id": int})[::-1].head(20).to_parquet("new.parquet", index=False)
    printed = cli(*ADAPT, "--out", "fair.csv", "--apply", "new.parquet", "--apply-out", "new.csv")
    assert "share a random draw" not in printed and "may reveal the group: note" in printed
    twins = [
        pd.read_csv(name, index_col="id", keep_default_na=False)[["edu", "job", "pay"]]
        for name in ("fair.csv", "new.csv")
    ]
    assert_frame_equal(twins[1], twins[0].loc[twins[1].index])


@pytest.mark.parametrize(
    "graph",
    [
        "dag { U [latent] {sex age} -> edu -> {job pay} <- U  pay -> repaid }",
        "digraph { U [observed=no]; {sex age} -> edu -> {job pay}; U -> {job pay}; pay -> repaid }",
    ],
)
def test_a_spec_takes_dagitty_and_dot_text(workdir, graph):
    (workdir / "loans.yaml").write_text(LOANS_SPEC.partition("graph:")[0] + f"graph: |\n  {graph}\n")
    graph = load_table("loans.csv", "loans.yaml").spec.graph
    assert graph.confounded == (("job", "pay"),) and graph.parents("edu") == ("sex", "age")


def test_init_marks_codes_and_words_joins_dummies_and_leaves_out_weights_and_dates(cli, workdir):
    rng, frame = np.random.default_rng(0), loans_frame(900)
    days = pd.Timestamp("2020") + pd.to_timedelta(rng.integers(0, 12, 900), "D")
    frame = pd.get_dummies(frame.drop(columns="repaid"), columns=["job"]).assign(
        work=rng.choice(rng.integers(10, 9000, 30), 900),
        fnlwgt=rng.random(900),
        seen=days.strftime("%d %b %Y"),
        opened=days.strftime("%Y%m%d"),
        rating=rng.choice(["low", "medium", "high"], 900),
    )
    frame.to_csv("t.csv", index=False)
    cli("init", "t.csv")
    text = (workdir / "t.yaml").read_text()
    assert re.search(r"^  work: nominal +# GUESS", text, re.MULTILINE) and re.search(r"# rating: \[.*# GUESS", text)
    assert re.findall(r"passed through unchanged: (\w+)", text) == ["seen", "opened"] and "weight: fnlwgt" in text
    assert "order is taken from the alphabet" in cli(
        "adapt", "t.csv", "--spec", "t.yaml", "--out", "fair.csv", "--engine", "linear"
    )
    twins = pd.read_csv("fair.csv")
    assert (twins.filter(like="job_").sum(axis=1) == 1).all() and twins["work"].isin(frame["work"]).all()
