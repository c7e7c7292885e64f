"""Our predictors on a rival's twins, so that a comparison is one of twins alone."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from fairbench.adapt.sharing import shared, shared_rows
from fairbench.columns.arrays import FloatArray, thin
from fairbench.errors import FairbenchError, require_choice
from fairbench.estimators.learners import folds_within
from fairbench.estimators.parity_map import ParityMap
from fairbench.methods.base import is_continuous
from fairbench.methods.blended import Blended, Learner, contents
from fairbench.methods.twin_model import TwinModel
from fairbench.spec import Spec

PREDICTORS = ("mixture", "adapted", "original", "original_labels")
_BATCH_ROWS, _MAP_ROWS = 2_000, 10_000


class TwinRival(Blended):
    """A learner that is asked about twins, and averaged over `draws` dequantisations of the row.

    `predictor` is one of:

    - "mixture": the plain learner, averaged over the twins in every group by the groups' shares. With `parity` and
      no resolvers, the twin mixture's parity map follows, fitted to held-out scores.
    - "original": the plain learner on the twin in the baseline group (the paper's option A).
    - "adapted": a learner that is trained on such twins and on their adapted labels (option B).
    - "original_labels": the same with the labels as given.
    """

    uses_resolvers: bool
    predictor: str
    parity: bool
    draws: int
    random_state: int | None

    @abstractmethod
    def _twin_model(self) -> tuple[type[TwinModel], dict[str, Any]]:
        """The class of the twins' model, and its own settings."""

    def inapplicable(self, spec: Spec, y: pd.Series) -> str | None:
        """Why the method cannot run on this problem, if it cannot."""
        if self.predictor == "original_labels" and self.uses_resolvers and (spec.resolvers or spec.adaptation_parents):
            return "original labels would break the bound on the resolver-induced gap"
        return None

    def twins(self, X: pd.DataFrame) -> pd.DataFrame:
        """Each row's twin in the baseline group. Where ties allow several, each column is their median."""
        model = self.fair_.model
        guesses = shared_rows(model, contents(X), lambda: pd.concat(map(model.best_guess, _batches(X))))
        return guesses.set_axis(X.index).copy()

    def _fit_fair(self, X: pd.DataFrame, y: pd.Series, spec: Spec) -> "_MeanOverTwins":
        require_choice("predictor", self.predictor, PREDICTORS)
        require_choice("value of parity", self.parity, (True, False))
        if not isinstance(self.draws, int) or self.draws < 1:
            raise FairbenchError(f"draws must be a whole number of at least 1, not {self.draws!r}.")
        if not self.uses_resolvers:
            spec = replace(spec, resolvers=(), adaptation_parents={})
        kind, settings = self._twin_model()
        settings |= {"spec": spec, "draws": self.draws, "seed": self.random_state}
        model = shared((kind, settings, contents(X, y)), lambda: kind(X, y, **settings))
        if self.predictor == "mixture":
            return self._mixture(model, X, y)
        if self.predictor != "original":
            rng = np.random.default_rng(model.seed)
            twins = pd.concat([model.drawn(batch, rng) for batch in _batches(X)])
            X, y = twins, self._adapted_labels(model, X, twins, y, rng) if self.predictor == "adapted" else y
        return _MeanOverTwins(model, Learner.fitted(self.estimator, X, y), {model.groups.baseline: 1.0})

    def _mixture(self, model: TwinModel, X: pd.DataFrame, y: pd.Series) -> "_MeanOverTwins":
        groups = model.groups.of(X)
        shares = np.bincount(groups[groups >= 0]) / np.count_nonzero(groups >= 0)
        mixture = _MeanOverTwins(model, Learner.fitted(self.estimator, X, y), dict(enumerate(shares)))
        if not self.parity or model.plan.keeps_some_effect:
            return mixture
        folds = folds_within(groups)
        chosen = thin(groups, np.random.default_rng(model.seed).permutation(len(X)), _MAP_ROWS)
        scores = np.empty(len(chosen))
        for fold, learner in enumerate(Learner.without_folds(self.estimator, X, y, folds)):
            held_out = folds[chosen] == fold
            scores[held_out] = replace(mixture, learner=learner)(X.iloc[chosen[held_out]])
        return replace(mixture, parity_map=ParityMap(scores, groups[chosen], shares, shrink=True))

    def _adapted_labels(
        self, model: TwinModel, X: pd.DataFrame, twins: pd.DataFrame, y: pd.Series, rng: np.random.Generator
    ) -> pd.Series:
        """Each label keeps its quantile under a learner that has not seen it; a continuous one keeps its residual."""
        if model.plan.outcome not in model.plan.adapted:
            return y
        folds, before, after = folds_within(model.groups.of(X)), np.empty(len(X)), np.empty(len(X))
        for fold, learner in enumerate(Learner.without_folds(self.estimator, X, y, folds)):
            rows = folds == fold
            before[rows], after[rows] = learner(X[rows]), learner(twins[rows])
        if is_continuous(y):
            return y + after - before
        within = rng.random(len(y))
        levels = np.where(y == 1, before * within, before + (1 - before) * within)
        return y.where(after == before, (levels < after).astype(y.dtype))


@dataclass(frozen=True)
class _MeanOverTwins:
    """The learner's mean score for a row's twins, in the groups that `shares` weighs."""

    model: TwinModel
    learner: Learner
    shares: dict[int, float]
    parity_map: ParityMap | None = None

    def __call__(self, X: pd.DataFrame) -> FloatArray:
        scores = np.concatenate(
            [sum(share * self._in_group(rows, group) for group, share in self.shares.items()) for rows in _batches(X)]
        )
        return scores if self.parity_map is None else self.parity_map(scores, self.model.groups.of(X))

    def _in_group(self, X: pd.DataFrame, group: int) -> FloatArray:
        world = shared_rows(self.model, (group, contents(X)), lambda: self.model.world(X, group))
        # Python's sum adds draw by draw, so it rounds a row alike in every batch.
        return sum(self.learner(world.twins)[world.picks], np.zeros(len(X))) / len(world.picks)


def _batches(X: pd.DataFrame) -> Iterator[pd.DataFrame]:
    return (X.iloc[start : start + _BATCH_ROWS] for start in range(0, max(len(X), 1), _BATCH_ROWS))
