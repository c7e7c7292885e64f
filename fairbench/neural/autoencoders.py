"""The networks of `PathSpecific`: a variational autoencoder for each unfair mediator, and a model of the outcome."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from fairbench.columns.arrays import FloatArray, IntArray
from fairbench.neural.networks import Networks, as_tensor, batches, descend, one_thread

_FREQUENCIES = 16


class Autoencoders:
    """For mediator m, q(H | its parents, its score) and p(score | its parents, H), both normal; H's prior is N(0, I).

    `reads[m]` marks the features that belong to its parents. `noise` is the decoders' standard deviation.
    """

    def __init__(
        self,
        reads: np.ndarray,
        latent_size: int,
        encoder_layers: Sequence[int],
        decoder_layers: Sequence[int],
        noise: float,
        rng: np.random.Generator,
    ) -> None:
        count, width = reads.shape
        self.reads, self.noise = as_tensor(reads[:, None, :]), noise
        self.encoders = Networks(count, [width + 1, *encoder_layers, 2 * latent_size], rng)
        self.decoders = Networks(count, [width + latent_size, *decoder_layers, 1], rng)
        with torch.no_grad():
            # They start as the pair that hands a score through the first latent, whichever the group. From a random
            # start, two groups can settle on latents that run in opposite directions.
            self.encoders.layers()[0][:, -1, 0] = self.decoders.layers()[0][:, width, 0] = 1
            self.encoders.layers()[-1][:, 0, latent_size] = np.log(min(noise, 1))

    def _posterior(self, parents: Tensor, scores: Tensor, only: int | None = None) -> tuple[Tensor, Tensor]:
        """Means and log standard deviations."""
        return self.encoders(torch.cat([parents, scores], dim=2), only).chunk(2, dim=2)

    def loss(
        self, features: Tensor, scores: Tensor, groups: Tensor, mmd_weight: float, rng: np.random.Generator
    ) -> Tensor:
        """The negative evidence bound for a row, plus the weighted discrepancy. A blank's score is NaN."""
        parents, known, scores = features * self.reads, ~scores.isnan(), scores.nan_to_num()
        means, log_spreads = self._posterior(parents, scores)
        spreads = log_spreads.exp()
        latents = means + spreads * as_tensor(rng.normal(size=means.shape))
        misses = (self.decoders(torch.cat([parents, latents], dim=2)) - scores) / self.noise
        divergence = (means.square() + spreads.square() - 2 * log_spreads).sum(dim=2, keepdim=True)
        loss = ((misses.square() + divergence) * known).sum() / (2 * len(features))
        return loss + mmd_weight * discrepancy(latents, known[:, :, 0], groups, rng) if mmd_weight else loss

    @torch.no_grad()
    def carry(
        self, mediator: int, observed: FloatArray, twin: FloatArray, scores: FloatArray, draws: FloatArray
    ) -> FloatArray:
        """The scores' latents under the observed features, decoded under the twin's.

        `scores` is draws × rows. `draws` has standard normals for each draw: the latents', then the decoder's.
        """
        reads, normals = self.reads[mediator], as_tensor(draws)[:, None]
        parents = (torch.from_numpy(observed) * reads).expand(len(draws), -1, -1)
        means, log_spreads = self._posterior(parents, as_tensor(scores)[:, :, None], mediator)
        latents = means + log_spreads.exp() * normals[:, :, :-1]
        decoded = self.decoders(torch.cat([torch.from_numpy(twin) * reads, latents], dim=2), mediator)
        return (decoded + self.noise * normals[:, :, -1:])[:, :, 0].numpy()


def discrepancy(latents: Tensor, known: Tensor, groups: Tensor, rng: np.random.Generator) -> Tensor:
    """The squared maximum mean discrepancy of each group's latents from the baseline's, summed over the mediators.

    The kernel is a unit Gaussian, by random Fourier features. Groups count by their rows. What sampling alone adds is
    taken off, or a large weight would pay for emptying the latents.
    """
    angles = latents @ as_tensor(rng.normal(size=(latents.shape[2], _FREQUENCIES)))
    waves = torch.cat([angles.cos(), angles.sin()], dim=2)
    members = (functional.one_hot(groups).T * known[:, None]).float()
    counts = members.sum(dim=2)
    means = members @ waves / counts.clamp(min=1)[:, :, None]
    gaps = (means[:, 1:] - means[:, :1]).square().sum(dim=2) / _FREQUENCIES
    variance = 1 - waves.mean(dim=1, keepdim=True).square().sum(dim=2) / _FREQUENCIES
    by_chance = variance * (1 / counts[:, 1:].clamp(min=1) + 1 / counts[:, :1].clamp(min=1))
    shares = counts[:, 1:] / counts[:, 1:].sum(dim=1, keepdim=True).clamp(min=1) * (counts[:, :1] > 0)
    return (shares * (gaps - by_chance)).sum()


class OutcomeModel:
    """A network for a label's chance, or for a continuous outcome's mean."""

    def __init__(
        self, width: int, layers: Sequence[int], y: FloatArray, is_binary: bool, rng: np.random.Generator
    ) -> None:
        self.network, self.is_binary = Networks(1, [width, *layers, 1], rng), is_binary
        self.centre, self.spread = (0.0, 1.0) if is_binary else (float(y.mean()), float(y.std()) or 1.0)
        self.targets = as_tensor((y - self.centre) / self.spread)

    def loss(self, features: Tensor, rows: Tensor) -> Tensor:
        """With a standard normal prior on the weights, which matters where rows are few."""
        misfit = functional.binary_cross_entropy_with_logits if self.is_binary else functional.mse_loss
        prior = self.network.weights.square().sum() / (2 * len(self.targets))
        return misfit(self.network(features[None]).ravel(), self.targets[rows]) + prior

    @torch.no_grad()
    def predict(self, features: FloatArray) -> FloatArray:
        """For draws × rows × features."""
        outputs = self.network(torch.from_numpy(features), 0)[:, :, 0].double()
        return (outputs.sigmoid() if self.is_binary else outputs * self.spread + self.centre).numpy()


def train(
    autoencoders: Autoencoders | None,
    outcome: OutcomeModel,
    features: FloatArray,
    cells: FloatArray,
    groups: IntArray,
    *,
    mmd_weight: float,
    steps: int,
    batch_size: int,
    learning_rate: float,
    rng: np.random.Generator,
) -> None:
    """`cells` is mediators × rows × 2: the levels between which each value lies, or NaN. Each visit draws one anew."""
    inputs, members, rows_to_come = as_tensor(features), torch.tensor(groups), batches(len(features), batch_size, rng)
    lows, widths = as_tensor(cells[:, :, :1]), as_tensor(np.diff(cells))

    def loss() -> Tensor:
        rows = next(rows_to_come)
        batch = inputs[rows]
        if autoencoders is None:
            return outcome.loss(batch, rows)
        levels = lows[:, rows] + widths[:, rows] * as_tensor(rng.random((len(cells), len(rows), 1)))
        scores = torch.special.ndtri(levels.clamp(1e-6, 1 - 1e-6))
        return outcome.loss(batch, rows) + autoencoders.loss(batch, scores, members[rows], mmd_weight, rng)

    networks = [outcome.network, *([autoencoders.encoders, autoencoders.decoders] if autoencoders else [])]
    with one_thread():
        for _ in descend([network.weights for network in networks], loss, steps, learning_rate):
            pass
