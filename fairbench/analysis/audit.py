"""Audit a fitted model: which paths carry its gap, and whom it treats differently from their twin."""

import inspect
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.exceptions import NotFittedError

from fairbench.adapt.adaptation import Adaptation
from fairbench.adapt.settings import Settings
from fairbench.adapt.training import Training
from fairbench.analysis.affected import compare_with_twins, kinds_of_people
from fairbench.analysis.decomposition import Gaps, as_numbers, for_numbers, settings_of
from fairbench.columns.arrays import FloatArray
from fairbench.columns.frames import as_pandas
from fairbench.columns.rows import Rows, check_frame
from fairbench.columns.scored_rows import ScoredRows
from fairbench.errors import FairbenchError, FairbenchWarning, listing, require_choice
from fairbench.estimators.adapter import FairAdapter, adaptation_of
from fairbench.estimators.learners import as_trained


@dataclass(frozen=True, eq=False)
class Audit:
    """Printing it gives a summary, with no individual's row.

    Attributes
    ----------
    decomposition : the gap in the model's outputs, as `decompose_gap` returns it
    mediators : each mediator's share of its indirect part
    outcome_decomposition, outcome_mediators : the same for the labels; None without them
    people : for each row of X, the model's `value`, its mean `twin_value` for their twins in the baseline, and the
        `flip_chance` of another decision there. Values that are no decisions and have no threshold have no flips.
    most_affected : kinds of people outside the baseline, with their number, mean flip chance and mean change
    """

    decomposition: pd.DataFrame
    mediators: pd.DataFrame
    outcome_decomposition: pd.DataFrame | None
    outcome_mediators: pd.DataFrame | None
    people: pd.DataFrame
    most_affected: pd.DataFrame

    def __str__(self) -> str:
        sides = {"model": (self.decomposition, self.mediators)}
        if self.outcome_decomposition is not None:
            sides["outcome"] = self.outcome_decomposition, self.outcome_mediators
        tables = {
            side: pd.concat([parts, shares.rename("  through {}".format)]) for side, (parts, shares) in sides.items()
        }
        order = [0, 1, 2, *range(4, len(tables["model"])), 3]
        gaps = pd.concat(tables, axis=1).iloc[order].to_string(float_format="{:+z.3f}".format)
        kinds = self.most_affected.to_string(float_format="{:z.3f}".format)
        return f"The baseline minus the rest\n{gaps}\n\nThose outside the baseline, beside their twins\n{kinds}"


def audit(
    model: Any,
    adapter: FairAdapter,
    X: pd.DataFrame,
    y: Any = None,
    *,
    scores: bool = False,
    threshold: float | None = None,
    positive: Any = None,
) -> Audit:
    """Ask a model about these people and their twins. It is never refitted.

    Parameters
    ----------
    model : anything with `predict`, or a function of a pandas DataFrame like X
    adapter : gives the graph and the roles. Its resolvers are held in the twins. If it is fitted its twins are used;
        otherwise a copy is fitted to X.
    y : the true outcomes, to set their decomposition beside the model's
    scores : audit a classifier's `predict_proba`, in place of its decisions
    threshold : a value of at least this is a positive decision. By default 0.5, if all values are between 0 and 1. For
        a classifier it implies `scores`.
    positive : of two labels in words, the one that counts as 1, where that is unclear

    The direct part is exact, as the model itself says what it does when only the group changes.
    """
    X, settings = as_pandas(X), settings_of(adapter)
    plan = settings.plan()
    check_frame(X, plan.roles)
    if outside := [name for name in X if name not in (*plan.graph.order, adapter.id_column)]:
        warnings.warn(
            f"Columns outside the graph keep their values in twins, and any gap that they carry is put down to the "
            f"last mediator: {listing(outside)}. Add them to the graph.",
            FairbenchWarning,
            stacklevel=2,
        )
    asker = _Asker(model, settings, scores or threshold is not None, positive)
    values, labels = asker(X), None
    if y is not None:  # the model may have other words for the labels
        labels = as_numbers(y, X, settings, positive if pd.Series(np.ravel(y)).isin([positive]).any() else None)
    outputs = pd.Series(values, X.index)
    adaptation, rows = _twins_models(adapter, settings, X, outputs, labels)
    groups = adaptation.schema.groups
    changed = {
        name: np.where(rows.groups >= 0, code, rows.data[name])
        for name, code in groups.column_codes(np.array([groups.baseline])).items()
    }
    rules = adaptation.rules
    as_baseline = asker(adaptation.as_frame(X, rows.data, rules.recomputed(rows.data, changed)))
    gap = Gaps(settings, X, outputs, True, rules).decompose(by_mediator=True, as_baseline=as_baseline)
    gap.warn()
    with warnings.catch_warnings(action="ignore", category=FairbenchWarning):  # the same rows have given them
        truth = None if labels is None else Gaps(settings, X, labels, False, rules).decompose(by_mediator=True)
    if truth and truth.overlap != gap.overlap:
        truth.warn()
    cut = _usual_cut(values) if threshold is None else threshold
    people = compare_with_twins(adaptation, X, rows, values, asker, cut=cut, n_jobs=settings.n_jobs)
    return Audit(
        gap.parts,
        gap.mediators,
        truth.parts if truth else None,
        truth.mediators if truth else None,
        people,
        kinds_of_people(adaptation, rows, people, left_out=None),
    )


