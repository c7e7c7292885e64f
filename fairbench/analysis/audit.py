"""Audit a fitted model: which paths carry its gap, and whom it treats differently from their twin."""

import warnings
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from fairbench.adapt.adaptation import Adaptation
from fairbench.adapt.settings import Settings
from fairbench.adapt.training import Training
from fairbench.analysis.affected import compare_with_twins, kinds_of_people
from fairbench.analysis.decomposition import Gap, Gaps, for_numbers, settings_of
from fairbench.analysis.doubts import of_columns, of_direction, of_threshold, of_unlabelled, of_unsteadiness
from fairbench.analysis.outputs import Outputs, paired
from fairbench.analysis.sentences import GapWords, no_effect, of_twins
from fairbench.columns.arrays import FloatArray
from fairbench.columns.asking import AskedModel
from fairbench.columns.frames import as_pandas
from fairbench.columns.groups import group_name
from fairbench.columns.rows import Rows, check_frame
from fairbench.errors import FairbenchError, FairbenchWarning
from fairbench.estimators.adapter import FairAdapter, adaptation_of


@dataclass(frozen=True, eq=False)
class Audit:
    """Printing it gives a summary, with no individual's row.

    Attributes
    ----------
    decomposition : the gap in the model's outputs, as `decompose_gap` returns it
    mediators : each mediator's share of its indirect part
    outcome_decomposition, outcome_mediators : the same for the labels, on the same rows; None without them
    people : for each row of X, the model's `value`, its mean `twin_value` for their twins in the baseline, and the
        `flip_chance` of another decision there. Values that are no decisions and have no threshold have no flips.
    most_affected : kinds of people outside the baseline, with their number, mean flip chance and mean change
    findings : what the data show, in words
    notes : which numbers were split, and each warning about the model and the rows
    shows_effect : whether twins differ from their people by more than noise. If not, printing leaves out the kinds.
    """

    decomposition: pd.DataFrame
    mediators: pd.DataFrame
    outcome_decomposition: pd.DataFrame | None
    outcome_mediators: pd.DataFrame | None
    people: pd.DataFrame
    most_affected: pd.DataFrame
    findings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    shows_effect: bool = True

    def __str__(self) -> str:
        sides = {"model": (self.decomposition, self.mediators)}
        if self.outcome_decomposition is not None:
            sides["outcome"] = self.outcome_decomposition, self.outcome_mediators
        tables = {
            side: pd.concat([parts.drop("spurious"), shares.rename("  through {}".format), parts.loc[["spurious"]]])
            for side, (parts, shares) in sides.items()
        }
        gaps = pd.concat(tables, axis=1).to_string(float_format="{:+z.3f}".format)
        kinds = self.most_affected.to_string(float_format="{:z.3f}".format)
        blocks = [
            "\n".join(self.findings),
            f"The baseline minus the rest\n{gaps}",
            f"Those outside the baseline, beside their twins\n{kinds}" if self.shows_effect else "",
            "\n".join(self.notes),
        ]
        return "\n\n".join(filter(None, blocks))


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
    model : anything with `predict`, one of its methods, or a function of a pandas DataFrame like X. Native models of
        LightGBM, XGBoost and statsmodels get their columns in their own order and form.
    adapter : gives the graph and the roles. Its resolvers are held in the twins. If it is fitted its twins are used;
        otherwise a copy is fitted to X.
    y : the true outcomes, to set their decomposition beside the model's. Both then rest on the rows that have one.
    scores : audit a classifier's `predict_proba`, in place of its decisions
    threshold : a value of at least this is a positive decision. By default 0.5, if all values are between 0 and 1. For
        a classifier it implies `scores`. It decides the flips; the gap that is split is still that in the scores.
    positive : the label that counts as 1, where that is unclear

    The direct part is exact, as the model itself says what it does when only the group changes.
    """
    X, settings = as_pandas(X), settings_of(adapter)
    plan = settings.plan()
    check_frame(X, plan.roles)
    if threshold is not None and not (isinstance(threshold, Real) and np.isfinite(threshold)):
        raise FairbenchError(f"`threshold` must be a number, not {threshold!r}.")
    y = None if y is None else paired(y, X, settings, positive)
    asked = AskedModel(model, plan.protected)
    outputs = Outputs(asked, X, y, wants_scores=scores or threshold is not None, positive=positive)
    values, labels = outputs.values, None if y is None else outputs.labels_alike(y, settings)
    adaptation, rows = _twins_models(adapter, settings, X, pd.Series(values, X.index), labels)
    groups, rules = adaptation.schema.groups, adaptation.rules
    movers = (rows.groups >= 0) & (rows.groups != groups.baseline)
    cut = _usual_cut(values) if threshold is None else threshold
    unsteady = of_unsteadiness(outputs, X, movers)
    found = [
        *of_columns(asked, X, known=(*plan.graph.order, adapter.id_column)),
        of_direction(outputs, labels, rows.groups, positive),
        of_threshold(values, threshold),
        of_unlabelled(labels, rows.groups),
        unsteady,
    ]

    as_baseline = outputs(_as_baseline(adaptation, X, rows))
    compared = pd.Series(values if labels is None else np.where(labels.isna(), np.nan, values), X.index)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* with a missing outcome", FairbenchWarning)  # counted among the doubts
        gap = Gaps(settings, X, compared, True, rules).decompose(by_mediator=True, as_baseline=as_baseline)
    with warnings.catch_warnings(action="ignore", category=FairbenchWarning):  # the same rows have given them
        truth = None if labels is None else Gaps(settings, X, labels, False, rules).decompose(by_mediator=True)
    doubts = list(dict.fromkeys([*filter(None, found), *gap.doubts, *(truth.doubts if truth else ())]))
    for doubt in doubts:
        warnings.warn(doubt, FairbenchWarning, stacklevel=2)

    people = compare_with_twins(adaptation, X, rows, values, outputs, cut=cut, n_jobs=settings.n_jobs)
    words = _words("the model's output", gap, values, 1 + (truth is not None))
    findings = [words.sentence()]
    if truth and labels is not None:
        findings.append(_words(settings.outcome or "y", truth, labels.dropna().to_numpy(), 2).sentence())
    changes = outputs.differ(values, as_baseline) if cut is None else (values >= cut) != (as_baseline >= cut)
    baseline, held = group_name(groups.levels(groups.baseline)), list(plan.resolvers)
    if not unsteady:
        findings.append(
            f"With only their group changed to {baseline}, the model gives another "
            f"{'value' if cut is None else 'decision'} to {changes[movers].sum():,} of the {movers.sum():,} outside it."
        )
    if not unsteady and not gap.overlap:
        through_others = no_effect(baseline, " through other variables", held)
        findings.append(of_twins(words, people[movers], baseline) if words.is_mediated(held) else through_others)
    return Audit(
        gap.parts,
        gap.mediators,
        truth.parts if truth else None,
        truth.mediators if truth else None,
        people,
        kinds_of_people(adaptation, rows, people, left_out=None),
        tuple(findings),
        (_what_is_split(outputs, cut), *doubts),
        not unsteady and words.shows_effect(held),
    )


def _words(title: str, gap: Gap, values: FloatArray, n_gaps: int) -> GapWords:
    return GapWords(title, gap.parts, gap.mediators, bool(np.isin(values, (0, 1)).all()), n_gaps)


def _as_baseline(adaptation: Adaptation, X: pd.DataFrame, rows: Rows) -> pd.DataFrame:
    """The rows with only their group changed, and what is computed from it."""
    groups = adaptation.schema.groups
    changed = {
        name: np.where(rows.groups >= 0, code, rows.data[name])
        for name, code in groups.column_codes(np.array([groups.baseline])).items()
    }
    return adaptation.as_frame(X, rows.data, adaptation.rules.recomputed(rows.data, changed))


def _what_is_split(outputs: Outputs, cut: float | None) -> str:
    text = f"The gap that is split is that in {outputs.meaning}."
    if cut is None or np.isin(outputs.values, (0, 1)).all():
        return text
    return (
        f"{text} The threshold of {cut:g} decides only the flips. To split the gap in decisions, as the command's "
        "--threshold does, pass a function that returns them."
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
