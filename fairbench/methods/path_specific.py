"""Path-specific counterfactual fairness (Chiappa, 2019)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import ndtri
from sklearn.base import BaseEstimator
from sklearn.utils.metaestimators import available_if

from fairbench.adapt.plan import Plan, Step
from fairbench.adapt.settings import Settings
from fairbench.columns.arrays import FloatArray, IntArray, distinct_rows
from fairbench.columns.groups import baseline_levels
from fairbench.errors import require_choice
from fairbench.extras import require_extra
from fairbench.methods.base import is_continuous
from fairbench.methods.network_settings import check_network_settings
from fairbench.methods.ranked_column import RankedColumn
from fairbench.spec import Spec

_DRAWN_AT_ONCE = 4_096


@dataclass(frozen=True)
class _Worlds:
    """For each draw, the protected columns' codes; and each mediator's levels for its ties, latents and noise."""

    protected: dict[str, IntArray]
    levels: FloatArray


class PathSpecific(BaseEstimator):
    """A network's prediction, averaged over draws of a person's unfair mediators in another group.

    Each descendant that is no resolver has a variational autoencoder, whose latent stands for what its parents leave
    open. A draw infers the latents from the observed row, and decodes them in causal order with the group changed.
    Resolvers, non-descendants and blanks stay. A mediator is modelled as a normal score, drawn within its ties, so
    one decoder serves numbers, counts and categories. All rows get the same draws. It needs the extra `[neural]`.

    Parameters
    ----------
    mmd_weight : the penalty on the maximum mean discrepancy between the groups' latents
    noise : the decoders' standard deviation, in normal scores. With more, a latent keeps less of the person.
    worlds : "baseline" moves everyone there, as in the paper; "all" shares the draws among the groups by their sizes
    latent_size, encoder_layers, decoder_layers, outcome_layers, steps, batch_size, learning_rate, draws : Plečko and
        Meinshausen ran it with encoders of (20, 20) and 10 outputs (`latent_size=5`), decoders and an outcome model
        of (100,), 20 or 30 passes in batches of 128 at a rate of 0.01, and 500 draws. The defaults are smaller,
        for speed. Where the groups differ much, as in marital status on Adult, more steps remove more of the effect.
    """

    needs_extra = "neural"
    uses_resolvers = needs_group = True

    def __init__(
        self,
        mmd_weight: float = 100.0,
        noise: float = 0.3,
        worlds: str = "baseline",
        latent_size: int = 1,
        encoder_layers: Sequence[int] = (20,),
        decoder_layers: Sequence[int] = (20,),
        outcome_layers: Sequence[int] = (32,),
        steps: int = 300,
        batch_size: int = 256,
        learning_rate: float = 0.02,
        draws: int = 32,
        random_state: int | None = None,
    ) -> None:
        self.mmd_weight = mmd_weight
        self.noise = noise
        self.worlds = worlds
        self.latent_size = latent_size
        self.encoder_layers = encoder_layers
        self.decoder_layers = decoder_layers
        self.outcome_layers = outcome_layers
        self.steps = steps
        self.batch_size = batch_size
        self.learning_rate = learning_rate
        self.draws = draws
        self.random_state = random_state

    def fit(self, X: pd.DataFrame, y: pd.Series, sensitive_features: np.ndarray, spec: Spec) -> Self:
        require_choice("value of worlds", self.worlds, ("baseline", "all"))
        check_network_settings(self)
        require_extra(self.needs_extra, "path_specific")
        from fairbench.neural.autoencoders import Autoencoders, OutcomeModel, train

        rng, labels, groups = np.random.default_rng(self.random_state), y.to_numpy(float), sensitive_features
        self.baseline_ = baseline_levels(tuple(spec.protected_columns), spec.baseline)
        self.mediators_ = _mediators(Settings.of(spec).plan())
        kinds = spec.kinds | dict.fromkeys(self.baseline_, "nominal")
        self.columns_ = {
            name: RankedColumn(X[name], kinds.get(name), labels, groups == 0) for name in X if name in spec.graph
        }
        codes = self._codes(X)
        features = self._features(codes)
        self.outcome_ = OutcomeModel(features.shape[1], self.outcome_layers, labels, not is_continuous(y), rng)
        self.autoencoders_ = None
        if self.mediators_:
            reads = np.array([self._belong_to(step.conditioning) for step in self.mediators_])
            layers = self.encoder_layers, self.decoder_layers
            self.autoencoders_ = Autoencoders(reads, self.latent_size, *layers, self.noise, rng)
        cells = [self.columns_[step.variable].cells[codes[step.variable]] for step in self.mediators_]
        train(
            self.autoencoders_,
            self.outcome_,
            features,
            np.reshape(cells, (-1, len(X), 2)),
            groups.astype(np.int64),
            mmd_weight=self.mmd_weight,
            steps=self.steps,
            batch_size=self.batch_size,
            learning_rate=self.learning_rate,
            rng=rng,
        )
        hosts = {
            "baseline": np.zeros(self.draws, int),
            "all": np.sort(groups)[(_even(self.draws) * len(X)).astype(int)],
        }
        self.worlds_ = {key: self._worlds(found, codes, groups, rng) for key, found in hosts.items()}
        return self

    def _worlds(
        self, hosts: IntArray, codes: dict[str, IntArray], groups: IntArray, rng: np.random.Generator
    ) -> _Worlds:
        """Each group's draws are evenly spaced, in another order for each use: few do the work of many random ones."""
        shape = len(self.mediators_), self.latent_size + 2, 1
        levels = [rng.permuted(np.tile(_even(count), shape), axis=2) for count in np.bincount(hosts) if count]
        members = [np.argmax(groups == host) for host in hosts]
        return _Worlds({name: codes[name][members] for name in self.baseline_}, np.concatenate(levels, axis=2))

    def _codes(self, X: pd.DataFrame) -> dict[str, IntArray]:
        return {name: column.codes(X[name]) for name, column in self.columns_.items()}

    def _features(self, codes: dict[str, IntArray]) -> FloatArray:
        return np.concatenate([column.features[codes[name]] for name, column in self.columns_.items()], axis=-1)

    def _belong_to(self, names: Sequence[str] | frozenset[str]) -> np.ndarray:
        """Which of the features do."""
        return np.concatenate([[name in names] * column.features.shape[1] for name, column in self.columns_.items()])

    def _draw(self, codes: dict[str, IntArray], worlds: str) -> tuple[dict[str, IntArray], FloatArray]:
        """The mediators' codes in the other worlds, as draws × rows, and all features there."""
        observed = self._features(codes)
        drawn: dict[str, IntArray] = {}
        twins = np.repeat(observed[None], self.draws, axis=0)
        for name, hosts in self.worlds_[worlds].protected.items():
            twins[:, :, self._belong_to([name])] = self.columns_[name].features[hosts, None]
        for place, (step, levels) in enumerate(zip(self.mediators_, self.worlds_[worlds].levels, strict=True)):
            assert self.autoencoders_ is not None
            column, own = self.columns_[step.variable], codes[step.variable]
            is_held = any(name in step.conditioning and name not in step.switched for name in (*self.baseline_, *drawn))
            parents = np.where(self._belong_to(step.switched), twins, observed) if is_held else twins
            scores = self.autoencoders_.carry(
                place, observed, parents, column.scores(own, levels[0]), ndtri(levels[1:].T)
            )
            drawn[step.variable] = np.where(own < 0, -1, column.codes_at(scores))
            twins[:, :, self._belong_to([step.variable])] = column.features[drawn[step.variable]]
        return drawn, twins

    def _blocks(self, X: pd.DataFrame) -> tuple[Iterator[dict[str, IntArray]], IntArray]:
        """The distinct rows' codes, a few at a time, and each row's place among them."""
        distinct, places = distinct_rows(np.column_stack(list(self._codes(X).values())).astype(float))
        blocks = np.array_split(distinct.astype(np.int64), 1 + len(distinct) * self.draws // _DRAWN_AT_ONCE)
        return (dict(zip(self.columns_, block.T, strict=True)) for block in blocks), places

    def _scores(self, X: pd.DataFrame) -> FloatArray:
        from fairbench.neural.networks import one_thread

        blocks, places = self._blocks(X)
        with one_thread():
            means = [self.outcome_.predict(self._draw(block, self.worlds)[1]).mean(axis=0) for block in blocks]
        return np.concatenate(means)[places]

    def twins(self, X: pd.DataFrame) -> pd.DataFrame:
        """Each row in the baseline group, with the median of each mediator's draws. The baseline's own rows stay."""
        from fairbench.neural.networks import one_thread

        blocks, places = self._blocks(X)
        with one_thread():
            drawn = [self._draw(block, "baseline")[0] for block in blocks]
        home, codes = self.worlds_["baseline"].protected, self._codes(X)
        stays = np.all([codes[name] == hosts[0] for name, hosts in home.items()], axis=0)
        moved = {name: np.full(len(X), hosts[0]) for name, hosts in home.items()}
        for name in drawn[0]:
            moved[name] = np.sort(np.hstack([block[name] for block in drawn]), axis=0)[self.draws // 2, places]
        twins = X.copy()
        for name, new in moved.items():
            twins[name] = self.columns_[name].write(X[name], np.where(stays, -1, new))
        return twins

    def predict(self, X: pd.DataFrame) -> np.ndarray:
        return self.predict_proba(X).argmax(axis=1) if self.outcome_.is_binary else self._scores(X)

    @available_if(lambda self: self.outcome_.is_binary)
    def predict_proba(self, X: pd.DataFrame) -> np.ndarray:
        chances = self._scores(X)
        return np.column_stack([1 - chances, chances])

    @available_if(lambda self: self.outcome_.is_binary)
    def predict_with_proba(self, X: pd.DataFrame) -> dict[str, np.ndarray]:
        probabilities = self.predict_proba(X)
        return {"predict": probabilities.argmax(axis=1), "predict_proba": probabilities}


def _even(count: int) -> FloatArray:
    return (np.arange(count) + 0.5) / count


def _mediators(plan: Plan) -> list[Step]:
    """The steps for the features. New rows lack the outcome, so its children read its parents in its place."""
    steps = [step for step in plan.steps if step.variable != plan.outcome]
    moving = frozenset(name for step in plan.steps if step.variable == plan.outcome for name in step.switched)
    for place, step in enumerate(steps):
        if plan.outcome is not None and plan.outcome in step.conditioning:
            switched = step.switched | moving if plan.outcome in step.switched else step.switched
            steps[place] = replace(
                step, conditioning=(*step.conditioning, *plan.conditioning(plan.outcome)), switched=switched
            )
    return steps
