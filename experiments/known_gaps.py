"""Structural equation models whose gaps have known parts, and those parts from the true counterfactuals."""

import numpy as np
import pandas as pd
from scipy.special import expit, ndtri

from fairbench import CausalGraph
from fairbench.datasets import SEM


class Confounded(SEM):
    """Z causes the group, both mediators and a continuous outcome, in which the group and W1 interact."""

    protected, baseline, outcome = "A", 0, "Y"
    graph = CausalGraph({"A": ["Z"], "W1": ["A", "Z"], "W2": ["A", "Z", "W1"], "Y": ["A", "Z", "W1", "W2"]})

    def equations(self) -> dict:
        return {
            "Z": lambda v, u: ndtri(u),
            "A": lambda v, u: (u < expit(-0.8 * v["Z"])).astype(int),
            "W1": lambda v, u: 0.5 * v["Z"] - 0.6 * v["A"] + ndtri(u),
            "W2": lambda v, u: np.tanh(v["W1"]) + 0.3 * v["Z"] ** 2 - 0.3 * v["A"] + 0.8 * ndtri(u),
            "Y": lambda v, u: v["Z"] + (1 - 0.4 * v["A"]) * v["W1"] + np.abs(v["W2"]) - 0.5 * v["A"] + ndtri(u),
        }


def drawn_unevenly(sem: SEM, n: int, seed: int) -> tuple[pd.DataFrame, np.ndarray]:
    """About `n` rows, kept with chances from 0.15 to 1 that follow the group and the outcome, and their weights."""
    rows = sem.sample(2 * n, seed)
    is_high, is_baseline = rows[sem.outcome] > rows[sem.outcome].mean(), rows[sem.protected] == sem.baseline
    chances = np.where(is_baseline, np.where(is_high, 0.2, 0.7), np.where(is_high, 1.0, 0.15))
    kept = np.random.default_rng(seed).random(len(rows)) < chances
    return rows[kept], 1 / chances[kept]


def true_parts(sem: SEM, n: int = 2_000_000) -> pd.Series:
    """By the definitions, with nothing estimated but means."""
    rows = sem.sample(n)
    mediators = [name for name in sem.graph.descendants(sem.protected) if name != sem.outcome]
    rest = rows[sem.protected] != sem.baseline
    top, bottom = rows[sem.outcome][~rest].mean(), rows[sem.outcome][rest].mean()
    free, held = (sem.counterfactual(n, resolvers=kept)[sem.outcome][rest].mean() for kept in ([], mediators))
    return pd.Series({"total": top - bottom, "direct": held - bottom, "indirect": free - held, "spurious": top - free})
