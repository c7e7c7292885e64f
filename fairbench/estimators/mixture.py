"""What TwinMixtureClassifier and TwinMixtureRegressor share: one learner, asked about a person in every group."""

import warnings
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, MetaEstimatorMixin, clone, is_classifier
from sklearn.frozen import FrozenEstimator
from sklearn.utils.validation import check_is_fitted

from fairbench.adapt.sharing import shared_rows
from fairbench.columns.arrays import FloatArray
from fairbench.columns.frames import as_pandas
from fairbench.errors import FairbenchError, FairbenchWarning, require_choice
from fairbench.estimators.adapter import FairAdapter, train, warn_of_passthrough, weights_for, without_weight
from fairbench.estimators.twin_scorer import TwinScorer

_LARGE_SHIFT = 0.05  # in standard deviations of the scores


class TwinMixture(MetaEstimatorMixin, BaseEstimator):
    """The base of the two public mixtures; `TwinMixtureClassifier` gives the parameters."""

    raw_frame = True  # tells the benchmark not to encode X

    def __init__(
        self,
        adapter: FairAdapter,
        estimator: Any,
        strength: float = 1.0,
        *,
        parity: bool | str = "auto",
        max_twins: int = 16,
        encode: bool | str = "auto",
    ) -> None:
        self.adapter = adapter
        self.estimator = estimator
        self.strength = strength
        self.parity = parity
        self.max_twins = max_twins
        self.encode = encode

    def fit(self, X: pd.DataFrame, y: Any = None, sample_weight: Any = None) -> Self:
        """Fit a copy of the adapter, and a copy of the estimator to the rows as they are.

        `sample_weight` are sampling weights, for both of those, the groups' shares and the parity map.
        """
        self._check_options(y)
        self.adapter_ = clone(self.adapter)
        weights = weights_for(X, sample_weight)
        training = train(self.adapter_, X if self._is_frozen else without_weight(X, weights, self.adapter), y, weights)
        warn_of_passthrough(self.adapter_)
        self.feature_names_in_, self.n_features_in_ = self.adapter_.feature_names_in_, self.adapter_.n_features_in_
        options: dict[str, Any] = {"parity": self.parity, "max_twins": self.max_twins, "encode": self.encode}
        options["classifies"] = is_classifier(self)
        learner = id(self.estimator) if self._is_frozen else clone(self.estimator)
        self._scorer = scorer = shared_rows(
            training, (learner, options), lambda: TwinScorer(training, self.estimator, **options)
        )
        groups = training.adaptation.schema.groups
        self.estimator_ = self.estimator if self._is_frozen else scorer.learner
        self.shares_ = pd.Series(scorer.shares, map(groups.label, range(len(groups))))
        self.parity_shift_: Any = self._parity_shift() if scorer.has_map else None
        if self.strength > 0:
            scorer.rule.warn_of_misses()
        return self

    def twins(self, X: pd.DataFrame) -> pd.DataFrame:
        """Why each row gets its score, under columns (variable, group): the person in every group, at their likeliest.

        Under "score" are the learner's mean over the twins in each group, their "mixture" by `shares_`, and the
        "final" score after the parity map and `strength`. Of a classifier, they are for its last class.
        """
        check_is_fitted(self)
        X, scorer = as_pandas(X), self._scorer
        rows = scorer.adaptation.encode_anonymous(X)
        columns: dict[tuple[str, Any], Any] = {}
        scores = {}
        for label, world in zip(self.shares_.index, scorer.worlds(X, rows), strict=True):
            likeliest = world.likeliest()
            columns |= {(name, label): likeliest[name].array for name in X.columns if name in self.adapter_.kinds_}
            scores[label] = world.mean(scorer.own(world.twins)[:, -1])
        scores |= {"mixture": scorer.mixture(X, rows)[:, -1], "final": self._scores(X)[:, -1]}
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
        if not isinstance(self.strength, Real) or not 0 <= float(self.strength) <= 1:
            raise FairbenchError(
                f"strength must be a number from 0 (the plain estimator) to 1 (the mixture), not {self.strength!r}."
            )
        if y is None and not self._is_frozen:
            raise FairbenchError("This estimator requires y to be passed, but the target y is None.")

    def _parity_shift(self) -> pd.DataFrame:
        scorer = self._scorer
        moves = scorer.map_moves.set_axis(self.shares_.index)
        shifts = self.strength * moves["shift"]
        # Averaging over twins narrows a group's scores and leaves their mean. A shifted mean has another cause.
        least = scorer.score_spread * np.maximum(_LARGE_SHIFT, 3 * np.sqrt((1 - self.shares_) / scorer.map_rows))
        if self.strength > 0 and (moves["shift"].abs() > least).any():
            group = (moves["shift"].abs() - least).idxmax()
            warnings.warn(
                f"The parity map moves the mean score of {group!r} by {shifts[group]:+.3g}. That gap does not come "
                "through the graph's edges, so the graph may lack one: see check_assumptions. parity=False leaves "
                "the gap in.",
                FairbenchWarning,
                stacklevel=3,
            )
        before, sizes = moves["before"], self.strength * moves["size"]
        return pd.DataFrame({"mean_before": before, "mean_after": before + shifts, "mean_move": sizes})

    def _scores(self, X: pd.DataFrame) -> FloatArray:
        check_is_fitted(self)
        X, scorer = as_pandas(X), self._scorer
        if self.strength == 0:
            scorer.adaptation.encode_anonymous(X)  # refuses the rows that any other strength would
        scores = 0.0
        if self.strength > 0:
            scores += self.strength * shared_rows(scorer, ("fair", X), lambda: scorer.fair(X))
        if self.strength < 1:
            scores += (1 - self.strength) * shared_rows(scorer, ("own", X), lambda: scorer.own(X))
        return np.asarray(scores)


def central_twins(model: TwinMixture, X: pd.DataFrame) -> pd.DataFrame:
    """Each row's best guess of a twin in the baseline group, from the twins that the mixture averages over."""
    scorer = model._scorer

    def compute() -> pd.DataFrame:
        worlds = scorer.worlds(X, scorer.adaptation.encode_anonymous(X))
        return worlds[scorer.adaptation.schema.groups.baseline].central()

    return shared_rows(scorer.adaptation, ("central", X), compute).copy()
