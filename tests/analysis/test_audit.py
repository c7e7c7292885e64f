import pickle
import re

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression
from support import LOANS_SPEC, loans_adapter, loans_frame, split

from fairbench import FairbenchError, audit, compare
from fairbench.datasets import Dataset, Nonlinear, SyntheticB

SEM = SyntheticB()
X, Y = split(SEM, 6000, 0)


def rule(rows):
    return (rows["X1"] + rows["X2"] - 0.5 * rows["A"] > 0).astype(int)


@pytest.mark.parametrize("resolvers", [[], ["X1", "X2"]])
def test_a_functions_flips_and_direct_part_are_those_of_the_true_twins(resolvers):
    found = audit(rule, SEM.spec.adapter(resolvers=resolvers, random_state=0), X, Y)
    truth = rule(SEM.counterfactual(6000, 0, resolvers=resolvers)) != rule(X)
    assert np.mean(abs(found.people["flip_chance"] - truth)) < 0.015 < truth.mean() / 4
    direct = (rule(X.assign(A=0)) - rule(X))[X["A"] == 1].mean()
    assert found.decomposition.loc["direct", "estimate"] == pytest.approx(direct)
    assert found.outcome_decomposition.loc["direct", "low"] < 0.01 < direct
    assert found.most_affected["people"].sum() == X["A"].sum() and "through X2" in str(found)


def test_the_kind_of_people_whom_a_model_singles_out_comes_first():
    rows = loans_frame(3000).drop(columns="repaid")
    found = audit(lambda X: (X["sex"] == "Male") | (X["age"] < 50), loans_adapter(), rows)
    assert found.most_affected.index.tolist() == ["age above 49", "age up to 49"]
    assert found.most_affected["flip_chance"].tolist() == [1, 0]


def test_decisions_in_any_two_values_give_the_same_flips(loans):
    def flips(no, yes, **options):
        found = audit(lambda X: np.where(X["pay"] > 1500, yes, no), loans_adapter(), *loans, **options)
        return found.people["flip_chance"].tolist()

    assert flips(0, 1) == flips(1, 2) == flips("deny", "ok", positive="ok") and max(flips(0, 1)) == pytest.approx(1)


def test_a_fitted_model_is_asked_as_it_is_with_a_fitted_adapter():
    model = LogisticRegression().fit(X[["X2", "X1"]], Y.map({0: "no", 1: "yes"}))
    coefficients, adapter = model.coef_.copy(), SEM.spec.adapter(random_state=0).fit(*split(SEM, 2000, 1))
    found = audit(model, adapter, X, threshold=0.7)
    np.testing.assert_allclose(found.people["value"], model.predict_proba(X[["X2", "X1"]])[:, 1])
    twins = model.predict_proba(adapter.transform(X)[["X2", "X1"]])[:, 1]
    np.testing.assert_allclose(found.people["twin_value"], twins, atol=1e-6)
    assert (found.people["flip_chance"] == ((twins >= 0.7) != (found.people["value"] >= 0.7))).all()
    assert found.decomposition.loc["direct", "estimate"] == 0 and (model.coef_ == coefficients).all()
    with pytest.raises(FairbenchError, match="a value for each of the 6,000 rows"):
        audit(lambda rows: [1], adapter, X)


def test_estimated_flips_are_near_the_true_ones_and_can_be_switched_off():
    methods = ["plain", "threshold_relaxed", "fairadapt_mixture"]
    rows = compare({}, "nonlinear", against=methods, repeats=1)
    np.testing.assert_allclose(rows["estimated_flips"], rows["counterfactual_flips"], atol=0.02)
    assert (rows["estimated_flips"] > 0).all()
    data = Dataset(Nonlinear().sample(1000), Nonlinear().spec)
    assert "estimated_flips" not in compare({}, data, against="plain", repeats=1, overrides=["estimated_flips=false"])
    tuned = compare({}, data, against=["plain"], repeats=1, trials=1, criterion="counterfactual")
    assert tuned["violation"].isna().sum() == 4 and tuned["violation"].iloc[-1] > 0.2


@pytest.fixture
def scored(workdir):
    frame = loans_frame(800)
    frame["<b>risk</b>"] = np.round(frame["edu"] + 3.0 * (frame["sex"] == "Male") + frame["age"] / 100, 2)
    frame["band"] = pd.cut(frame["<b>risk</b>"], 3, labels=["Low", "Medium", "High"])
    frame.assign(name=[f"person-{i}" for i in range(800)]).to_csv("loans.csv", index=False)
    (workdir / "loans.yaml").write_text(LOANS_SPEC + "id: name\n")
    return frame


def test_the_command_finds_a_vendors_direct_part_and_shows_rows_only_if_asked(cli, workdir, scored):
    words = ("audit", "loans.csv", "--spec", "loans.yaml", "--column", "<b>risk</b>")
    assert "Its direct part: +3.0" in cli(*words).replace("+2.9", "+3.0")
    page = (workdir / "audit.html").read_text(encoding="utf-8")
    assert "<b>" not in page and "person-" not in page and "The gap in repaid" in page
    scored.drop(columns="repaid").assign(name=[f"person-{i}" for i in range(800)]).to_csv("loans.csv", index=False)
    assert "no 'repaid' to compare with" in cli(*words, "--threshold", "4", "--show-rows", "3")
    assert (workdir / "audit.html").read_text(encoding="utf-8").count("person-") == 3


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--column", "band"], "with --positive. Levels"),
        (["--column", "bnad"], "Did you mean 'band'"),
        (["--column", "pay"], "is a variable of the graph"),
        (["--threshold", "7"], "gives everyone one decision"),
        (["--out", "loans.csv"], "ends in .html"),
    ],
)
def test_the_command_names_what_is_wrong(cli, workdir, scored, words, message):
    assert message in cli("audit", "loans.csv", "--spec", "loans.yaml", *words, status=2)
    assert not (workdir / "audit.html").exists()


def test_an_audit_writes_the_commands_page_and_names_a_yes_no_column_by_its_value(cli, workdir, loans):
    def outline(name):
        return re.findall(r'<h[23]>[^<]*|<table class="\w+"|<img', (workdir / name).read_text(encoding="utf-8"))

    X[:1500].assign(Y=Y, said=rule(X)).to_csv("t.csv", index=False)
    (workdir / "t.yaml").write_text("protected: A\nbaseline: 0\noutcome: Y\norder: [A, X1, X2, X3, Y]\n")
    cli("audit", "t.csv", "--spec", "t.yaml", "--column", "said")
    found = pickle.loads(pickle.dumps(audit(rule, SEM.spec.adapter(random_state=0), X[:1500], Y[:1500])))
    found.to_html("pages/model.html")
    assert "strength of" in found.to_html() and outline("pages/model.html") == outline("audit.html")
    flagged = loans[0].assign(age=(loans[0]["age"] > 40) * 1)
    kinds = audit(lambda rows: (rows["sex"] == "Male") | (rows["age"] == 0), loans_adapter(), flagged).most_affected
    assert kinds.index.tolist() == ["age is 1", "age is 0"]


def test_a_sweeps_report_opens_with_the_parts_of_the_gap(cli, workdir):
    sizes = ("repeats=1", "n_train=600", "n_test=200", "n_jobs=1", "engine=linear", "sweep.max_size=1")
    cli("run", "experiment=resolver_sweep", "dataset=synthetic_b", *sizes, "output=out")
    page = (workdir / "out/report.html").read_text(encoding="utf-8")
    assert page.partition("<li>")[2].startswith("The gap in Y is") and "Where the gap" in page.partition("<img")[2][:30]
