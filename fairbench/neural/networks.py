"""Small networks that run side by side, and their training. All chance comes from a generator that is passed in."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from fairbench.engines.stopping import checkpoint


@contextmanager
def one_thread() -> Iterator[None]:
    """Sums then round alike on every run, and networks this small gain nothing from more."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


def as_tensor(values: Any) -> Tensor:
    return torch.from_numpy(np.array(values, dtype=np.float32, order="C"))


class Networks(nn.Module):
    """`count` tanh networks with the layer widths `sizes`, each with a linear path from its inputs to its outputs.

    At this size a step costs its number of operations, not their arithmetic. So the networks share each matrix
    product, and all weights are one vector.
    """

    def __init__(self, count: int, sizes: Sequence[int], rng: np.random.Generator) -> None:
        super().__init__()
        parts = [np.zeros((count, sizes[0], sizes[-1]))]
        for inputs, outputs in pairwise(sizes):
            parts += [rng.normal(0, inputs**-0.5, (count, inputs, outputs)), rng.normal(0, 0.3, (count, 1, outputs))]
        # Outputs start near 0, so that the bends have to earn their place.
        parts[-2:] = [0.1 * parts[-2], 0 * parts[-1]]
        self.shapes, self.lengths = [part.shape for part in parts], [part.size for part in parts]
        self.weights = nn.Parameter(as_tensor(np.concatenate([part.ravel() for part in parts])))

    def layers(self) -> list[Tensor]:
        """The linear path, then each layer's slopes and intercepts. The first axis is the network."""
        return [part.view(shape) for part, shape in zip(self.weights.split(self.lengths), self.shapes, strict=True)]

    def forward(self, inputs: Tensor, only: int | None = None) -> Tensor:
        """Networks × rows × inputs to networks × rows × outputs; with `only`, that network takes every slice."""
        linear, *layers = self.layers() if only is None else [part[only : only + 1] for part in self.layers()]
        shape, inputs = inputs.shape[:2], inputs if only is None else inputs.flatten(0, 1)[None]
        hidden = inputs
        for slopes, intercepts in zip(layers[:-2:2], layers[1:-2:2], strict=True):
            hidden = torch.baddbmm(intercepts, hidden, slopes).tanh_()
        outputs = torch.baddbmm(layers[-1], hidden, layers[-2]).baddbmm(inputs, linear)
        return outputs.view(*shape, outputs.shape[2])


def descend(
    parameters: Iterable[Tensor], loss: Callable[[], Tensor], steps: int, learning_rate: float
) -> Iterator[int]:
    """Adam, whose rate falls to 0 over the second half. Yields the number of steps made after each."""
    optimiser = torch.optim.Adam(parameters, learning_rate, betas=(0.9, 0.99), fused=True)
    for step in range(steps):
        checkpoint()
        optimiser.param_groups[0]["lr"] = learning_rate * min(1, 2 * (1 - step / steps))
        optimiser.zero_grad()
        with torch.enable_grad():
            loss().backward()
        optimiser.step()
        yield step + 1


def batches(n_rows: int, size: int, rng: np.random.Generator) -> Iterator[Tensor]:
    """Row numbers without end, shuffled anew for each pass."""
    while True:
        yield from torch.from_numpy(rng.permutation(n_rows)).tensor_split(max(1, round(n_rows / size)))
