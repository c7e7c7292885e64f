"""An autoregressive normalizing flow: for each variable, a monotone map to normal noise given its causes."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from copy import deepcopy

import numpy as np
import torch
from zuko.nn import MLP
from zuko.transforms import ComposedTransform, MonotonicAffineTransform, MonotonicRQSTransform

from fairbench.columns.arrays import FloatArray

_BINS = 8
_PARAMETERS = (1, 1, _BINS, _BINS, _BINS - 1)  # shift and scale; the spline's widths, heights and slopes
_BATCH_ROWS, _LEARNING_RATE, _WEIGHT_DECAY = 256, 0.01, 0.1
_HELD_OUT, _MOST_HELD_OUT, _CHECK_EVERY = 0.1, 2_000, 25
_AVERAGING = 0.03


@contextmanager
def _one_thread() -> Iterator[None]:
    """More threads would slow networks this small, and round sums in another order."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


class _Conditioner(torch.nn.Module):
    """From a variable's causes to the parameters of its map, which starts as the identity."""

    def __init__(self, n_inputs: int, hidden: Sequence[int]) -> None:
        super().__init__()
        self.deep = MLP(n_inputs, sum(_PARAMETERS), hidden, activation=torch.nn.SiLU)
        self.linear = torch.nn.Parameter(torch.zeros(n_inputs, sum(_PARAMETERS)))
        for weights in self.deep[-1].parameters():
            torch.nn.init.zeros_(weights)

    def forward(self, causes: torch.Tensor) -> torch.Tensor:
        return self.deep(causes) + causes @ self.linear


def _to_noise(parameters: torch.Tensor) -> ComposedTransform:
    shift, scale, *spline = parameters.split(_PARAMETERS, dim=-1)
    return ComposedTransform(MonotonicAffineTransform(shift[..., 0], scale[..., 0]), MonotonicRQSTransform(*spline))


def _losses(networks: torch.nn.ModuleList, causes: list[torch.Tensor], scores: torch.Tensor) -> torch.Tensor:
    """Each variable's mean negative log-likelihood, up to a constant. A blank adds nothing."""
    parameters = torch.stack([network(own) for network, own in zip(networks, causes, strict=True)], dim=1)
    noise, log_slopes = _to_noise(parameters).call_and_ladj(scores.nan_to_num())
    return ((noise**2 / 2 - log_slopes) * ~scores.isnan()).mean(dim=0)


class SplineFlow:
    """An affine map and then a rational-quadratic spline for each variable, fitted by maximum likelihood.

    `causes` has each variable's inputs. `draw` gives the variables' scores in some rows, dequantised anew at each
    call. Weights are averaged along the way, and each variable keeps the average that did best on held-out rows.
    """

    def __init__(
        self,
        causes: list[FloatArray],
        draw: Callable[[np.ndarray], FloatArray],
        hidden: Sequence[int],
        steps: int,
        seed: int,
    ) -> None:
        with _one_thread(), torch.random.fork_rng(devices=[]):
            torch.manual_seed(seed)
            networks = torch.nn.ModuleList(_Conditioner(own.shape[1], hidden) for own in causes)
            best = _train(networks, [torch.tensor(own).float() for own in causes], draw, steps, seed)
        # In single precision, the rounding of a batch's products could send a twin to the next value.
        self._networks = [network.double().requires_grad_(False) for network in best]

    def noise(self, variable: int, scores: FloatArray, causes: FloatArray) -> FloatArray:
        """Abduction: the noise that gives these scores."""
        with _one_thread():
            return self._map(variable, causes)(torch.from_numpy(scores)).numpy()

    def scores(self, variable: int, noise: FloatArray, causes: FloatArray) -> FloatArray:
        """Prediction: the scores that this noise gives."""
        with _one_thread():
            return self._map(variable, causes).inv(torch.from_numpy(noise)).numpy()

    def _map(self, variable: int, causes: FloatArray) -> ComposedTransform:
        return _to_noise(self._networks[variable](torch.from_numpy(causes)))


def _train(
    networks: torch.nn.ModuleList,
    causes: list[torch.Tensor],
    draw: Callable[[np.ndarray], FloatArray],
    steps: int,
    seed: int,
) -> list[torch.nn.Module]:
    def batch(rows: np.ndarray) -> tuple[list[torch.Tensor], torch.Tensor]:
        return [own[torch.from_numpy(rows)] for own in causes], torch.from_numpy(draw(rows)).float()

    rng, n = np.random.default_rng(seed), len(causes[0])
    held_out, fitted = np.split(rng.permutation(n), [min(int(_HELD_OUT * n), _MOST_HELD_OUT)])
    check = batch(held_out)
    epochs = -(-steps * _BATCH_ROWS // len(fitted))
    batches = np.concatenate([rng.permutation(fitted) for _ in range(epochs)])[: steps * _BATCH_ROWS]
    weights, average = list(networks.parameters()), deepcopy(networks).requires_grad_(False)
    averaged = list(average.parameters())
    optimiser = torch.optim.AdamW(weights, _LEARNING_RATE, weight_decay=_WEIGHT_DECAY, fused=True)
    best, least = list(deepcopy(average)), _losses(average, *check)
    for step, rows in enumerate(batches.reshape(steps, -1), 1):
        optimiser.zero_grad()
        _losses(networks, *batch(rows)).sum().backward()
        optimiser.step()
        for mean, weight in zip(averaged, weights, strict=True):
            mean.lerp_(weight.detach(), max(_AVERAGING, 1 / step))
        if step % _CHECK_EVERY == 0 or step == steps:
            losses = _losses(average, *check)
            for variable in np.flatnonzero(losses < least):
                best[variable].load_state_dict(average[variable].state_dict())
            least = torch.fmin(losses, least)
    return best
