"""How far decompositions and estimated flips can be trusted. Prints the tables of docs/audit.md.

python experiments/audit_accuracy.py [--runs 100] [--rows 4000] [--only coverage]
"""

import argparse
import warnings
from itertools import product

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from known_gaps import Confounded, drawn_unevenly, true_parts
from sklearn.ensemble import HistGradientBoostingClassifier
from twin_accuracy import show

from fairbench import audit, compare, decompose_gap
from fairbench.datasets import SEM, Mixed, Nonlinear, Planted, SyntheticB, load_admissions, load_compas, load_law

FAIRCAUSE = {"direct": -0.005, "indirect": -0.051, "spurious": -0.032}  # read from its published figure


def one_run(sem: SEM, n_rows: int, seed: int, is_uneven: bool) -> pd.DataFrame:
    rows, weights = drawn_unevenly(sem, n_rows, 1 + seed) if is_uneven else (sem.sample(n_rows, 1 + seed), None)
    X, y = rows.drop(columns=sem.outcome), rows[sem.outcome]
    with warnings.catch_warnings(action="ignore"):
        return decompose_gap(sem.spec.adapter(random_state=seed), X, y, sample_weight=weights)


def coverage(size: argparse.Namespace, is_uneven: bool = False) -> None:
    tables = {}
    for sem in (Confounded(), Mixed()) if is_uneven else (SyntheticB(), Confounded(), Mixed(), Nonlinear()):
        jobs = (delayed(one_run)(sem, size.rows, seed, is_uneven) for seed in range(size.runs))
        truth, runs = true_parts(sem), pd.concat(Parallel(size.jobs)(jobs))
        runs = runs[runs["high"] > runs["low"]]  # with no background variable, the spurious part is exactly 0
        true, bounded = truth[runs.index], np.isfinite(runs["low"])
        columns = {
            "Truth": true,
            "Bias": runs["estimate"] - true,
            "Half-width": (runs["high"] - runs["estimate"]).where(bounded),
            "Coverage": ((runs["low"] <= true) & (true <= runs["high"])).astype(float).where(bounded),
            "Unbounded": ~bounded,
        }
        tables[type(sem).__name__] = pd.DataFrame(columns).groupby(level=0, sort=False).mean()
    show("Known parts" + ", drawn unevenly" * is_uneven, pd.concat(tables, names=["Model", "Part"]))


def weighted(size: argparse.Namespace) -> None:
    coverage(size, is_uneven=True)


def flips_under(world: Planted, correlation: float) -> tuple[float, float]:
    """The share of a model's decisions that change for true twins, and the audit's figure."""
    model = HistGradientBoostingClassifier(max_iter=30, random_state=0).fit(world.X, world.y)
    changed = model.predict(world.counterfactual()[world.X.columns]) != model.predict(world.X)
    with warnings.catch_warnings(action="ignore"):
        found = audit(model, world.spec.adapter(random_state=0), world.X)
    assert found.loosened is not None
    return changed[world.X["A"] == 1].mean(), found.loosened.loc[correlation, "flip_chance"]


def ranks(size: argparse.Namespace) -> None:
    records = {}
    for load in (load_compas, load_law, load_admissions):
        data = load()
        rows = data.frame.sample(size.rows, random_state=0)
        order = [name for name in data.spec.graph.order if name not in data.spec.protected_columns]
        for seed, (kind, correlation) in enumerate(product(("shift", "none"), (0.9, 0.7, 0.5))):
            world = Planted(rows, order, kind, rank_correlation=correlation, seed=seed)
            records[load.__name__.removeprefix("load_"), kind, correlation] = flips_under(world, correlation)
    table = pd.DataFrame(records, ["True", "Estimated"]).T.rename_axis(["Table", "Disadvantage", "Correlation"])
    show("Flips under loosened ranks", table.assign(Error=table["Estimated"] - table["True"]))


def compas(size: argparse.Namespace) -> None:
    data = load_compas()
    parts = decompose_gap(data.spec.adapter(random_state=0), data.X, data.y)
    show("COMPAS", parts.assign(faircause=pd.Series(FAIRCAUSE)).rename_axis("Part"))


def flips(size: argparse.Namespace) -> None:
    tables = {}
    for dataset in ("nonlinear", "mixed"):
        rows = compare({}, dataset, against="glob(*)", repeats=3, n_jobs=size.jobs)
        means = rows.groupby("method", sort=False)[["counterfactual_flips", "estimated_flips"]].mean()
        tables[f"{dataset}: true"], tables[f"{dataset}: estimated"] = means.T.to_numpy()
    show("Flips", pd.DataFrame(tables, means.index.rename("Method")))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (compas, coverage, weighted, ranks, flips)}
    parser = argparse.ArgumentParser(description="Measure decompositions and estimated flips against the truth.")
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--rows", type=int, default=4_000)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    arguments = parser.parse_args()
    for name in arguments.only:
        parts[name](arguments)
