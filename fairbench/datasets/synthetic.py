"""The paper's synthetic examples, and a nonlinear one."""

from typing import Any

import numpy as np
from scipy.special import expit, ndtri

from fairbench.datasets.base import SEM, Equation
from fairbench.graph import CausalGraph


def bernoulli(chance: Any, noise: np.ndarray) -> np.ndarray:
    """1 with the given chance. It rises with the noise, so that the noise is the variable's quantile."""
    return (noise > 1 - chance).astype(np.int64)


class TwoGroupSEM(SEM):
    """The roles that the built-in examples share."""

    protected, baseline, outcome = "A", 0, "Y"


def coin(parents: Any, noise: np.ndarray) -> np.ndarray:
    """A fair coin."""
    return bernoulli(0.5, noise)


def _shifted(parents: Any, noise: np.ndarray) -> np.ndarray:
    return 1 / 8 - parents["A"] / 4 + ndtri(noise)


def _logistic_sum(parents: Any, noise: np.ndarray) -> np.ndarray:
    return bernoulli(expit(sum(parents.values())), noise)


class SyntheticA(TwoGroupSEM):
    """Five independent features, each shifted by the protected attribute."""

    _features = ("X1", "X2", "X3", "X4", "X5")
    graph = CausalGraph(dict.fromkeys(_features, ("A",)) | {"Y": _features})

    def equations(self) -> dict[str, Equation]:
        return {"A": coin, **dict.fromkeys(self._features, _shifted), "Y": _logistic_sum}


class SyntheticB(TwoGroupSEM):
    """Two shifted features, and a third that the protected attribute reaches only through the second."""

    graph = CausalGraph({"X1": ["A"], "X2": ["A"], "X3": ["X2"], "Y": ["X1", "X2", "X3"]})

    def equations(self) -> dict[str, Equation]:
        return {
            "A": coin,
            "X1": _shifted,
            "X2": _shifted,
            "X3": lambda v, u: v["X2"] / 4 + ndtri(u),
            "Y": _logistic_sum,
        }


class Nonlinear(TwoGroupSEM):
    """Curved effects, an interaction with the protected attribute, changing scale and a skewed variable."""

    graph = CausalGraph({"X1": ["A", "C"], "X2": ["A", "C", "X1"], "X3": ["A", "X2"], "Y": ["A", "X1", "X2", "X3"]})

    def equations(self) -> dict[str, Equation]:
        return {
            "A": coin,
            "C": lambda v, u: 4 * u - 2,
            "X1": lambda v, u: np.sin(2 * v["C"]) - v["A"] * (0.6 + 0.3 * v["C"]) + (0.5 + 0.3 * v["A"]) * ndtri(u),
            "X2": lambda v, u: (
                2 * np.tanh(v["X1"]) + 0.4 * v["C"] ** 2 - 0.5 * v["A"] + (0.3 + 0.2 * abs(v["X1"])) * ndtri(u)
            ),
            "X3": lambda v, u: np.exp(0.3 * v["X2"] - 0.2 * v["A"] + 0.4 * ndtri(u)),
            "Y": lambda v, u: bernoulli(expit(v["X1"] + 0.5 * v["X2"] + 0.3 * v["X3"] - 1 - 0.5 * v["A"]), u),
        }


class ThresholdExample(TwoGroupSEM):
    """The appendix's example of a small gap in probabilities that is a large gap in decisions. Its baseline is 1."""

    baseline = 1
    graph = CausalGraph({"X1": ["A"], "X2": ["A"], "Y": ["X1", "X2"]})

    def __init__(self, noise_sd: float) -> None:
        self.noise_sd = noise_sd

    def equations(self) -> dict[str, Equation]:
        return {
            "A": coin,
            "X1": lambda v, u: (v["A"] == 0) / 2 + self.noise_sd * ndtri(u),
            "X2": lambda v, u: 2 / 3 * ((v["A"] == 0) - 0.5) + self.noise_sd * ndtri(u),
            "Y": _logistic_sum,
        }
