"""All of a fitted twin mixture that does not depend on its strength, so that several strengths can share it."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.frozen import FrozenEstimator

from fairbench.adapt.sharing import shared_rows
from fairbench.adapt.training import Training
from fairbench.adapt.worlds import World, in_world
from fairbench.columns.arrays import FloatArray, IntArray, thin
from fairbench.columns.asking import AskedModel
from fairbench.columns.features import encoder_for
from fairbench.columns.rows import Rows, in_training_order
from fairbench.columns.weights import as_evidence, taken
from fairbench.errors import FairbenchError
from fairbench.estimators.decisions import DecisionRule, decision_rule, trial_rows
from fairbench.estimators.frozen import FrozenLearner
from fairbench.estimators.learners import (
    fit_learner,
    fit_without_folds,
    folds_within,
    outputs,
    plain_labels,
    positions,
)
from fairbench.estimators.parity_map import ParityMap

_BATCH_ROWS = 20_000
# The map is fitted on this many rows times adapted variables, within these bounds on the rows.
_MAP_CELLS, _MAP_ROWS = 120_000, (4_000, 20_000)


class TwinScorer:
    """Fits on creation, and keeps no rows. Scores have a column for each class, or one for a regressor."""

    def __init__(
        self, training: Training, estimator: Any, *, classifies: bool, parity: bool | str, max_twins: int, encode: Any
    ) -> None:
        self.adaptation, self.max_twins, self.n_jobs = training.adaptation, max_twins, training.settings.n_jobs
        is_frozen = isinstance(estimator, FrozenEstimator)
        id_column = training.settings.id_column
        reads_id = is_frozen and id_column in (AskedModel(estimator).names or ())
        self._columns = [name for name in training.X.columns if name != id_column or reads_id]
        groups = training.rows.groups
        sizes = np.bincount(groups[groups >= 0], taken(training.weights, groups >= 0))
        self.shares = sizes / sizes.sum()
        usable = np.flatnonzero((groups >= 0) & (True if training.y is None else training.y.notna().to_numpy()))
        X, weights = training.X.iloc[usable], taken(training.weights, usable)
        self._encoder = None if is_frozen else encoder_for(estimator, encode)
        if self._encoder is not None:
            self._encoder.fit(X[self._columns])
        self.learner: Any
        if is_frozen:
            protected = self.adaptation.plan.protected
            self.learner = FrozenLearner(estimator, protected, classifies, self._features(X.iloc[:100]))
        else:
            assert training.y is not None
            features, labels = self._features(X), plain_labels(training.y.iloc[usable])
            self.learner = fit_learner(estimator, features, labels, weights)
        self.classes = self.learner.classes_ if classifies else None
        self.rule = DecisionRule()
        if classifies:
            tried, fitted = trial_rows(X), estimator if is_frozen else self.learner
            self.rule = decision_rule(fitted, self.own(tried), self.own_decisions(tried))
        self._map: ParityMap | None = None
        if self._wants_parity(parity):
            folds = folds_within(groups[usable])
            learners = [self.learner] if is_frozen else fit_without_folds(estimator, features, labels, folds, weights)
            self._fit_map(training, usable, learners, folds % len(learners))

    @property
    def has_map(self) -> bool:
        return self._map is not None

    def own(self, X: pd.DataFrame) -> FloatArray:
        """The learner's scores for the rows as they are."""
        return outputs(self.learner, self._features(X), self.classes)

    def own_decisions(self, X: pd.DataFrame) -> IntArray:
        """The learner's decisions for the rows as they are, as positions among the classes."""
        return positions(self.learner.predict(self._features(X)), self.classes)

    def worlds(self, X: pd.DataFrame, rows: Rows) -> list[World]:
        def compute() -> list[World]:
            groups = range(len(self.shares))
            return [in_world(self.adaptation, X, rows, group, self.max_twins, self.n_jobs) for group in groups]

        return shared_rows(self.adaptation, (X, rows.keys, self.max_twins), compute)

    def mixture(self, X: pd.DataFrame, rows: Rows, learner: Any = None) -> FloatArray:
        total = 0.0
        for share, world in zip(self.shares, self.worlds(X, rows), strict=True):
            scores = outputs(self.learner if learner is None else learner, self._features(world.twins), self.classes)
            total += share * np.column_stack([world.mean(column) for column in scores.T])
        return np.asarray(total)

    def fair(self, X: pd.DataFrame) -> FloatArray:
        """The mixture after the parity map."""
        rows = self.adaptation.encode_anonymous(X)
        starts = range(0, max(len(X), 1), _BATCH_ROWS)
        batches = [np.arange(start, min(start + _BATCH_ROWS, len(X))) for start in starts]
        scores = np.vstack([self.mixture(X.iloc[batch], rows.take(batch)) for batch in batches])
        if self._map is None or (self.classes is not None and len(self.classes) != 2):
            return scores
        mapped = self._map(scores[:, -1], rows.groups)[:, None]
        return mapped if self.classes is None else np.hstack([1 - mapped.clip(0, 1), mapped.clip(0, 1)])

    def _wants_parity(self, parity: bool | str) -> bool:
        if self.adaptation.plan.keeps_some_effect:
            reason = "with resolvers or adaptation parents a gap is meant to remain"
        elif self.classes is not None and len(self.classes) > 2:
            reason = "the scores of more than two classes have no order"
        else:
            return bool(parity)
        if parity is True:
            raise FairbenchError(f"parity=True is refused, as {reason}. Leave it at 'auto'.")
        return False

    def _fit_map(self, training: Training, usable: IntArray, learners: list[Any], folds: IntArray) -> None:
        """From scores for which neither the learner nor the variables' models have seen the row."""
        most = int(np.clip(_MAP_CELLS // max(len(training.adaptation.steps), 1), *_MAP_ROWS))
        chosen = thin(training.rows.groups[usable], training.rows.keys[usable], most)
        scores, groups = np.empty(len(chosen)), training.rows.groups[usable[chosen]]
        for fold, learner in enumerate(learners):
            held_out = folds[chosen] == fold
            rows = usable[chosen][held_out]
            scores[held_out] = self.mixture(training.X.iloc[rows], training.rows.take(rows), learner)[:, -1]
        weights = taken(training.weights, usable[chosen])
        self._map = ParityMap(scores, groups, self.shares, shrink=True, weights=weights)
        moves, counts = self._map(scores, groups) - scores, np.ones(len(scores)) if weights is None else weights
        columns, totals = {"before": scores, "shift": moves, "size": np.abs(moves)}, np.bincount(groups, counts)
        self.map_moves = pd.DataFrame(
            {key: np.bincount(groups, counts * each) / totals for key, each in columns.items()}
        )
        self.score_spread = np.sqrt(np.cov(scores, aweights=counts, ddof=0))
        self.map_rows = np.bincount(groups, as_evidence(weights, groups))

    def _features(self, X: pd.DataFrame) -> pd.DataFrame:
        return in_training_order(X, self._columns) if self._encoder is None else self._encoder.transform(X)
