"""Six benchmark models of Chao et al. (diffusion causal models) and Javaloy et al. (causal normalizing flows).

Each has a group added: A is a fair coin, and x1 = N + 0.4 - 0.8 A. The outcome is a coin too, as only twins are scored.
"""

import inspect
from collections.abc import Callable

import numpy as np
from scipy.special import expit, ndtri

from fairbench import CausalGraph
from fairbench.datasets import SEM


class Published(SEM):
    """Each equation takes the standard normal noise `n`, and its parents by name."""

    protected, baseline, outcome = "A", 0, "Y"

    def __init__(self, **functions: Callable[..., np.ndarray]) -> None:
        self.functions = {"x1": lambda n, A: n + 0.4 - 0.8 * A, **functions}
        parents = {name: list(inspect.signature(function).parameters)[1:] for name, function in self.functions.items()}
        self.graph = CausalGraph(parents | {"Y": []})

    def equations(self) -> dict:
        def equation(function: Callable[..., np.ndarray]) -> Callable[..., np.ndarray]:
            return lambda parents, noise: function(ndtri(noise), **parents)

        coins = dict.fromkeys("AY", lambda parents, noise: (noise > 0.5).astype(int))
        return coins | {name: equation(function) for name, function in self.functions.items()}


PUBLISHED = {
    "chain": Published(
        x2=lambda n, x1: (np.exp(x1 / 2) + n / 4) / 0.65, x3=lambda n, x2: ((x2 - 5) ** 3 / 15 + n) / 2.13
    ),
    "triangle": Published(
        x2=lambda n, x1: (2 * x1**2 + n) / 3, x3=lambda n, x1, x2: (20 * expit(x2**2 - x1) + n) / 2.41
    ),
    "Y": Published(
        c=lambda n: n,
        x3=lambda n, x1, c: (4 * expit(x1 + c) - c**2 + n / 2) / 1.83,
        x4=lambda n, x3: (20 * expit(x3 - x3**2 / 2) + n) / 3.26,
    ),
    "diamond": Published(
        x2=lambda n, x1: (x1**2 + n / 2) / 1.5,
        x3=lambda n, x1, x2: (x2**2 - 2 * expit(x1) + n / 2) / 1.27,
        x4=lambda n, x2, x3: (x3 / (abs(x2 + x3) + 0.5) + n / 5) / 0.54,
    ),
    "Simpson": Published(
        x2=lambda n, x1: np.logaddexp(0, 1 - x1) + 0.387 * n,
        x3=lambda n, x1, x2: np.tanh(2 * x2) + 1.5 * x1 - 1 + np.tanh(n),
        x4=lambda n, x3: (x3 - 4) / 5 + 3 + n / np.sqrt(10),
    ),
    "product": Published(
        x2=lambda n, x1: 2 * np.tanh(2 * x1) + n / np.sqrt(10),
        x3=lambda n, x1, x2: x1 * x2 / 2 + n / np.sqrt(2),
        x4=lambda n, x1: np.tanh(1.5 * x1) + 0.548 * n,
    ),
}