def _usual_cut(values: FloatArray) -> float | None:
    if 0 <= values.min() <= values.max() <= 1:
        return 0.5
    return float(values.max()) if len(np.unique(values)) == 2 else None


def _twins_models(
    adapter: FairAdapter, settings: Settings, X: pd.DataFrame, outputs: pd.Series, labels: pd.Series | None
) -> tuple[Adaptation, Rows]:
    with warnings.catch_warnings(action="ignore", category=FairbenchWarning):  # the decomposition gives them
        if hasattr(adapter, "feature_names_in_"):
            return adaptation_of(adapter), adaptation_of(adapter).encode_anonymous(X)
        if labels is None and settings.plan().outcome_blanket() is None:
            labels = outputs  # they only put unordered categories in order
        training = Training(for_numbers(settings), X, labels)
        return training.adaptation, training.rows


class _Asker:
    """Any model as a function from rows to numbers."""

    def __init__(self, model: Any, settings: Settings, wants_scores: bool, positive: Any) -> None:
        self.model, self.positive, self.protected = model, positive, list(settings.plan().protected)
        name = "predict_proba" if wants_scores and hasattr(model, "predict_proba") else "predict"
        self.function = getattr(model, name, model)
        if not callable(self.function):
            raise FairbenchError(f"The model must have `predict`, or be a function, and is a {type(model).__name__}.")
        self.classes = list(getattr(model, "classes_", ()))
        if self.classes and positive is None:
            if len(self.classes) > 2:
                raise FairbenchError(f"The model has the classes {listing(self.classes)}. Name one with positive=.")
            self.positive = self.classes[ScoredRows(None, values=self.classes).numbers("values").argmax()]
        elif self.classes:
            require_choice("positive label", positive, self.classes)

    def __call__(self, X: pd.DataFrame) -> FloatArray:
        extras = {}
        if "sensitive_features" in inspect.signature(self.function).parameters:
            extras["sensitive_features"] = X[self.protected].squeeze(axis=1)
        try:
            answers = np.asarray(self.function(as_trained(self.model, X.copy()), **extras))
        except NotFittedError as error:
            raise FairbenchError("The model is not fitted, and an audit never fits it. Fit it first.") from error
        if answers.ndim not in (1, 2) or len(answers) != len(X) or pd.isna(answers).any():
            raise FairbenchError(f"The model must return a value for each of the {len(X):,} rows, and none missing.")
        if answers.ndim == 2 and answers.shape[1] > 1:
            if self.classes:
                return answers[:, self.classes.index(self.positive)].astype(float)
            return ScoredRows(None, scores=answers).numbers().copy()
        if self.classes or (self.positive is not None and answers.dtype.kind != "f"):
            return (answers.ravel() == self.positive).astype(float)
        return ScoredRows(None, values=answers.ravel()).numbers("values").copy()
