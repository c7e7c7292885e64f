"""A masked autoregressive flow: for each variable, a monotone map to normal noise given its causes."""

from collections.abc import Callable, Sequence
from copy import deepcopy

import numpy as np
import torch
from torch import Tensor
from zuko.transforms import ComposedTransform, MonotonicAffineTransform, MonotonicRQSTransform

from fairbench.columns.arrays import BoolArray, FloatArray
from fairbench.neural.networks import Networks, as_tensor, batches, descend, one_thread

_BINS = 6
_PARAMETERS = (1, 1, _BINS, _BINS, _BINS - 1)  # shift and scale; the spline's widths, heights and slopes
_BATCH_ROWS, _LEARNING_RATE = 256, 0.015
_HELD_OUT, _MOST_HELD_OUT, _CHECK_EVERY = 0.1, 2_000, 20
_AVERAGING = 0.05  # the newest weights' part in their running mean

Draw = Callable[[np.ndarray], FloatArray]


class SplineFlow:
    """An affine map and then a rational-quadratic spline for each variable, fitted by maximum likelihood.

    `mask` says, by variable, which columns of `causes` it sees. `draw` gives the variables' scores in some rows,
    dequantised anew at each call. Each variable keeps the running mean of its weights that did best on held-out rows.
    """

    def __init__(
        self, causes: FloatArray, mask: BoolArray, draw: Draw, *, hidden: Sequence[int], steps: int, seed: int
    ) -> None:
        rng, self._mask = np.random.default_rng(seed), as_tensor(mask)[:, None]
        networks = Networks(len(mask), [causes.shape[1], *hidden, sum(_PARAMETERS)], rng)
        with one_thread(), torch.no_grad():
            best = self._train(networks, as_tensor(causes), draw, steps, rng)
        # In single precision, the rounding of a batch's products could send a twin to the next value.
        self._networks = best.double()

    def noise(self, variable: int, scores: FloatArray, causes: FloatArray) -> FloatArray:
        """Abduction: the noise that gives these scores."""
        with one_thread():
            return self._map(variable, causes)(torch.from_numpy(scores)).numpy()

    def scores(self, variable: int, noise: FloatArray, causes: FloatArray) -> FloatArray:
        """Prediction: the scores that this noise gives."""
        with one_thread():
            return self._map(variable, causes).inv(torch.from_numpy(noise)).numpy()

    def _map(self, variable: int, causes: FloatArray) -> ComposedTransform:
        seen = torch.from_numpy(causes).reshape(1, -1, causes.shape[-1]) * self._mask[variable]
        return _to_noise(self._networks(seen, only=variable).reshape(*causes.shape[:-1], -1))

    def _train(self, networks: Networks, causes: Tensor, draw: Draw, steps: int, rng: np.random.Generator) -> Networks:
        def batch(rows: np.ndarray) -> tuple[Tensor, Tensor]:
            return causes[torch.from_numpy(rows)] * self._mask, as_tensor(draw(rows))

        def loss() -> Tensor:
            return _losses(networks, *batch(fitted[next(order).numpy()])).sum()

        held_out, fitted = np.split(rng.permutation(len(causes)), [min(int(_HELD_OUT * len(causes)), _MOST_HELD_OUT)])
        order, check = batches(len(fitted), _BATCH_ROWS, rng), batch(held_out)
        average, best = (deepcopy(networks).requires_grad_(False) for _ in range(2))
        least = _losses(best, *check)
        for step in descend(networks.parameters(), loss, steps, _LEARNING_RATE):
            average.weights.lerp_(networks.weights, max(_AVERAGING, 1 / step))
            if step % _CHECK_EVERY == 0 or step == steps:
                losses = _losses(average, *check)
                for kept, newest in zip(best.layers(), average.layers(), strict=True):
                    kept[losses < least] = newest[losses < least]
                least = torch.fmin(losses, least)
        return best


def _to_noise(parameters: Tensor) -> ComposedTransform:
    shift, scale, *spline = parameters.split(_PARAMETERS, dim=-1)
    return ComposedTransform(MonotonicAffineTransform(shift[..., 0], scale[..., 0]), MonotonicRQSTransform(*spline))


def _losses(networks: Networks, causes: Tensor, scores: Tensor) -> Tensor:
    """Each variable's mean negative log-likelihood, up to a constant. A blank adds nothing."""
    noise, log_slopes = _to_noise(networks(causes)).call_and_ladj(scores.nan_to_num())
    return ((noise**2 / 2 - log_slopes) * ~scores.isnan()).mean(dim=1)
