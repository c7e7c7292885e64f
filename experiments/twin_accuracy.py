"""How far twins are from the true counterfactuals, for each engine. Prints the tables of docs/accuracy.md.

python experiments/twin_accuracy.py [--seeds 5]
"""

import argparse

import numpy as np
import pandas as pd
from hard_sems import ChangingShape, MixedPay, SmallGroup, StepsAndTails
from joblib import Parallel, delayed
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.model_selection import cross_val_score, train_test_split

from fairbench import compare
from fairbench.datasets import SEM, Nonlinear, SyntheticA, SyntheticB, load_adult

SINGLE_ENGINES = ["linear", "smooth", "rounded", "smooth_forest", "binned_forest", "forest"]
N_TEST = 5_000
# The error of the authors' R package, fairadapt 0.2.6, under the same protocol; and the target for `auto`.
REFERENCE = {
    **{("SyntheticA", f"X{i}"): ("0.16 to 0.20", 0.065) for i in range(1, 6)},
    ("SyntheticB", "X3"): ("0.625", 0.04),
    ("Nonlinear", "X1"): ("0.22", 0.07),
    ("Nonlinear", "X2"): ("0.42", 0.14),
    ("Nonlinear", "X3"): ("0.29", 0.13),
}


def twin_error(sem: SEM, engine: str, n: int, seed: int) -> pd.Series:
    """Root mean squared distance between adapted and true twins, over test rows outside the baseline."""
    train, test = (
        frame.drop(columns=sem.outcome) for frame in (sem.sample(n, 2 * seed), sem.sample(N_TEST, 2 * seed + 1))
    )
    twins = test if engine == "none" else sem.spec.adapter(engine=engine, random_state=seed).fit(train).transform(test)
    adapted = [name for name in sem.graph.descendants(sem.protected) if name != sem.outcome]
    misses = (twins - sem.counterfactual(N_TEST, 2 * seed + 1))[adapted][test[sem.protected] != sem.baseline]
    return np.sqrt((misses**2).mean())


def mean_errors(sems: list[SEM], settings: dict[str, tuple[str, int]], n_seeds: int) -> pd.DataFrame:
    """A row for each model and variable, and a column for each (engine, training rows)."""
    table = {}
    for sem in sems:
        jobs = (delayed(twin_error)(sem, *setting, seed) for setting in settings.values() for seed in range(n_seeds))
        errors = pd.DataFrame(Parallel(-1)(jobs), index=np.repeat(list(settings), n_seeds))
        table[type(sem).__name__] = errors.groupby(level=0, sort=False).mean().T
    return pd.concat(table, names=["Model", "Variable"])


def group_auc_on_adult(engine: str, seed: int) -> float:
    """How well gradient boosting tells sex from the adapted test features, by five-fold cross-validation."""
    data = load_adult()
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
    table = table.reset_index().map(lambda cell: f"{cell:z.3f}" if isinstance(cell, float) else str(cell))
    lines = [list(table.columns), ["---"] * table.shape[1], *table.to_numpy().tolist()]
    print(f"{title}\n", *(f"| {' | '.join(line)} |" for line in lines), "", sep="\n", flush=True)


def main(n_seeds: int) -> None:
    engines = {engine: (engine, 5_000) for engine in ("none", "auto", *SINGLE_ENGINES)}
    known = mean_errors([SyntheticA(), SyntheticB(), Nonlinear()], engines, n_seeds).drop(columns="rounded")
    known["R package"], known["Target"] = zip(*(REFERENCE.get(row, ("", "")) for row in known.index), strict=True)
    show("The reference models", known)
    hard = mean_errors([StepsAndTails(), ChangingShape(), MixedPay(), SmallGroup()], engines, n_seeds)
    show("Harder models", hard.assign(**{"auto / best": hard["auto"] / hard[SINGLE_ENGINES].min(axis=1)}))
    sizes = {f"{n:,}": ("auto", n) for n in (500, 5_000, 50_000)}
    show("`auto` by training rows", mean_errors([SyntheticB(), Nonlinear(), StepsAndTails()], sizes, n_seeds))
    datasets = {name: real_data(name) for name in ("adult", "compas", "compas_corrected")}
    show("`auto` on real data", pd.DataFrame(datasets).T.rename_axis("Dataset"))
    aucs = {
        engine: np.mean(Parallel(-1)(delayed(group_auc_on_adult)(engine, seed) for seed in range(n_seeds)))
        for engine in ("none", "forest", "auto")
    }
    show("Predicting sex on Adult", pd.Series(aucs, name="AUC").rename_axis("Engine").to_frame())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Measure the twins' distance from the true counterfactuals.")
    parser.add_argument("--seeds", type=int, default=5)
    main(parser.parse_args().seeds)
