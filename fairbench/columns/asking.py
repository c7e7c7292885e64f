"""The one door to someone else's fitted model, whatever its library."""

import inspect
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.exceptions import NotFittedError
from sklearn.frozen import FrozenEstimator

from fairbench.columns.frames import as_pandas
from fairbench.columns.model_inputs import as_trained, first_reader, library_of, trained_names, unnamed_width
from fairbench.errors import FairbenchError, FairbenchWarning, counted

_NOT_FITTED = "The model is not fitted, and it is only asked here, never fitted. Fit it first."


class AskedModel:
    """Anything with `predict`, one of its methods, or a function of a frame.

    It gets its own columns in its own form. Its answers come back checked, in the order of the rows, and whatever it
    raises becomes a FairbenchError. `protected` are the columns for a model that takes `sensitive_features`.
    """

    def __init__(self, model: Any, protected: Sequence[str] = ()) -> None:
        self.model = model.estimator if isinstance(model, FrozenEstimator) else model
        self._protected = list(protected)
        if isinstance(self.model, type) or not (hasattr(self.model, "predict") or callable(self.model)):
            kind = "class" if isinstance(self.model, type) else type(self.model).__name__
            raise FairbenchError(f"The model must be fitted and have `predict`, or be a function, and is a {kind}.")
        # A method, such as `model.decision_function`, needs the columns that its model does.
        function = self.model.func if isinstance(self.model, partial) else self.model
        self._owner = getattr(function, "__self__", self.model)
        self._method = getattr(function, "__name__", "predict")
        if library_of(self._owner) == "statsmodels" and not hasattr(self._owner, "params"):
            raise FairbenchError("This statsmodels model is not fitted. Pass the results that its fit() returns.")
        with _blaming_the_model():
            self.classes: list[Any] = np.asarray(getattr(self._owner, "classes_", ())).tolist()
            self._reader = first_reader(self._owner)
            self.names = trained_names(self._reader)
            self.reads_by_position = unnamed_width(self._reader) is not None
        if library_of(self._owner) == "statsmodels":
            for doubt in _statsmodels_doubts(self._owner.model):
                warnings.warn(doubt, FairbenchWarning, stacklevel=3)

    @property
    def has_probabilities(self) -> bool:
        return hasattr(self.model, "predict_proba")

    @property
    def scores_label_one(self) -> bool:
        """Whether a single column of chances is known to be for the label 1."""
        return library_of(self._owner) is not None

    def predict(self, X: pd.DataFrame) -> np.ndarray:
        """One value for each row, or one row of values."""
        answers = self.answers(X)
        return answers.to_numpy() if answers.shape[1] > 1 else answers.iloc[:, 0].to_numpy()

    def predict_proba(self, X: pd.DataFrame) -> np.ndarray:
        """A column for each of `classes`."""
        return self.answers(X, probabilities=True).to_numpy(dtype=float)

    def answers(self, X: pd.DataFrame, probabilities: bool = False) -> pd.DataFrame:
        """Either of those as a frame, which keeps the names that the model gave its columns."""
        if probabilities and not self.has_probabilities:
            mend = "Wrap it in CalibratedClassifierCV"
            if hasattr(self.model, "decision_function"):
                mend += ", or pass `model.decision_function` as the model to use its margins"
            raise FairbenchError(
                f"The model, a {type(self.model).__name__}, has no `predict_proba` for scores. {mend}."
            )
        function = self.model.predict_proba if probabilities else getattr(self.model, "predict", self.model)
        answers = self._call(function, X)
        if _is_reordered(answers, X) and not X.index.is_unique:  # twins share their person's label
            X = X.reset_index(drop=True)
            answers = self._call(function, X)
        return _checked(answers.loc[X.index] if _is_reordered(answers, X) else answers, len(X))

    def _call(self, function: Callable[..., Any], X: pd.DataFrame) -> Any:
        extras = {}
        if self._protected and _takes(function, "sensitive_features"):
            extras["sensitive_features"] = X[self._protected].squeeze(axis=1)
        with _blaming_the_model():
            rows = as_trained(self._reader, X.copy(), self._method)
            answers = function(rows, **extras)
            if isinstance(answers, pd.Series | pd.DataFrame):
                was_given_the_index = isinstance(rows, pd.DataFrame) and library_of(self._owner) != "statsmodels"
                return answers if was_given_the_index else answers.to_numpy()
            converted = as_pandas(answers)
            return converted.to_numpy() if converted is not answers else np.asarray(answers)


def _statsmodels_doubts(model: Any) -> Iterator[str]:
    """Where its `predict`, given new rows, answers another question than its user is likely to mean."""
    for term in ("offset", "exposure"):
        if np.any(getattr(model, term, None)):
            yield (
                f"The model was fitted with an {term}, which statsmodels leaves out for other rows, so its answers "
                f"are without it. To include it, pass a function that gives predict() each row's {term}."
            )
    outcomes = getattr(model, "endog_names", None)  # remove_data() may have taken them
    is_binomial = type(getattr(model, "family", None)).__name__ == "Binomial"
    if is_binomial and isinstance(outcomes, list) and len(outcomes) == 2 and str(outcomes[0]).endswith("]"):
        yield (
            f"The model's scores are the chances of {outcomes[0]}, and not of {outcomes[1]}, as statsmodels takes a "
            "formula's first level for the success. Fit it to 0 and 1 for the chances of 1."
        )


@contextmanager
def _blaming_the_model() -> Iterator[None]:
    try:
        yield
    except FairbenchError:
        raise
    except NotFittedError as error:
        raise FairbenchError(_NOT_FITTED) from error
    except Exception as error:
        raise FairbenchError(
            f"The model failed on the rows that it was given, with {type(error).__name__}: {str(error).strip()[:300]}\n"
            "It must take rows like X, also with other values. If it needs them encoded, put that in a Pipeline or a "
            "function with it."
        ) from error


def _takes(function: Callable[..., Any], name: str) -> bool:
    try:
        return name in inspect.signature(function).parameters
    except (TypeError, ValueError):  # compiled functions may have no signature
        return False


def _is_reordered(answers: Any, X: pd.DataFrame) -> bool:
    """Whether the answers have X's labels in another order. A bare 0, 1, 2, ... is an array's, and says nothing."""
    if isinstance(answers, np.ndarray) or len(answers) != len(X) or answers.index.equals(X.index):
        return False
    is_bare = isinstance(answers.index, pd.RangeIndex) and answers.index.equals(pd.RangeIndex(len(X)))
    return not is_bare and bool(X.index.isin(answers.index).all())


def _checked(answers: Any, n_rows: int) -> pd.DataFrame:
    if answers.ndim not in (1, 2) or len(answers) != n_rows or 0 in answers.shape[1:]:
        found = f"the shape {answers.shape}" if answers.ndim else f"one {type(answers.item()).__name__}"
        raise FairbenchError(f"The model must return a value for each of the {n_rows:,} rows, and returned {found}.")
    frame = pd.DataFrame(answers).reset_index(drop=True).infer_objects()
    unusable = frame.isna().any(axis=1) | np.isinf(frame.select_dtypes("floating").astype(float)).any(axis=1)
    if unusable.any():
        raise FairbenchError(
            f"The model's answer is missing or infinite for {counted(unusable.sum(), 'row')} of {n_rows:,}. Make it "
            "answer every row, or drop those that it cannot, such as rows with blank cells."
        )
    return frame
