"""What TwinMixtureClassifier and TwinMixtureRegressor share: one learner, asked about a person in every group."""

import warnings
from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, MetaEstimatorMixin, clone
from sklearn.frozen import FrozenEstimator
from sklearn.utils.validation import check_is_fitted

from fairbench.adapt.sharing import shared_rows
from fairbench.adapt.training import Training
from fairbench.adapt.worlds import World, in_world
from fairbench.columns.arrays import FloatArray, IntArray, thin
from fairbench.columns.features import encoder_for
from fairbench.columns.frames import as_pandas
from fairbench.columns.rows import Rows, in_training_order
from fairbench.errors import FairbenchError, FairbenchWarning, require_choice
from fairbench.estimators.adapter import FairAdapter, adaptation_of, train, warn_of_passthrough
from fairbench.estimators.learners import as_trained, fit_learner, fit_without_folds, folds_within, plain_labels
from fairbench.estimators.parity_map import ParityMap

_BATCH_ROWS = 20_000
# The map is fitted on this many rows times adapted variables, within these bounds on the rows.
_MAP_CELLS, _MAP_ROWS = 120_000, (4_000, 20_000)
_LARGE_SHIFT = 0.05  # in standard deviations of the scores


class TwinMixture(MetaEstimatorMixin, BaseEstimator, ABC):
    """The base of the two public mixtures; `TwinMixtureClassifier` gives the parameters."""

    raw_frame = True  # tells the benchmark not to encode X

    def __init__(
        self,
        adapter: FairAdapter,
        estimator: Any,
        *,
        parity: bool | str = "auto",
        max_twins: int = 16,
        encode: bool | str = "auto",
    ) -> None:
        self.adapter = adapter
        self.estimator = estimator
        self.parity = parity
        self.max_twins = max_twins
        self.encode = encode

    @abstractmethod
    def _ask(self, learner: Any, features: Any) -> FloatArray:
        """The learner's scores, with a row for each row of the features."""

    def fit(self, X: pd.DataFrame, y: Any = None) -> Self:
        """Fit a copy of the adapter, and a copy of the estimator to the rows as they are."""
        self._check_options(y)
        self.adapter_ = clone(self.adapter)
        training = train(self.adapter_, X, y)
        warn_of_passthrough(self.adapter_)
        self.feature_names_in_, self.n_features_in_ = self.adapter_.feature_names_in_, self.adapter_.n_features_in_
        groups, schema = training.rows.groups, training.adaptation.schema
        self.shares_ = pd.Series(
            np.bincount(groups[groups >= 0]) / np.count_nonzero(groups >= 0),
            map(schema.groups.label, range(len(schema.groups))),
        )
        usable = np.flatnonzero((groups >= 0) & (True if training.y is None else training.y.notna().to_numpy()))
        self._encoder = None if self._is_frozen else encoder_for(self.estimator, self.encode)
        if self._encoder is not None:
            self._encoder.fit(self._without_id(training.X.iloc[usable]))
        if self._is_frozen:
            self.estimator_ = self.estimator
        else:
            assert training.y is not None
            features, labels = self._features(training.X.iloc[usable]), plain_labels(training.y.iloc[usable])
            self.estimator_ = fit_learner(self.estimator, features, labels)
        self._map: ParityMap | None = None
        self.parity_shift_: Any = None
        if self._wants_parity(training):
            folds = folds_within(groups[usable])
            learners = (
                [self.estimator_] if self._is_frozen else fit_without_folds(self.estimator, features, labels, folds)
            )
            self._fit_map(training, usable, learners, folds % len(learners))
        return self

    def twins(self, X: pd.DataFrame) -> pd.DataFrame:
        """Why each row gets its score, under columns (variable, group): the person in every group, at their likeliest.

        Under "score" are the learner's mean over the twins in each group, their "mixture" by `shares_`, and the
        "final" score after the parity map. Of a classifier, they are for its last class.
        """
        X, rows = self._encode(X)
        columns: dict[tuple[str, Any], Any] = {}
        scores = {}
        for label, world in zip(self.shares_.index, self._worlds(X, rows), strict=True):
            likeliest = world.likeliest()
            columns |= {(name, label): likeliest[name].array for name in X.columns if name in self.adapter_.kinds_}
            scores[label] = world.mean(self._ask(self.estimator_, self._features(world.twins))[:, -1])
        mixed = self._mixture(X, rows)
        scores |= {"mixture": mixed[:, -1], "final": self._mapped(mixed, rows.groups)[:, -1]}
        title = "model score" if "score" in X.columns else "score"
        ordered = sorted(columns, key=lambda key: X.columns.get_loc(key[0]))
        return pd.DataFrame(
            {key: columns[key] for key in ordered} | {(title, label): each for label, each in scores.items()}, X.index
        )

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.categorical = tags.input_tags.string = True
        return tags

    @property
    def _is_frozen(self) -> bool:
        return isinstance(self.estimator, FrozenEstimator)

    def _check_options(self, y: Any) -> None:
        require_choice("value of parity", self.parity, ("auto", True, False))
        require_choice("value of encode", self.encode, ("auto", True, False))
        if not isinstance(self.adapter, FairAdapter):
            raise FairbenchError(f"The first argument must be a FairAdapter, not a {type(self.adapter).__name__}.")
        if not isinstance(self.max_twins, int | np.integer) or self.max_twins < 1:
            raise FairbenchError(f"max_twins must be a whole number of at least 1, not {self.max_twins!r}.")
        if y is None and not self._is_frozen:
            raise FairbenchError("This estimator requires y to be passed, but the target y is None.")

    def _wants_parity(self, training: Training) -> bool:
        if training.adaptation.plan.keeps_some_effect:
            reason = "with resolvers or adaptation parents a gap is meant to remain"
        elif len(getattr(self.estimator_, "classes_", ())) > 2:
            reason = "the scores of more than two classes have no order"
        else:
            return bool(self.parity)
        if self.parity is True:
            raise FairbenchError(f"parity=True is refused, as {reason}. Leave it at 'auto'.")
        return False

    def _fit_map(self, training: Training, usable: IntArray, learners: list[Any], folds: IntArray) -> None:
        """From scores for which neither the learner nor the variables' models have seen the row."""
        most = int(np.clip(_MAP_CELLS // max(len(training.adaptation.steps), 1), *_MAP_ROWS))
        chosen = thin(training.rows.groups[usable], training.rows.keys[usable], most)
        scores, groups = np.empty(len(chosen)), training.rows.groups[usable[chosen]]
        for fold, learner in enumerate(learners):
            rows = usable[chosen][folds[chosen] == fold]
            scores[folds[chosen] == fold] = self._mixture(training.X.iloc[rows], training.rows.take(rows), learner)[
                :, -1
            ]
        self._map = ParityMap(scores, groups, self.shares_.to_numpy(), shrink=True)
        moves = pd.DataFrame({"mean_before": scores, "mean_after": self._map(scores, groups)})
        moves["mean_move"] = (moves["mean_after"] - scores).abs()
        self.parity_shift_ = moves.groupby(groups).mean().set_axis(self.shares_.index)
        # Averaging over twins narrows a group's scores and leaves their mean. A shifted mean has another cause.
        shifts = self.parity_shift_["mean_after"] - self.parity_shift_["mean_before"]
        least = scores.std() * np.maximum(_LARGE_SHIFT, 3 * np.sqrt((1 - self.shares_) / np.bincount(groups)))
        if (shifts.abs() > least).any():
            group = (shifts.abs() - least).idxmax()
            warnings.warn(
                f"The parity map moves the mean score of {group!r} by {shifts[group]:+.3g}. That gap does not come "
                "through the graph's edges, so the graph may lack one: see check_assumptions. parity=False leaves "
                "the gap in.",
                FairbenchWarning,
                stacklevel=3,
            )

    def _without_id(self, X: pd.DataFrame) -> pd.DataFrame:
        return in_training_order(X, [name for name in self.feature_names_in_ if name != self.adapter.id_column])

    def _features(self, X: pd.DataFrame) -> Any:
        if self._is_frozen:
            return as_trained(
                self.estimator,
                X
                if self.adapter.id_column in getattr(self.estimator, "feature_names_in_", ())
                else self._without_id(X),
            )
        return self._without_id(X) if self._encoder is None else self._encoder.transform(X)

    def _encode(self, X: Any) -> tuple[pd.DataFrame, Rows]:
        check_is_fitted(self)
        X = as_pandas(X)
        return X, adaptation_of(self.adapter_).encode_anonymous(X)

    def _worlds(self, X: pd.DataFrame, rows: Rows) -> list[World]:
        adaptation = adaptation_of(self.adapter_)

        def compute() -> list[World]:
            return [
                in_world(adaptation, X, rows, group, self.max_twins, self.adapter.n_jobs)
                for group in range(len(self.shares_))
            ]

        return shared_rows(adaptation, (X, rows.keys, self.max_twins), compute)

    def _mixture(self, X: pd.DataFrame, rows: Rows, learner: Any = None) -> FloatArray:
        total = 0.0
        for share, world in zip(self.shares_, self._worlds(X, rows), strict=True):
            scores = self._ask(self.estimator_ if learner is None else learner, self._features(world.twins))
            total += share * np.column_stack([world.mean(column) for column in scores.T])
        return np.asarray(total)

    def _mapped(self, scores: FloatArray, groups: IntArray) -> FloatArray:
        return scores if self._map is None else self._map(scores[:, -1], groups)[:, None]

    def _scores(self, X: pd.DataFrame) -> FloatArray:
        X, rows = self._encode(X)
        batches = [
            np.arange(start, min(start + _BATCH_ROWS, len(X))) for start in range(0, max(len(X), 1), _BATCH_ROWS)
        ]
        return self._mapped(
            np.vstack([self._mixture(X.iloc[batch], rows.take(batch)) for batch in batches]), rows.groups
        )
