"""The paper's synthetic examples, and a nonlinear one."""

from typing import Any

import numpy as np
from scipy.special import expit, ndtri

from fairbench.datasets.base import SEM, Equation
from fairbench.errors import FairbenchError
from fairbench.graph import CausalGraph


def bernoulli(chance: Any, noise: np.ndarray) -> np.ndarray:
    """1 with the given chance. It rises with the noise, so that the noise is the variable's quantile."""
    return (noise > 1 - chance).astype(np.int64)


class TwoGroupSEM(SEM):
    """The roles that the built-in examples share."""

    protected, baseline, outcome = "A", 0, "Y"


class _PapersExample(TwoGroupSEM):
    _baseline_share, _outcome_noise = 0.5, 0.0  # for subclasses with an __init__ of their own

    def __init__(self, baseline_share: float = 0.5, outcome_noise: float = 0.0) -> None:
        """`outcome_noise` is the standard deviation of a further normal term inside the outcome's expit."""
        if not 0 < baseline_share < 1 or outcome_noise < 0:
            raise FairbenchError("baseline_share must lie between 0 and 1, and outcome_noise must be 0 or more.")
        self._baseline_share, self._outcome_noise = baseline_share, outcome_noise

    def _group(self, parents: Any, noise: np.ndarray) -> np.ndarray:
        return bernoulli(1 - self._baseline_share, noise)

    def _event(self, logit: Any, noise: np.ndarray) -> np.ndarray:
        if not self._outcome_noise:
            return bernoulli(expit(logit), noise)
        # The further term is integrated out, which keeps the outcome a function of one quantile.
        nodes, weights = np.polynomial.hermite_e.hermegauss(24)
        return bernoulli(expit(logit[:, None] + self._outcome_noise * nodes) @ weights / weights.sum(), noise)

    def _sum_event(self, parents: Any, noise: np.ndarray) -> np.ndarray:
        return self._event(sum(parents.values()), noise)


def coin(parents: Any, noise: np.ndarray) -> np.ndarray:
    """A fair coin."""
    return bernoulli(0.5, noise)


def _shifted(parents: Any, noise: np.ndarray) -> np.ndarray:
    return 1 / 8 - parents["A"] / 4 + ndtri(noise)


class SyntheticA(_PapersExample):
    """Five independent features, each shifted by the protected attribute."""

    _features = ("X1", "X2", "X3", "X4", "X5")
    graph = CausalGraph(dict.fromkeys(_features, ("A",)) | {"Y": _features})

    def equations(self) -> dict[str, Equation]:
        return {"A": self._group, **dict.fromkeys(self._features, _shifted), "Y": self._sum_event}


class SyntheticB(_PapersExample):
    """Two shifted features, and a third that the protected attribute reaches only through the second."""

    graph = CausalGraph({"X1": ["A"], "X2": ["A"], "X3": ["X2"], "Y": ["X1", "X2", "X3"]})

    def equations(self) -> dict[str, Equation]:
        return {
            "A": self._group,
            "X1": _shifted,
            "X2": _shifted,
            "X3": lambda v, u: v["X2"] / 4 + ndtri(u),
            "Y": self._sum_event,
        }


class SyntheticC(_PapersExample):
    """The journal version's example: two shifted uniform features, and two that are curved functions of them."""

    graph = CausalGraph(
        {"X1": ["A"], "X2": ["A"], "X3": ["X1", "X2"], "X4": ["X2", "X3"], "Y": ["X1", "X2", "X3", "X4"]}
    )

    def equations(self) -> dict[str, Equation]:
        return {
            "A": self._group,
            "X1": lambda v, u: u + (1 - v["A"]) / 2,
            "X2": lambda v, u: u + (1 - v["A"]) / 2,
            "X3": lambda v, u: v["X1"] * v["X2"] + v["X1"] ** 2 + ndtri(u),
            "X4": lambda v, u: v["X3"] ** 2 / 4 + 2 * v["X2"] ** 2 + ndtri(u),
            "Y": lambda v, u: self._event((sum(v.values()) - 7) / 2, u),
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
