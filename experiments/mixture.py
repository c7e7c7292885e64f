"""The twin mixture beside group thresholds and the paper's method. Prints the table of docs/predictors.md.

python experiments/mixture.py [--repeats 10]
"""

import argparse

import numpy as np
import pandas as pd
from scipy.special import expit
from twin_accuracy import show

from fairbench import compare
from fairbench.datasets import Nonlinear

METHODS = ["plain", "threshold_parity", "fairadapt_auto", "fairadapt_mixture"]


def best_fair_accuracy(n: int = 1_000_000) -> float:
    """On the nonlinear model, that of the mixture of the true chances for the true twins."""
    sem = Nonlinear()
    worlds = (sem.counterfactual(n, level=level) for level in (0, 1))
    scores = np.mean([expit(world.eval("X1 + 0.5 * X2 + 0.3 * X3 - 1 - 0.5 * A")) for world in worlds], axis=0)
    return float(np.mean((scores >= 0.5) == sem.sample(n)["Y"]))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Compare the twin mixture with group thresholds.")
    parser.add_argument("--repeats", type=int, default=10)
    options = {
        "against": METHODS,
        "repeats": parser.parse_args().repeats,
        "n_jobs": -1,
        "overrides": ["classifier=gradient_boosting"],
    }
    rows = pd.concat(compare({}, name, **options) for name in ("adult", "compas_corrected", "nonlinear", "mixed"))
    columns = {"accuracy": "Accuracy", "parity_gap": "Gap", "lottery": "Lottery", "counterfactual_flips": "Flips"}
    means = rows.groupby(["dataset", "method"], sort=False)[list(columns)].mean()
    show("With gradient boosting", means.rename(columns=columns).rename_axis(["Dataset", "Method"]))
    print(f"The best counterfactually fair accuracy on nonlinear: {best_fair_accuracy():.3f}")
