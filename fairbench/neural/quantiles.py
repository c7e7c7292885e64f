"""The distributions of `NeuralEngine`. A network without each fold and one on all rows are trained side by side."""

from dataclasses import dataclass

import numpy as np
import torch
from scipy.special import expit, logit
from torch import Tensor
from torch.nn import functional

from fairbench.columns.arrays import FloatArray
from fairbench.engines.base import N_FOLDS, CrossFit, DiscreteDistribution, Distribution, Routed, Sample
from fairbench.engines.models.marginal import FAR_TAIL
from fairbench.neural.networks import Networks, as_tensor, batches, descend, one_thread

_LOGITS = np.linspace(-4, 4, 13)  # of the levels whose quantiles are fitted
_BATCH_SIZE, _LEARNING_RATE, _STEPS_BETWEEN_CHECKS, _MOST_CHECKED = 256, 0.03, 20, 3_000
_FARTHEST = 10.0  # standard deviations, beyond which a parent counts as no further out


class _Inputs:
    """Standardised numbers, and a flag for each level of a category."""

    def __init__(self, sample: Sample) -> None:
        self.is_number, numbers = ~sample.nominal, sample.parents[:, ~sample.nominal]
        self.centre, self.spread = (
            numbers.mean(axis=0),
            np.where(np.ptp(numbers, axis=0) > 0, numbers.std(axis=0), np.inf),
        )
        self.levels = {column: np.unique(sample.parents[:, column]) for column in np.flatnonzero(sample.nominal)}

    def __call__(self, parents: FloatArray) -> FloatArray:
        numbers = ((parents[:, self.is_number] - self.centre) / self.spread).clip(-_FARTHEST, _FARTHEST)
        return np.hstack([numbers, *(parents[:, [column]] == levels for column, levels in self.levels.items())])


