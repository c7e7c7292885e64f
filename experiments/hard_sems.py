"""Structural equation models on which a location-scale model is wrong, each in its own way."""

import numpy as np
from scipy import stats
from scipy.special import expit, ndtri

from fairbench import CausalGraph
from fairbench.datasets import SEM


class _Example(SEM):
    protected, baseline, outcome = "A", 0, "Y"


def _event(chance: np.ndarray | float, noise: np.ndarray) -> np.ndarray:
    return (noise > 1 - chance).astype(int)


class StepsAndTails(_Example):
    """Jumps, a product of two parents, and Student-t noise."""

    graph = CausalGraph({"X1": ["A", "C"], "X2": ["A", "C", "X1"], "X3": ["X1", "X2"], "Y": ["X2", "X3"]})

    def equations(self) -> dict:
        return {
            "A": lambda v, u: _event(0.5, u),
            "C": lambda v, u: ndtri(u),
            "X1": lambda v, u: 2 * (v["C"] > 0.3) - v["A"] * (0.5 + (v["C"] > -0.5)) + 0.7 * ndtri(u),
            "X2": lambda v, u: 0.8 * v["X1"] * v["C"] - 0.6 * v["A"] + 0.5 * stats.t.ppf(u, 3),
            "X3": lambda v, u: np.sin(v["X1"]) * np.tanh(v["X2"]) + 0.3 * v["X2"] + 0.4 * stats.expon.ppf(u),
            "Y": lambda v, u: _event(expit(0.5 * v["X2"] + v["X3"]), u),
        }


class ChangingShape(_Example):
    """Noise whose skew changes with the parents, and a variable between 0 and 1."""

    graph = CausalGraph({"X1": ["A", "C"], "X2": ["A", "X1"], "X3": ["A", "X1"], "Y": ["X2", "X3"]})

    def equations(self) -> dict:
        def skewed(skew: np.ndarray, noise: np.ndarray) -> np.ndarray:
            return np.expm1(skew * ndtri(noise)) / skew

        return {
            "A": lambda v, u: _event(0.5, u),
            "C": lambda v, u: 4 * u - 2,
            "X1": lambda v, u: stats.gamma.ppf(u, 0.7 + 4 * expit(2 * v["C"] - 2 * v["A"])),
            "X2": lambda v, u: 0.3 * v["X1"] - 0.5 * v["A"] + skewed(0.7 * np.tanh(v["X1"] - 2), u),
            "X3": lambda v, u: stats.beta.ppf(u, 0.5 + v["X1"], 1.5 + 2 * v["A"]),
            "Y": lambda v, u: _event(expit(0.5 * v["X2"] + v["X3"] - 1), u),
        }


class MixedPay(_Example):
    """An ordered level, a yes/no variable, a count, a rounded score, and pay that is often zero."""

    graph = CausalGraph(
        {
            "education": ["A", "age"],
            "manager": ["A", "age", "education"],
            "courses": ["education", "manager"],
            "score": ["A", "education", "age"],
            "pay": ["A", "age", "education", "manager"],
            "Y": ["pay", "courses"],
        }
    )

    def equations(self) -> dict:
        def pay(v: dict, u: np.ndarray) -> np.ndarray:
            idle = expit(-0.3 - 0.5 * v["education"] + 0.8 * v["A"])
            level = np.clip((u - idle) / (1 - idle), 1e-12, 1)
            mean = 0.2 * v["education"] + 0.4 * v["manager"] - 0.25 * v["A"] - ((v["age"] - 45) / 30) ** 2
            return np.where(u <= idle, 0.0, np.exp(mean + 0.4 * ndtri(level)))

        return {
            "A": lambda v, u: _event(0.5, u),
            "age": lambda v, u: np.floor(20 + 45 * u),
            "education": lambda v, u: np.digitize(
                ndtri(u) - 0.6 * v["A"] - (v["age"] - 40) / 40, [-1.3, -0.4, 0.4, 1.2]
            ),
            "manager": lambda v, u: _event(expit(-2 + 0.5 * v["education"] + (v["age"] > 35) * (1 - 1.2 * v["A"])), u),
            "courses": lambda v, u: stats.poisson.ppf(u, np.exp(0.3 * v["education"] + 0.6 * v["manager"])),
            "score": lambda v, u: np.round(50 + 4 * v["education"] - 5 * v["A"] + (2 + v["age"] / 8) * ndtri(u)),
            "pay": pay,
            "Y": lambda v, u: _event(expit(v["pay"] + 0.2 * v["courses"] - 1.5), u),
        }


class SmallGroup(_Example):
    """Three groups, the smallest with 2% of the rows."""

    graph = CausalGraph({"X1": ["A", "C"], "X2": ["A", "C", "X1"], "Y": ["X1", "X2"]})

    def equations(self) -> dict:
        return {
            "A": lambda v, u: np.digitize(u, [0.92, 0.98]),
            "C": lambda v, u: ndtri(u),
            "X1": lambda v, u: np.tanh(2 * v["C"]) - 0.6 * v["A"] + 0.6 * ndtri(u),
            "X2": lambda v, u: np.exp(0.4 * v["X1"] + 0.1 * v["C"] ** 2 - 0.3 * v["A"] + 0.3 * ndtri(u)),
            "Y": lambda v, u: _event(expit(v["X1"] + v["X2"] - 1), u),
        }


class LongCounts(_Example):
    """Negative-binomial counts whose mean is exponential in their parents."""

    graph = CausalGraph({"visits": ["A", "C"], "claims": ["A", "C", "visits"], "Y": ["claims"]})

    def equations(self) -> dict:
        def count(mean: np.ndarray, size: float, noise: np.ndarray) -> np.ndarray:
            return stats.nbinom.ppf(noise, size, size / (size + mean))

        return {
            "A": lambda v, u: _event(0.5, u),
            "C": lambda v, u: ndtri(u),
            "visits": lambda v, u: count(np.exp(2 + 0.6 * v["C"] - 0.6 * v["A"]), 1.0, u),
            "claims": lambda v, u: count(np.exp(0.3 * v["C"] + 0.4 * v["A"]) * (1 + v["visits"]) ** 0.7, 2.0, u),
            "Y": lambda v, u: _event(expit(np.log1p(v["claims"]) - 1.5), u),
        }
