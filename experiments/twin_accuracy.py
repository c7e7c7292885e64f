"""How far twins are from the true counterfactuals, for each engine. Prints most tables of docs/accuracy.md.

python experiments/twin_accuracy.py [--seeds 5] [--only dowhy]
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from hard_sems import ChangingShape, LongCounts, MixedPay, SmallGroup, StepsAndTails
from joblib import Parallel, delayed
from peers import INSTALLED, dowhy_twins
from published_sems import PUBLISHED
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.model_selection import cross_val_score, train_test_split

from fairbench import compare
from fairbench.datasets import SEM, Dataset, Nonlinear, SyntheticA, SyntheticB, load_adult, load_credit

SINGLE_ENGINES = ["linear", "smooth", "rounded", "smooth_forest", "binned_forest", "forest"]
N_TEST = 5_000
# The recorded error of the authors' R package, fairadapt 0.2.6, under the same protocol.
R_PACKAGE = {
    **{("SyntheticA", f"X{i}"): "0.16 to 0.20" for i in range(1, 6)},
    ("SyntheticB", "X3"): "0.625",
    ("Nonlinear", "X1"): "0.22",
    ("Nonlinear", "X2"): "0.42",
    ("Nonlinear", "X3"): "0.29",
}


def twin_error(sem: SEM, engine: str, n: int, seed: int) -> pd.Series:
    """Root mean squared distance between adapted and true twins, over test rows outside the baseline."""
    train, test = (
        frame.drop(columns=sem.outcome) for frame in (sem.sample(n, 2 * seed), sem.sample(N_TEST, 2 * seed + 1))
    )
    with warnings.catch_warnings(action="ignore"):
        if engine == "none":
            twins = test
        elif engine == "DoWhy":
            twins = dowhy_twins(sem.graph, sem.protected, sem.baseline, train, test, seed)
        else:
            twins = sem.spec.adapter(engine=engine, random_state=seed).fit(train).transform(test)
    adapted = [name for name in sem.graph.descendants(sem.protected) if name != sem.outcome]
    misses = (twins - sem.counterfactual(N_TEST, 2 * seed + 1))[adapted][test[sem.protected] != sem.baseline]
    return np.sqrt((misses**2).mean())


def mean_errors(sems: list[SEM] | dict[str, SEM], settings: dict[str, tuple[str, int]], n_seeds: int) -> pd.DataFrame:
    """A row for each model and variable, and a column for each (engine, training rows)."""
    table = {}
    for name, sem in (sems if isinstance(sems, dict) else {type(sem).__name__: sem for sem in sems}).items():
        jobs = (delayed(twin_error)(sem, *setting, seed) for setting in settings.values() for seed in range(n_seeds))
        errors = pd.DataFrame(Parallel(-1)(jobs), index=np.repeat(list(settings), n_seeds))
        table[name] = errors.groupby(level=0, sort=False).mean().T
    return pd.concat(table, names=["Model", "Variable"])


def group_auc(data: Dataset, engine: str, seed: int) -> float:
    """How well gradient boosting tells sex from the adapted test features, by five-fold cross-validation."""
    X, X_test, y, _ = train_test_split(data.X, data.y, test_size=0.25, random_state=seed)
    twins = (
        X_test if engine == "none" else data.spec.adapter(engine=engine, random_state=seed).fit(X, y).transform(X_test)
    )
    model = HistGradientBoostingClassifier(random_state=seed)
    return float(cross_val_score(model, twins.drop(columns="sex"), X_test["sex"], scoring="roc_auc").mean())


def real_data(dataset: str) -> pd.Series:
    """`auto` with a forest classifier on the 20 splits of the paper's experiment."""
    rows = compare({}, dataset, against=["fairadapt_auto"], repeats=20, n_jobs=-1, overrides=["classifier=forest"])
    return rows[["accuracy", "parity_gap"]].mean()


def show(title: str, table: pd.DataFrame) -> None:
    table = table.reset_index().map(
        lambda cell: f"{cell:z.3f}".replace("nan", "") if isinstance(cell, float) else str(cell)
    )
    lines = [list(table.columns), ["---"] * table.shape[1], *table.to_numpy().tolist()]
    print(f"{title}\n", *(f"| {' | '.join(line)} |" for line in lines), "", sep="\n", flush=True)


def engines(n_seeds: int) -> None:
    settings = {engine: (engine, 5_000) for engine in ("none", "auto", *SINGLE_ENGINES)}
    known = mean_errors([SyntheticA(), SyntheticB(), Nonlinear()], settings, n_seeds).drop(columns="rounded")
    show("The reference models", known.assign(**{"R package": [R_PACKAGE.get(row, "") for row in known.index]}))
    hard = mean_errors([StepsAndTails(), ChangingShape(), MixedPay(), SmallGroup()], settings, n_seeds)
    few = mean_errors({"LongCounts, 500 rows": LongCounts()}, {name: (name, 500) for name in settings}, 2 * n_seeds)
    hard = pd.concat([hard, few])
    show("Harder models", hard.assign(**{"auto / best": hard["auto"] / hard[SINGLE_ENGINES].min(axis=1)}))


def dowhy(n_seeds: int) -> None:
    peers = ["DoWhy"] if "DoWhy" in INSTALLED else []
    errors = mean_errors(dict(PUBLISHED), {name: (name, 5_000) for name in ("auto", *peers)}, n_seeds)
    errors = errors.groupby("Model", sort=False).sum()
    if peers:
        errors.loc["geometric mean"] = np.exp(np.log(errors).mean())
        errors["auto / DoWhy"] = errors["auto"] / errors["DoWhy"]
    show("Beside DoWhy" if peers else "The published models (install dowhy to compare)", errors)


def sizes(n_seeds: int) -> None:
    settings = {f"{n:,}": ("auto", n) for n in (500, 5_000, 50_000)}
    show("`auto` by training rows", mean_errors([SyntheticB(), Nonlinear(), StepsAndTails()], settings, n_seeds))


def real(n_seeds: int) -> None:
    datasets = {name: real_data(name) for name in ("adult", "compas", "compas_corrected")}
    show("`auto` on real data", pd.DataFrame(datasets).T.rename_axis("Dataset"))
    aucs = {
        (name, engine): np.mean(Parallel(-1)(delayed(group_auc)(data, engine, seed) for seed in range(splits)))
        for name, data, splits, tried in (
            ("Adult", load_adult(), n_seeds, ("none", "forest", "auto")),
            ("Credit", load_credit(), 2, ("none", "auto")),
        )
        for engine in tried
    }
    show("Predicting sex", pd.Series(aucs, name="AUC").rename_axis(["Dataset", "Engine"]).to_frame())


if __name__ == "__main__":
    parts = {part.__name__: part for part in (engines, dowhy, sizes, real)}
    parser = argparse.ArgumentParser(description="Measure the twins' distance from the true counterfactuals.")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    arguments = parser.parse_args()
    for name in arguments.only:
        parts[name](arguments.seeds)
