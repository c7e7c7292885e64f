"""How far twins are from real people's own rows, in planted tables. Prints the first tables of docs/accuracy.md.

    python experiments/real_people.py [--seeds 2] [--methods auto forest]

The peers run if dowhy and the extra [neural] are installed.
"""

import argparse
import warnings
from itertools import product

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from peers import INSTALLED, dowhy_twins, flow_twins
from sklearn.dummy import DummyClassifier
from twin_accuracy import show

from fairbench.datasets import Planted, load_admissions, load_adult, load_compas, load_law
from fairbench.methods.mixture import Mixture

DISADVANTAGES = ["shift", "spread", "ceiling", "subgroup", "categories", "none"]
N_ROWS, TRAINING_SHARE = 8_000, 0.7


def tables() -> dict[str, pd.DataFrame]:
    """Each has its columns in causal order."""
    law = load_law(outcome="first_year_grade").frame.assign(passed=load_law().y)
    columns = {
        "Adult": (load_adult().frame, "age marital_status education_num hours_per_week occupation income"),
        "COMPAS": (load_compas().frame, "age juv_other_count priors_count c_charge_degree two_year_recid"),
        "Law school": (law, "sex ugpa lsat first_year_grade passed"),
        "Admissions": (load_admissions().frame, "sex language essay math physics biology high_gpa"),
    }
    return {name: frame[order.split()] for name, (frame, order) in columns.items()}


def numbered_twins(world: Planted, train: pd.DataFrame, test: pd.DataFrame, seed: int) -> pd.DataFrame:
    """DoWhy takes numbers, so levels are numbered by their mean outcome. Twins go to the nearest real value."""
    values = {
        name: world.y[train.index].groupby(column, observed=True).mean().sort_values().index
        for name, column in train.select_dtypes(exclude="number").items()
    }
    coded = [
        rows.assign(**{name: levels.get_indexer(rows[name]) for name, levels in values.items()}).astype(float)
        for rows in (train, test)
    ]
    twins = dowhy_twins(world.spec.graph, "A", 0, coded[0], coded[1], seed)
    for name in twins:
        seen = np.unique(coded[0][name])
        twins[name] = seen[np.searchsorted((seen[1:] + seen[:-1]) / 2, twins[name])]
    return twins.assign(**{name: levels[twins[name].astype(int)] for name, levels in values.items()})


def measure(table: pd.DataFrame, disadvantage: str, method: str, seed: int) -> tuple[float, float]:
    """The error, and the share of the disadvantaged rows' cells that change."""
    table = table.sample(frac=1, random_state=seed).head(N_ROWS)
    world = Planted(table, list(table), disadvantage, seed=seed)
    cut = int(TRAINING_SHARE * len(table))
    train, test = world.X.iloc[:cut], world.X.iloc[cut:]
    with warnings.catch_warnings(action="ignore"):
        if method == "nothing":
            twins = test
        elif method == "causal flow":
            twins = flow_twins(world.spec, train, world.y.iloc[:cut], test, seed)
        elif method == "auto, median":
            mixture = Mixture(DummyClassifier(), parity=False, random_state=seed)
            twins = mixture.fit(train, world.y.iloc[:cut], world.spec).twins(test)
        elif method == "DoWhy":
            twins = numbered_twins(world, train, test, seed)
        else:
            twins = world.spec.adapter(engine=method, random_state=seed).fit(train, world.y.iloc[:cut]).transform(test)
    changed = (twins.astype(object) != test.astype(object))[test["A"] == 1].drop(columns="A")
    return world.twin_error(twins), changed.mean(axis=None)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Measure twins against real people.")
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument(
        "--methods", nargs="+", default=["nothing", "auto", "auto, median", "linear", "forest", *INSTALLED]
    )
    parser.add_argument("--jobs", type=int, default=-1)
    arguments = parser.parse_args()
    real = tables()
    cases = list(product(real, DISADVANTAGES, arguments.methods, range(arguments.seeds)))
    found = pd.DataFrame(
        Parallel(arguments.jobs)(delayed(measure)(real[name], *case) for name, *case in cases),
        pd.MultiIndex.from_tuples(cases, names=["Table", "Disadvantage", "method", "seed"]),
        ["error", "changed"],
    ).reset_index()
    is_placebo = found["Disadvantage"] == "none"
    for title, rows, index, value in (
        ("By disadvantage", found, "Disadvantage", "error"),
        ("By table, without the placebo", found[~is_placebo], "Table", "error"),
        ("Cells changed under the placebo", found[is_placebo], "Disadvantage", "changed"),
    ):
        show(title, rows.pivot_table(value, index, "method", sort=False))
