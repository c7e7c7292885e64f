"""A model's answers and the true labels as numbers, on one scale and in one direction."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from fairbench.adapt.settings import Settings
from fairbench.columns.arrays import FloatArray
from fairbench.columns.asking import AskedModel
from fairbench.columns.frames import as_pandas
from fairbench.columns.labels import are_numbers, evident_positive, in_order, positive_label
from fairbench.columns.pairing import warn_of_indexes
from fairbench.columns.rows import as_series, check_frame
from fairbench.columns.scored_rows import ScoredRows
from fairbench.errors import FairbenchError, FairbenchWarning, listing

_Reader = Callable[[pd.DataFrame], Any]


def paired(y: Any, X: pd.DataFrame, settings: Settings, positive: Any = None) -> pd.Series:
    """One value for each row of X, on its index. Of two columns of probabilities, the positive one."""
    check_frame(X, settings.plan().roles)
    if isinstance(y, pd.Series | pd.DataFrame) and len(y) == len(X):
        warn_of_indexes(X=X, y=y)
        y = y.set_axis(X.index)
    if np.ndim(y) == 2 and np.shape(y)[1] == 2:
        y = ScoredRows(positive, scores=as_pandas(y)).numbers()
    return as_series(y, X, settings.outcome)


def as_numbers(y: pd.Series, settings: Settings, positive: Any = None) -> pd.Series:
    """Two labels count as 0 and 1, and levels whose order is known as their positions. Missing stays missing."""
    known, order = y.dropna().infer_objects(), (settings.kinds or {}).get(str(settings.outcome))
    if isinstance(y.dtype, pd.CategoricalDtype):
        order = order or (y.cat.categories.tolist() if y.cat.ordered else None)
        known = pd.Series(known.tolist())
    numbers = np.full(len(y), np.nan)
    is_ordered = order is not None and not isinstance(order, str) and known.isin(list(order)).all()
    if positive is not None and known.nunique() > 2:
        numbers[y.notna()] = known == positive_label(in_order(known.unique().tolist()), positive)
    elif is_ordered and positive is None and not pd.api.types.is_numeric_dtype(known):
        numbers[y.notna()] = known.map({level: i for i, level in enumerate(order or ())})
    elif len(known):
        numbers[y.notna()] = ScoredRows(positive, values=known).numbers("values")
    if np.isinf(numbers).any():
        raise FairbenchError("y has an infinite value, so its mean has no gap. Correct it, or make it missing.")
    return pd.Series(numbers, y.index, name=settings.outcome)


class Outputs:
    """A model as a function from rows to numbers. How to read it is settled once, on X, and then holds for twins.

    Attributes
    ----------
    values : the numbers for X
    meaning : what they are, in words
    label : the label that they are for; None if the model does not say
    """

    def __init__(
        self, model: AskedModel, X: pd.DataFrame, y: pd.Series | None, *, wants_scores: bool, positive: Any
    ) -> None:
        self._model, self._positive = model, positive
        self._labels = [] if y is None else in_order(y.dropna().unique().tolist())
        is_classifier = bool(model.classes) and hasattr(model.model, "predict")
        self._probabilities = wants_scores and (model.has_probabilities or is_classifier)
        self._classes: list[Any] = []
        self.label: Any = None
        answers = model.answers(X, self._probabilities)
        self._read, self.meaning = (
            self._of_columns(answers) if answers.shape[1] > 1 else self._of_one(answers.iloc[:, 0])
        )
        self.values = self._numbers(answers)
        if wants_scores and not self._probabilities and np.isin(self.values, (0, 1)).all():
            message = "Scores were asked for, but the model gives only decisions. Those are audited in their place."
            warnings.warn(message, FairbenchWarning, stacklevel=3)

    def __call__(self, X: pd.DataFrame) -> FloatArray:
        return self._numbers(self._model.answers(X, self._probabilities))

    def _numbers(self, answers: pd.DataFrame) -> FloatArray:
        try:
            return np.array(self._read(answers), dtype=float)
        except (TypeError, ValueError, IndexError, KeyError) as error:
            raise FairbenchError(f"The model's answers must be numbers or labels of one kind ({error}).") from error

    @property
    def are_shares(self) -> bool:
        return bool(0 <= self.values.min() <= self.values.max() <= 1)

    def differ(self, values: FloatArray, others: FloatArray) -> np.ndarray:
        """Beyond the rounding of a model that works in single precision."""
        return ~np.isclose(values, others, rtol=1e-6, atol=1e-6 * np.ptp(self.values))

    def labels_alike(self, y: pd.Series, settings: Settings) -> pd.Series:
        """The labels on the scale of the outputs. The model may have other words for them."""
        labels = self._labels
        if self._positive is not None and (self._positive in labels or self._positive != self.label):
            return as_numbers(y, settings, self._positive)
        if len(self._classes) > 1 and set(labels) <= set(self._classes):
            return as_numbers(y, settings, self.label)
        if are_numbers(labels) and not self.are_shares:
            return y.astype(float).rename(settings.outcome)
        is_coded = len(labels) == 2 and are_numbers(labels) and not 0 <= labels[0] < labels[1] <= 1
        return as_numbers(y, settings, labels[1] if is_coded else None)

    def _choose(self, classes: list[Any], or_last: bool) -> None:
        """A `positive` that only y has leaves the model its evident label."""
        positive = self._positive
        if positive not in classes and positive in self._labels and evident_positive(classes) is not None:
            positive = None
        self._classes, self.label = classes, positive_label(classes, positive, or_last)

    def _of_columns(self, answers: pd.DataFrame) -> tuple[_Reader, str]:
        width, classes = answers.shape[1], answers.columns.tolist()
        if len(self._model.classes) == width:
            classes = self._model.classes
        elif classes == list(range(width)) and len(self._labels) == width:
            classes = self._labels
        sums = answers.apply(pd.to_numeric, errors="coerce").sum(axis=1)
        if self._positive is None and not np.allclose(sums, 1, atol=1e-3):
            raise FairbenchError(
                f"The model returns {width} columns that are not probabilities: {listing(answers.columns)}. Return "
                "one, or name it with positive=."
            )
        self._choose(classes, or_last=are_numbers(classes) or not self._model.classes)
        place = classes.index(self.label)
        return lambda found: found.iloc[:, place], f"the model's scores for {self.label!r}"

    def _of_one(self, answers: pd.Series) -> tuple[_Reader, str]:
        if not all(map(pd.api.types.is_scalar, answers.head(100))):
            raise FairbenchError("The model must return a number or a label for each row, and not a collection.")
        seen, classes = in_order(answers.unique().tolist()), self._model.classes
        if classes and set(seen) <= set(classes):
            self._choose(classes, or_last=are_numbers(classes))
        elif self._are_labels(seen, answers.dtype.kind):
            self._choose(seen, or_last=are_numbers(seen))
        else:
            return self._of_numbers(seen)
        return lambda found: found.iloc[:, 0] == self.label, self._of_decisions()

    def _of_decisions(self) -> str:
        return "the model's decisions" + ("" if self.label == 1 else f", with 1 for {self.label!r}")

    def _are_labels(self, seen: list[Any], kind: str) -> bool:
        if not are_numbers(seen):
            return True
        if set(seen) <= {0, 1}:  # a twin may yet get a value in between
            return False
        is_named = self._positive is not None and (kind in "iu" or self._positive in seen)
        is_pair = set(seen) <= {-1, 1} or (len(self._labels) == 2 and set(seen) <= set(self._labels))
        return all(value % 1 == 0 for value in seen) and (is_named or is_pair)

    def _of_numbers(self, seen: list[Any]) -> tuple[_Reader, str]:
        """One column is for the second of two labels, where the model is known to have two."""
        is_decision, is_share, classes = set(seen) <= {0, 1}, 0 <= seen[0] <= seen[-1] <= 1, self._model.classes
        if len(classes) == 2:
            self._choose(classes, or_last=are_numbers(classes))
        elif is_decision or (is_share and self._model.scores_label_one and self._positive in (0, 1)):
            self._choose([0, 1], or_last=True)
        else:
            return lambda found: found.iloc[:, 0], "the model's scores" if is_share else "the model's numbers"
        meaning = self._of_decisions() if is_decision else f"the model's scores for {self.label!r}"
        if self.label == self._classes[1]:
            return lambda found: found.iloc[:, 0], meaning
        return lambda found: float(is_share) - found.iloc[:, 0].astype(float), meaning
