"""The two players of `Adversarial`, built so that fairlearn's training does what the paper describes."""

from collections.abc import Sequence
from functools import partial
from math import ceil
from typing import Any

import numpy as np
import torch
from fairlearn.adversarial import AdversarialFairnessClassifier, AdversarialFairnessRegressor
from torch import Tensor, nn

from fairbench.columns.arrays import FloatArray
from fairbench.neural.networks import Networks, as_tensor, one_thread

_ADVERSARY_LAYERS = (16,)
_ADVERSARY_PACE = 3  # an adversary that lags is fooled by a gap that changes sides


class Predictor(nn.Module):
    """Its weights are one vector, for which fairlearn's projection is right. For a matrix it mixes the rows."""

    def __init__(self, width: int, layers: Sequence[int], is_binary: bool, rng: np.random.Generator) -> None:
        super().__init__()
        self.network, self.is_binary = Networks(1, [width, *layers, 1], rng), is_binary

    def forward(self, features: Tensor) -> Tensor:
        outputs = self.network(features[None])[0]
        return outputs.sigmoid() if self.is_binary else outputs

    @torch.no_grad()
    def predict(self, features: FloatArray) -> FloatArray:
        with one_thread():
            return self(as_tensor(features)).ravel().double().numpy()


class Adversary(nn.Module):
    """Guesses the group from a prediction, and for any criterion but parity from the label too."""

    def __init__(self, n_groups: int, criterion: str, is_binary: bool, rng: np.random.Generator) -> None:
        super().__init__()
        self.criterion, self.is_binary = criterion, is_binary
        sizes = [1 if criterion == "demographic_parity" else 2, *_ADVERSARY_LAYERS, n_groups if n_groups > 2 else 1]
        self.network = Networks(1, sizes, rng)

    def forward(self, seen: Tensor) -> Tensor:
        if self.criterion == "equal_opportunity":
            seen = seen * seen[:, 1:]  # it learns nothing of the negative rows' predictions
        guesses = self.network((4 * seen - 2 if self.is_binary else seen)[None])[0]
        # fairlearn's loss takes a chance for two groups, and logits for more.
        return guesses.sigmoid() if guesses.shape[1] == 1 else guesses


def _adam(model: nn.Module, rate: float, steps: int) -> Any:
    """Its rate falls to 0, so that the game ends at rest and not somewhere on a cycle."""
    optimiser = torch.optim.Adam(model.parameters(), rate, betas=(0.5, 0.99), fused=True)
    rates = iter(np.linspace(rate, 0, steps, endpoint=False).tolist())

    def prepare(*_: Any) -> None:
        optimiser.param_groups[0]["lr"] = next(rates)
        # fairlearn divides by the length of the adversary's gradient, which can be 0.
        model.network.weights.grad.nan_to_num_(0, 0, 0)

    optimiser.register_step_pre_hook(prepare)
    return optimiser


def play(
    predictor: Predictor,
    features: FloatArray,
    y: FloatArray,
    groups: np.ndarray,
    *,
    criterion: str,
    alpha: float,
    steps: int,
    batch_size: int,
    learning_rate: float,
    rng: np.random.Generator,
) -> None:
    """Train the predictor against a new adversary."""
    # fairlearn shuffles by torch's global generator, which it seeds with 0 whatever the seed. So it gets the batches
    # laid end to end, which also makes them all one size.
    size = min(batch_size, len(y))
    rows = np.concatenate([rng.permutation(len(y)) for _ in range(ceil(steps * size / len(y)))])[: steps * size]
    game = (AdversarialFairnessClassifier if predictor.is_binary else AdversarialFairnessRegressor)(
        backend="torch",
        predictor_model=predictor,
        adversary_model=Adversary(len(np.unique(groups[rows])), criterion, predictor.is_binary, rng),
        predictor_optimizer=partial(_adam, rate=learning_rate, steps=steps),
        adversary_optimizer=partial(_adam, rate=learning_rate * _ADVERSARY_PACE, steps=steps),
        constraints=criterion if criterion == "demographic_parity" else "equalized_odds",
        alpha=alpha,
        batch_size=size,
        random_state=0,
    )
    with one_thread(), torch.random.fork_rng(devices=[]), torch.enable_grad():
        game.fit(features[rows], y[rows], sensitive_features=groups[rows])
