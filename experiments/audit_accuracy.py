"""How far decompositions and estimated flips can be trusted. Prints the tables of docs/audit.md.

python experiments/audit_accuracy.py [--runs 100] [--only coverage]
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from known_gaps import Confounded, true_parts
from twin_accuracy import show

from fairbench import compare, decompose_gap
from fairbench.datasets import SEM, Mixed, Nonlinear, SyntheticB, load_compas

ROWS = 4_000
FAIRCAUSE = {"direct": -0.005, "indirect": -0.051, "spurious": -0.032}  # read from its published figure


def one_run(sem: SEM, seed: int) -> pd.DataFrame:
    rows = sem.sample(ROWS, 1 + seed)
    with warnings.catch_warnings(action="ignore"):
        return decompose_gap(sem.spec.adapter(random_state=seed), rows.drop(columns=sem.outcome), rows[sem.outcome])


def coverage(n_runs: int) -> None:
    tables = {}
    for sem in (SyntheticB(), Confounded(), Mixed(), Nonlinear()):
        truth, runs = true_parts(sem), pd.concat(Parallel(-1)(delayed(one_run)(sem, seed) for seed in range(n_runs)))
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
    show("Known parts", pd.concat(tables, names=["Model", "Part"]))


def compas(n_runs: int) -> None:
    data = load_compas()
    parts = decompose_gap(data.spec.adapter(random_state=0), data.X, data.y)
    show("COMPAS", parts.assign(faircause=pd.Series(FAIRCAUSE)).rename_axis("Part"))


def flips(n_runs: int) -> None:
    tables = {}
    for dataset in ("nonlinear", "mixed"):
        rows = compare({}, dataset, against="glob(*)", repeats=3, n_jobs=-1)
        means = rows.groupby("method", sort=False)[["counterfactual_flips", "estimated_flips"]].mean()
        tables[f"{dataset}: true"], tables[f"{dataset}: estimated"] = means.T.to_numpy()
    show("Flips", pd.DataFrame(tables, means.index.rename("Method")))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (compas, coverage, flips)}
    parser = argparse.ArgumentParser(description="Measure decompositions and estimated flips against the truth.")
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    arguments = parser.parse_args()
    for name in arguments.only:
        parts[name](arguments.runs)
