"""What FairAdaptClassifier and FairAdaptRegressor share: training on twins, in one world or in all."""

from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, MetaEstimatorMixin, clone
from sklearn.model_selection import StratifiedKFold
from sklearn.utils.validation import check_is_fitted

from fairbench.adapt.settings import Settings
from fairbench.adapt.sharing import shared_fits
from fairbench.columns.arrays import FloatArray
from fairbench.columns.features import encoder_for
from fairbench.columns.frames import as_pandas
from fairbench.columns.groups import Groups, check_weighted_groups
from fairbench.columns.rows import as_series, check_frame, in_training_order
from fairbench.columns.weights import normalised, taken
from fairbench.errors import FairbenchError, counting_in, require_choice
from fairbench.estimators.adapter import FairAdapter, adaptation_of, warn_of_passthrough, weights_for, without_weight
from fairbench.estimators.adapter import train as train_adapter
from fairbench.estimators.learners import fit_copy, plain_labels

TRAINING_OPTIONS = ("adapted", "original", "original_labels")


class FairPredictor(MetaEstimatorMixin, BaseEstimator, ABC):
    """The base of the two public predictors; their docstrings give the parameters."""

    raw_frame = True  # tells the benchmark not to encode X

    def __init__(
        self,
        adapter: FairAdapter,
        estimator: Any,
        training: str = "adapted",
        *,
        worlds: str = "baseline",
        encode: bool | str = "auto",
        cv: int = 5,
        gap_tolerance: float = 0.01,
    ) -> None:
        self.adapter = adapter
        self.estimator = estimator
        self.training = training
        self.worlds = worlds
        self.encode = encode
        self.cv = cv
        self.gap_tolerance = gap_tolerance

    @abstractmethod
    def _as_number(self, predictions: np.ndarray, y: pd.Series) -> FloatArray:
        """Predictions on the scale on which the parity gap is measured."""

    @abstractmethod
    def _outputs(self, features: pd.DataFrame) -> dict[str, np.ndarray]:
        """What `twins` shows of the prediction, the number that `twin_intervals` uses last."""

    def _learn_to_decide(self, features: pd.DataFrame) -> None:
        """For a classifier: find how the fitted estimators turn probabilities into classes."""

    def fit(self, X: pd.DataFrame, y: Any, sample_weight: Any = None) -> Self:
        """Fit a copy of the adapter and a copy of the estimator, both with the sampling weights if there are any."""
        self._check_options()
        if y is None:
            raise FairbenchError("This estimator requires y to be passed, but the target y is None.")
        plan = Settings.of(self.adapter).plan()
        X = as_pandas(X)
        check_frame(X, plan.roles)
        y, weights = as_series(y, X, self.adapter.outcome).set_axis(X.index), weights_for(X, sample_weight)
        X = without_weight(X, weights, self.adapter)
        if weights is not None and not (kept := weights > 0).all():
            check_weighted_groups(X, plan.protected, self.adapter.baseline, weights)
            X, y, weights = X[kept], y[kept], normalised(weights[kept])
        if self.training == "original_labels" and plan.keeps_some_effect:
            raise FairbenchError(
                "training='original_labels' is refused with resolvers: the original labels still hold the protected "
                "attribute's unfair effect, which the estimator would recover through the resolvers, breaking the "
                "bound on the resolver-induced parity gap (Section 5.4 of the paper). Use 'adapted' or 'original'."
            )
        groups = Groups(X, plan.protected, self.adapter.baseline)
        codes = groups.of(X)
        usable = (codes >= 0) & y.notna().to_numpy()
        self.training_ = self.training
        if self.training == "cv":
            options = TRAINING_OPTIONS[: 2 if plan.keeps_some_effect else 3]
            self.cv_results_ = self._cross_validate(
                options, X[usable], y[usable], codes[usable], groups.baseline, taken(weights, usable)
            )
            self.training_ = self._choose(self.cv_results_, judge_gap=not plan.keeps_some_effect)

        others = [group for group in range(len(groups)) if group != groups.baseline and self.worlds == "all"]
        self.adapters_ = [
            clone(self.adapter),
            *(clone(self.adapter).set_params(baseline=groups.levels(g)) for g in others),
        ]
        frames, labels = zip(*(self._training_world(adapter, X, y, weights) for adapter in self.adapters_), strict=True)
        self.adapter_ = self.adapters_[0]
        warn_of_passthrough(self.adapter_)
        features = self._join(frames)[usable]
        encoder = encoder_for(self.estimator, self.encode)
        self._encoder = encoder and encoder.fit(features)
        features = self._encoded(features)
        self.estimators_ = [
            fit_copy(self.estimator, features, plain_labels(label[usable]), taken(weights, usable)) for label in labels
        ]
        self.estimator_ = self.estimators_[0]
        self._learn_to_decide(features)
        self.feature_names_in_, self.n_features_in_ = self.adapter_.feature_names_in_, X.shape[1]
        return self

    def twins(self, X: pd.DataFrame) -> pd.DataFrame:
        """The adapter's `twins`, with what the fitted estimator predicts for the original row and for the twin."""
        X = as_pandas(X)
        after = self._outputs(self._features(X, redraw=0))
        before = self._outputs(self._encoded(self._join([X] * len(self.adapters_))))
        table = self.adapter_.twins(X)
        for name in after:
            label = f"model {name}" if name in X.columns else name
            table[label, "original"], table[label, "adapted"] = before[name], after[name]
        return table

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.categorical = tags.input_tags.string = True
        return tags

    def _check_options(self) -> None:
        require_choice("training option", self.training, (*TRAINING_OPTIONS, "cv"))
        require_choice("value of worlds", self.worlds, ("baseline", "all"))
        require_choice("value of encode", self.encode, ("auto", True, False))
        if not isinstance(self.adapter, FairAdapter):
            raise FairbenchError(f"The first argument must be a FairAdapter, not a {type(self.adapter).__name__}.")
        if self.worlds == "all" and self.training != "adapted":
            raise FairbenchError("worlds='all' trains on each world's adapted labels. Set training='adapted'.")

    def _training_world(
        self, adapter: FairAdapter, X: pd.DataFrame, y: pd.Series, weights: FloatArray | None
    ) -> tuple[pd.DataFrame, pd.Series]:
        if self.training_ == "adapted" and adapter.outcome is None:
            raise FairbenchError("training='adapted' needs the adapter's `outcome`, the name of y in the graph.")
        training = train_adapter(adapter, X, y, weights)
        if self.training_ == "adapted":
            return training.twins()
        return (training.twins(with_outcome=False)[0] if self.training_ == "original_labels" else X), y

    def _join(self, worlds: Any) -> pd.DataFrame:
        """The worlds side by side. The first keeps its column names; later ones add only what can differ."""
        first, *others = worlds
        first = in_training_order(
            first, [name for name in self.adapter_.feature_names_in_ if name != self.adapter.id_column]
        )
        differing = [name for name in self.adapter_.adapted_ if name in first.columns]
        extra = {f"{name}@{i}": world[name].array for i, world in enumerate(others, 1) for name in differing}
        return first.assign(**extra) if extra else first

    def _encoded(self, features: pd.DataFrame) -> pd.DataFrame:
        return features if self._encoder is None else self._encoder.transform(features)

    def _features(self, X: pd.DataFrame, redraw: int | None = None) -> pd.DataFrame:
        """With `redraw`, the twins are only looked at, and may share draws unremarked."""
        check_is_fitted(self)
        X, n_jobs = as_pandas(X), self.adapter_.n_jobs
        adaptations = map(adaptation_of, self.adapters_)
        worlds = [
            each.serve(X, n_jobs) if redraw is None else each.adapt_new(X, n_jobs, redraw) for each in adaptations
        ]
        return self._encoded(self._join(worlds))

    def _cross_validate(
        self,
        options: tuple[str, ...],
        X: pd.DataFrame,
        y: pd.Series,
        groups: np.ndarray,
        baseline: int,
        weights: FloatArray | None,
    ) -> pd.DataFrame:
        records = []
        for train, test in StratifiedKFold(self.cv, shuffle=True, random_state=0).split(X, groups):
            sides, counts = (groups[test] == baseline, groups[test] != baseline), taken(weights, test)
            with shared_fits(), counting_in("a training fold of training='cv'"):
                for option in options:
                    model = clone(self).set_params(training=option)
                    model.fit(X.iloc[train], y.iloc[train], taken(weights, train))
                    outcomes = model._as_number(model.predict(X.iloc[test]), y)
                    ours, theirs = (np.average(outcomes[side], weights=taken(counts, side)) for side in sides)
                    score = model.score(X.iloc[test], plain_labels(y.iloc[test]), counts)
                    records.append({"training": option, "score": score, "gap": ours - theirs})
        return pd.DataFrame(records).groupby("training", sort=False).mean()

    def _choose(self, results: pd.DataFrame, judge_gap: bool) -> str:
        """The best score among the options whose mean gap is within the tolerance of the smallest."""
        if judge_gap:
            results = results[results["gap"].abs() <= results["gap"].abs().min() + self.gap_tolerance]
        return str(results["score"].idxmax())


def redrawn_output(model: FairPredictor, X: pd.DataFrame, redraw: int) -> tuple[str, np.ndarray]:
    """The name and values of a fitted predictor's finest output, under another set of draws."""
    return model._outputs(model._features(X, redraw)).popitem()
