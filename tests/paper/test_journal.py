import numpy as np
import pytest
from scipy.special import expit
from support import results

from fairbench.datasets import SyntheticA, SyntheticC, load_compas
from fairbench.runner.reading.config import load_configs


def test_the_journal_has_the_parts_of_its_three_experiments():
    parts = load_configs(["experiment=journal", "seed=3"])[1]
    assert [part.name for part in parts] == ["journal_engines"] * 2 + ["journal_training"] * 10 + [
        "journal_resolvers"
    ] * 2
    assert {part.seed for part in parts} == {3} and len({part.dataset["name"] for part in parts}) == 14


def test_the_journal_gives_figures_and_tables_and_judges_nothing(cli, workdir):
    small = ("repeats=2", "n_train=300", "n_test=300", "engine=linear", "n_jobs=1", "classifier=logistic")
    small += ("estimated_flips=false", "test_size=0.8")
    assert "neural quantile engine" in cli("run", "experiment=journal", *small, "method=fairadapt", "output=out")
    figures = {path.stem for path in (workdir / "out/figures").glob("*.png")}
    assert figures == {"engines_tradeoff", "training_options", "resolvers_tradeoff"}
    assert "tests no paper's claims" in (workdir / "out/claims.md").read_text()
    gaps = results("out").query("dataset == 'adult'").groupby("resolvers")["parity_gap"].mean()
    assert gaps["workclass+hours_per_week+occupation"] > gaps["none"]


def test_the_journals_compas_has_one_juvenile_count():
    assert load_configs(["experiment=journal"])[1][-1].dataset["sum_juvenile"]
    summed, apart = load_compas(sum_juvenile=True), load_compas().frame
    assert summed.frame["juv_count"].equals(apart.eval("juv_fel_count + juv_misd_count + juv_other_count"))
    assert set(summed.spec.graph.parents("priors_count")) == {"race", "sex", "age", "juv_count"}
    assert list(summed.frame) == list(summed.spec.graph.order)


def test_the_journals_models_follow_their_equations():
    rng = np.random.default_rng(0)
    rows = SyntheticA(baseline_share=0.2, outcome_noise=2.0).sample(200_000)
    chance = expit(rows.filter(like="X").sum(axis=1) + rng.normal(0, 2.0, len(rows)))
    assert (rows["A"] == 0).mean() == pytest.approx(0.2, abs=0.005)
    assert rows["Y"][rows["X1"] > 1].mean() == pytest.approx(chance[rows["X1"] > 1].mean(), abs=0.008)
    rows = SyntheticC().sample(200_000)
    assert rows.groupby("A")["X3"].mean().tolist() == pytest.approx([2 + 1 / 12, 0.5 + 1 / 12], abs=0.015)
    assert rows.eval("X4 - X3**2 / 4 - 2 * X2**2").std() == pytest.approx(1, abs=0.01)
