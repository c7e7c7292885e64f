"""The metrics' one door: labels, scores and groups in any usual form, checked against each other."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fairbench.columns.arrays import BoolArray, FloatArray, IntArray
from fairbench.columns.frames import as_pandas
from fairbench.columns.groups import in_baseline, weightless_baseline
from fairbench.columns.labels import are_numbers, evident_positive, in_order, positive_label
from fairbench.columns.pairing import disagreement
from fairbench.columns.weights import as_weights, taken
from fairbench.errors import FairbenchError, FairbenchWarning, counted, listing, nearest

_ROUNDING = 1e-6


class ScoredRows:
    """The arguments of one call, by name. Rows with no group, label or value are left out, as in the benchmark.

    So are rows of weight 0. `weights` are those of the rest, or None if they are equal.
    """

    def __init__(self, positive: Any = None, sample_weight: Any = None, **given: Any) -> None:
        self._positive = positive
        given = {name: as_pandas(values) for name, values in given.items()}
        if doubt := disagreement(given | {"sample_weight": sample_weight}):
            raise FairbenchError(doubt)
        self._frames = {name: _as_frame(name, values) for name, values in given.items()}
        if len(set(map(len, self._frames.values()))) > 1:
            lengths = listing(f"{name} has {len(frame):,}" for name, frame in self._frames.items())
            raise FairbenchError(f"The arguments need one entry for each row, but {lengths}. Pass the same rows.")
        self.weights = as_weights(sample_weight, len(next(iter(self._frames.values()))))
        self._weightless: dict[str, pd.DataFrame] = {}
        if self.weights is not None and not self.weights.all():
            self._weightless = {name: frame[self.weights == 0] for name, frame in self._frames.items()}
            self._keep(self.weights > 0)
        for name in [name for name in self._frames if not name.endswith("scores")]:
            if (missing := self._frames[name].isna().any(axis=1).to_numpy()).any():
                message = f"{counted(missing.sum(), 'row')} with nothing in `{name}` left out."
                warnings.warn(message, FairbenchWarning, stacklevel=3)
                self._keep(~missing)
        for name, frame in self._frames.items():
            if missing_scores := frame.isna().any(axis=1).sum():
                raise FairbenchError(f"`{name}` is missing in {counted(missing_scores, 'row')}. Score or drop them.")
        self._classes = self._find_classes()
        if len(self._classes) == 1 and evident_positive(self._classes) is None and "labels" in self._weightless:
            # A label that has no weight still says which column of predict_proba is whose.
            both = {*self._classes, *self._weightless["labels"].iloc[:, 0].dropna().tolist()}
            self._classes = in_order(both) if len(both) == 2 else self._classes

    def _keep(self, rows: BoolArray) -> None:
        self._frames = {key: frame[rows].infer_objects() for key, frame in self._frames.items()}
        self.weights = taken(self.weights, rows)

    def _find_classes(self) -> list[Any]:
        """The labels in use, in scikit-learn's order: from `labels`, and from scores that are really decisions."""
        found = set(self._column("labels").unique().tolist()) if "labels" in self._frames else set()
        for name, frame in self._frames.items():
            if name.endswith(("scores", "values")) and frame.shape[1] == 1:
                distinct = self._column(name).unique()
                if len(distinct) > 2 and distinct.dtype.kind == "f":
                    continue
                seen = set(distinct.tolist())
                is_score = are_numbers(seen) and (seen - {0, 1} or len(found | seen) > 2) and _are_probabilities(seen)
                if not is_score and (len(found | seen) <= 2 or not (found or are_numbers(seen))):
                    found |= seen
        return in_order(found)

    def _column(self, name: str) -> pd.Series:
        frame = self._frames[name]
        if frame.shape[1] != 1:
            raise FairbenchError(f"`{name}` has {frame.shape[1]} columns. Pass one value for each row.")
        return frame.iloc[:, 0]

    def _positive_label(self, symmetric: bool) -> Any:
        """`symmetric` says that the metric is the same for either choice."""
        classes = self._classes
        if len(classes) > 2:
            raise FairbenchError(
                f"These metrics are for two labels, and there are more: {listing(map(repr, classes), 5)}."
            )
        return positive_label(classes, self._positive, or_last=symmetric)

    def _holds_labels(self, name: str) -> bool:
        return self._frames[name].shape[1] == 1 and bool(self._column(name).isin(self._classes).all())

    def _pairs_freely(self) -> bool:
        """Whether scores say which label they are for, so that a symmetric metric needs no `positive`."""
        scores = [name for name in self._frames if name.endswith("scores")]
        return all(self._holds_labels(name) or self._frames[name].shape[1] == 2 for name in scores)

    def labels(self, symmetric: bool = False, soft: bool = False) -> FloatArray:
        """1 for the positive label and 0 for the other. `soft` allows chances in their place."""
        column = self._column("labels")
        if soft and self._positive is None and are_numbers(self._classes) and _are_probabilities(self._classes):
            return column.to_numpy(dtype=float)
        return (column == self._positive_label(symmetric and self._pairs_freely())).to_numpy(dtype=float)

    def ranked_labels(self) -> FloatArray:
        """The same, where higher scores are for the greater number, as in scikit-learn."""
        if self._positive is None and len(self._classes) == 2 and are_numbers(self._classes):
            self._positive = self._classes[-1]
        return self.labels(symmetric=True)

    def numbers(self, name: str = "scores", symmetric: bool = False) -> FloatArray:
        """Any numbers. Two words, or -1 and 1, count as 0 and 1, and of two probabilities the positive one is taken."""
        frame = self._frames[name]
        if frame.shape[1] != 1:
            return self._positive_column(name, symmetric)
        column = self._column(name)
        are_coded = self._positive is not None or not are_numbers(self._classes) or self._classes == [-1, 1]
        if are_coded and self._holds_labels(name):
            return (column == self._positive_label(symmetric and self._pairs_freely())).to_numpy(dtype=float)
        if column.dtype.kind != "f" and not are_numbers(column.unique().tolist()):
            strays = listing(map(repr, column.unique().tolist()), 4)
            raise FairbenchError(f"`{name}` must be numbers, or the same two labels as `labels`, but has {strays}.")
        if self._positive is not None and not self._classes and not _are_probabilities(column):
            message = f"positive={self._positive!r} is not used: `{name}` holds numbers, and not two labels."
            warnings.warn(message, FairbenchWarning, stacklevel=3)
        return column.to_numpy(dtype=float)

    def _positive_column(self, name: str, symmetric: bool) -> FloatArray:
        frame = self._frames[name]
        values = frame.apply(pd.to_numeric, errors="coerce").to_numpy(dtype=float)
        if values.shape[1] != 2 or not np.allclose(values.sum(axis=1), 1, atol=1e-3):
            raise FairbenchError(
                f"`{name}` has {values.shape[1]} columns, which are not the two of predict_proba. Pass the positive "
                "label's column."
            )
        named = not isinstance(frame.columns, pd.RangeIndex) and set(self._classes) <= set(frame.columns)
        classes = list(frame.columns) if named else self._classes
        positive = self._positive_label(symmetric) if self._classes else self._positive
        if len(classes) == 2 and positive in classes:
            return values[:, classes.index(positive)]
        if self._positive is None and evident_positive(self._classes) is not None:
            return values[:, 1]
        raise FairbenchError(f"It is unclear which column of `{name}` is for {positive!r}. Pass that column alone.")

    def probabilities(self, name: str = "scores", symmetric: bool = False) -> FloatArray:
        """Numbers from 0 to 1; a decision counts as one or the other."""
        if self._holds_labels(name) and len(self._classes) <= 2 and not _are_fractions(self._classes):
            return (self._column(name) == self._positive_label(symmetric and self._pairs_freely())).to_numpy(
                dtype=float
            )
        values = self.numbers(name, symmetric)
        if not _are_probabilities(values):
            raise FairbenchError(
                f"`{name}` runs from {values.min():.3g} to {values.max():.3g}, so it holds neither probabilities nor "
                "two labels. Pass predict_proba's or predict's output, not decision_function's or percentages."
            )
        return values

    def decisions(self, name: str = "scores", symmetric: bool = False) -> FloatArray:
        """1 where the probability is at least 0.5."""
        return (self.probabilities(name, symmetric) >= 0.5).astype(float)

    def group_codes(self) -> IntArray:
        """Each row's group, with several columns crossed."""
        frame = self._frames["groups"]
        return frame.groupby(list(frame.columns), sort=False, observed=True).ngroup().to_numpy()

    def is_baseline(self, baseline: Any) -> BoolArray:
        frame = self._frames["groups"]
        inside = in_baseline(frame, tuple(frame.columns), baseline)
        if not inside.any():
            if self._weightless and in_baseline(self._weightless["groups"], tuple(frame.columns), baseline).any():
                raise weightless_baseline(baseline)
            groups = [row if len(row) > 1 else row[0] for row in frame.drop_duplicates().to_numpy().tolist()]
            raise FairbenchError(f"No row is in the baseline {baseline!r}. {nearest(baseline, groups, 'Groups')}")
        return inside


def _as_frame(name: str, values: Any) -> pd.DataFrame:
    try:
        frame = pd.DataFrame(values if isinstance(values, Mapping) or hasattr(values, "shape") else list(values))
    except (TypeError, ValueError) as error:
        raise FairbenchError(f"`{name}` must have one entry for each row ({error}).") from error
    return frame.reset_index(drop=True) if frame.shape[1] else pd.DataFrame({0: []})


def _are_probabilities(values: Any) -> bool:
    array = np.fromiter(values, dtype=float) if isinstance(values, set) else np.asarray(values, dtype=float)
    return bool(((array >= -_ROUNDING) & (array <= 1 + _ROUNDING)).all())


def _are_fractions(classes: list[Any]) -> bool:
    return are_numbers(classes) and _are_probabilities(classes) and not set(classes) <= {0, 1}
