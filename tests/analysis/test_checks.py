import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtri
from scipy.stats import chi2_contingency
from support import make_sem, split

from fairbench import CausalGraph, FairAdapter, check_assumptions
from fairbench.adapt.association import association
from fairbench.datasets import Nonlinear, SyntheticA, SyntheticB, load_adult, load_compas


def flagged(table):
    return set(table.loc[table["flagged"], "variable"])


@pytest.mark.parametrize("sem", [SyntheticA(), SyntheticB(), Nonlinear()])
def test_checks_stay_quiet_where_the_graph_is_right(sem):
    checks = check_assumptions(sem.spec.adapter(random_state=0), *split(sem, 5000, 0))
    assert checks.findings == []
    assert checks.predictability["auc"].iloc[1] == pytest.approx(0.5, abs=0.04)


def test_age_is_found_on_compas_and_the_corrected_graph_mends_it(tmp_path):
    data, corrected = load_compas(), load_compas(corrected=True)
    checks = check_assumptions(data.spec.adapter(random_state=0), data.X, data.y)
    assert checks.findings[0].startswith("'age' depends on 'race'")
    assert check_assumptions(corrected.spec.adapter(random_state=0), data.X, data.y).findings == []
    checks.plot(tmp_path / "checks.png")
    assert (tmp_path / "checks.png").read_bytes().startswith(b"\x89PNG")


def test_age_and_race_are_found_on_raw_adult():
    data = load_adult(matched=False)
    checks = check_assumptions(data.spec.adapter(engine="binned_forest", random_state=0), data.X, data.y)
    assert flagged(checks.independence) == {"age", "race"}


def test_a_missing_edge_into_a_descendant_is_found():
    sem = Nonlinear()
    graph = CausalGraph(sem.graph.to_dict() | {"X3": ["X2"]})
    checks = check_assumptions(sem.spec.adapter(graph=graph, engine="smooth", random_state=0), *split(sem, 5000, 0))
    assert flagged(checks.independence) == {"X3"}
    assert checks.predictability["flagged"].any()


def test_a_wrong_engine_shows_in_the_quantiles():
    sem = make_sem(
        {"X": ["A", "C"], "Y": ["X"]},
        C=lambda v, u: 4 * u,
        X=lambda v, u: (v["C"] - 1) ** 2 - v["A"] + 0.5 * ndtri(u),
        Y=lambda v, u: v["X"] + ndtri(u),
    )
    for engine, wrong in (("linear", {"X"}), ("auto", set())):
        checks = check_assumptions(sem.spec.adapter(engine=engine, random_state=0), *split(sem, 3000, 0))
        assert flagged(checks.uniformity) == wrong


def test_association_has_scipys_p_value():
    first, second = np.random.default_rng(0).integers(0, 3, (2, 200))
    assert association(first, second)[1] == pytest.approx(chi2_contingency(np.histogram2d(first, second, 3)[0]).pvalue)
    assert association(first, first)[0] == pytest.approx(1, abs=0.01)


def test_a_curve_that_auto_leaves_out_for_all_groups_is_no_finding():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"A": rng.integers(0, 2, 4000), "age": rng.integers(18, 70, 4000)})
    X["children"] = rng.poisson(3 * np.exp(-(((X["age"] - 35) / 10) ** 2)))
    assert not check_assumptions(FairAdapter({"children": ["A", "age"]}, "A", 0, random_state=0), X).findings