class _Quantiles:
    """Reads a network's outputs as a median, a common scale, and the gaps between neighbouring quantiles."""

    width = len(_LOGITS) + 1

    def __init__(self, values: FloatArray) -> None:
        low, self.centre, high = np.quantile(values, [0.1, 0.5, 0.9])
        self.spread = (high - low) / 2.5 or values.std()
        self.targets, self.levels = as_tensor((values - self.centre) / self.spread), as_tensor(expit(_LOGITS))

    def read(self, outputs: Tensor) -> Tensor:
        """In standard units."""
        median, scale, shape = outputs.split([1, 1, len(_LOGITS) - 1], dim=-1)
        # The shape moves slowly, as each gap rests on few rows.
        gaps = 0.4 * (scale + 0.2 * shape).clamp(-12, 6).exp()
        rising = functional.pad(gaps.cumsum(dim=-1), (1, 0))
        return median + rising - rising[..., len(_LOGITS) // 2, None]

    def losses(self, outputs: Tensor, rows: Tensor) -> Tensor:
        """Pinball losses, scaled so that the tails count as much as the middle."""
        misses = self.targets[rows, None] - self.read(outputs)
        return (misses * ((self.levels - (misses < 0).float()) / (self.levels * (1 - self.levels)).sqrt())).mean(dim=-1)


class _Chances:
    """Reads a network's outputs as a tilt along the codes and a change to each, from their shares in all rows."""

    def __init__(self, codes: FloatArray, n_levels: int) -> None:
        counts = np.bincount(codes.astype(np.int64), minlength=n_levels) + 1e-3
        middles = logit((counts.cumsum() - counts / 2) / counts.sum()).clip(-6, 6)
        self.width, self.targets = n_levels + 2, torch.from_numpy(codes.astype(np.int64))
        self.start, self.tilts = as_tensor(np.log(counts)), as_tensor([middles, middles**2 / 4])

    def read(self, outputs: Tensor) -> Tensor:
        """Log chances."""
        tilted = outputs[..., :2] @ self.tilts.to(outputs.dtype)
        return (self.start + tilted + 0.3 * outputs[..., 2:]).log_softmax(dim=-1)

    def losses(self, outputs: Tensor, rows: Tensor) -> Tensor:
        return -self.read(outputs)[:, torch.arange(len(rows)), self.targets[rows]]


@dataclass(frozen=True)
class _Fit:
    networks: Networks
    member: int
    inputs: _Inputs
    reader: _Quantiles | _Chances

    @torch.no_grad()
    def __call__(self, parents: FloatArray) -> FloatArray:
        with one_thread():
            return self.reader.read(self.networks(torch.from_numpy(self.inputs(parents))[None], self.member)[0]).numpy()


class NeuralCodes(DiscreteDistribution):
    def __init__(self, fit: _Fit, n_levels: int) -> None:
        self.fit, self.n_levels = fit, n_levels

    def cumulative(self, parents: FloatArray, n_levels: int) -> FloatArray:
        table = np.exp(self.fit(parents)).cumsum(axis=1)
        return table / table[:, -1:]


class NeuralQuantiles(Distribution):
    """The fitted quantiles, joined linearly in logit(level). The outermost pieces go on as the tails."""

    def __init__(self, fit: _Fit, centre: float, spread: float) -> None:
        self.fit, self.centre, self.spread = fit, centre, spread

    def cdf(self, parents: FloatArray, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        knots, values, rows = self.fit(parents), (values - self.centre) / self.spread, np.arange(len(values))
        at = (knots[:, 1:-1] < values[:, None]).sum(axis=1)
        low, high = knots[rows, at], knots[rows, at + 1]
        logits = _LOGITS[at] + (values - low) / (high - low) * np.diff(_LOGITS)[at]
        near = logits.clip(-FAR_TAIL, FAR_TAIL)
        levels = expit(near + np.sign(logits) * np.log1p(np.abs(logits - near)))
        return levels, levels

    def quantile(self, parents: FloatArray, levels: FloatArray) -> FloatArray:
        return self.quantiles(parents, levels[:, None])[:, 0]

    def quantiles(self, parents: FloatArray, grid: FloatArray) -> FloatArray:
        knots, logits, rows = self.fit(parents), logit(grid.clip(1e-15, 1 - 1e-15)), np.arange(len(parents))[:, None]
        near = logits.clip(-FAR_TAIL, FAR_TAIL)
        logits = near + np.sign(logits) * np.expm1(np.abs(logits - near))
        at = np.searchsorted(_LOGITS[1:-1], logits)
        low, high = knots[rows, at], knots[rows, at + 1]
        return self.centre + self.spread * (low + (logits - _LOGITS[at]) / np.diff(_LOGITS)[at] * (high - low))


def cross_fit(sample: Sample, units: int, steps: int) -> CrossFit:
    """All networks stop at the step where those without a fold do best on it."""
    rng, inputs = np.random.default_rng(sample.seed), _Inputs(sample)
    sample = sample.take(np.argsort(sample.keys))  # so that the order of the rows changes nothing
    reader = _Chances(sample.values, sample.n_levels) if sample.n_levels else _Quantiles(sample.values)
    features = as_tensor(inputs(sample.parents))
    held_out = as_tensor(sample.keys % N_FOLDS == np.arange(N_FOLDS + 1)[:, None])
    networks = Networks(N_FOLDS + 1, [features.shape[1], units, reader.width], rng)
    rows_to_come, checked = batches(len(features), _BATCH_SIZE, rng), torch.arange(min(len(features), _MOST_CHECKED))

    def loss(rows: Tensor, counted: Tensor) -> Tensor:
        losses = reader.losses(networks(features[rows].expand(N_FOLDS + 1, -1, -1)), rows)
        return (losses * counted[:, rows]).sum() / len(rows)

    seen, least, best = 1 - held_out, np.inf, networks.weights.detach().clone()
    with one_thread(), torch.no_grad():
        for step in descend(networks.parameters(), lambda: loss(next(rows_to_come), seen), steps, _LEARNING_RATE):
            is_due = step.bit_count() == 1 or (steps - step) % _STEPS_BETWEEN_CHECKS == 0  # few rows are learnt soon
            if is_due and (found := float(loss(checked, held_out))) < least:
                least, best = found, networks.weights.detach().clone()
        networks.weights.copy_(best)
    networks.zero_grad()
    networks.double()
    del reader.targets  # a fit holds no one's row

    def distribution(member: int) -> Distribution:
        fit = _Fit(networks, member, inputs, reader)
        if isinstance(reader, _Quantiles):
            return NeuralQuantiles(fit, reader.centre, reader.spread)
        return NeuralCodes(fit, len(reader.start))

    by_fold = {fold: distribution(fold) for fold in range(N_FOLDS)}
    return CrossFit(Routed(by_fold, column=-1, modulus=N_FOLDS), distribution(N_FOLDS))
