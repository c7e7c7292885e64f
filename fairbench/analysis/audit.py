"""Audit a fitted model: which paths carry its gap, and whom it treats differently from their twin."""

import warnings
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from fairbench.adapt.adaptation import Adaptation
from fairbench.adapt.rulebook import Rulebook
from fairbench.adapt.settings import Settings
from fairbench.adapt.training import Training
from fairbench.analysis.affected import Subjects, kinds_of_people
from fairbench.analysis.audit_result import Audit, ModelDetails
from fairbench.analysis.column_audit import ColumnAudit, ColumnGap, Comparison
from fairbench.analysis.decomposition import Gap, Gaps, for_numbers, settings_of
from fairbench.analysis.doubts import (
    of_columns,
    of_direction,
    of_threshold,
    of_unlabelled,
    of_unsteadiness,
    of_weight_columns,
)
from fairbench.analysis.evidence import direction
from fairbench.analysis.outputs import Outputs, paired
from fairbench.analysis.sentences import (
    GapWords,
    no_effect,
    of_groups,
    of_hidden_causes,
    of_twins,
    of_weights,
    words_by_group,
)
from fairbench.columns.arrays import BoolArray, FloatArray
from fairbench.columns.asking import AskedModel
from fairbench.columns.frames import as_pandas
from fairbench.columns.groups import group_name
from fairbench.columns.rows import Rows, check_frame
from fairbench.columns.weights import taken
from fairbench.errors import FairbenchError, FairbenchWarning
from fairbench.estimators.adapter import FairAdapter, adaptation_of, weights_for, without_weight

_TITLE = "the model's output"


def audit(
    model: Any,
    adapter: FairAdapter,
    X: pd.DataFrame,
    y: Any = None,
    *,
    scores: bool = False,
    threshold: float | None = None,
    positive: Any = None,
    sample_weight: Any = None,
    rank_correlations: Iterable[float] = (),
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
    sample_weight : sampling weights. A column of X outside the graph that holds them is kept from the model.
    rank_correlations : for each, such as 0.7, `people` gains a column "flip_chance_0.7" (without flips,
        "twin_value_0.7") for ranks that are only partly kept. Each asks the model about 100 twins of every person.

    The direct part is exact, as the model itself says what it does when only the group changes.
    """
    X, settings = as_pandas(X), settings_of(adapter)
    plan = settings.plan()
    check_frame(X, plan.roles)
    if threshold is not None and not (isinstance(threshold, Real) and np.isfinite(threshold)):
        raise FairbenchError(f"`threshold` must be a number, not {threshold!r}.")
    correlations, weights = _checked_correlations(rank_correlations), weights_for(X, sample_weight)
    y = None if y is None else paired(y, X, settings, positive)
    asked, features = AskedModel(model, plan.protected), without_weight(X, weights, adapter)
    X, outputs = _first_answers(asked, features, X, y, wants_scores=scores or threshold is not None, positive=positive)
    values, labels = outputs.values, None if y is None else outputs.labels_alike(y, settings)
    adaptation, rows = _twins_models(adapter, settings, X, pd.Series(values, X.index), labels, weights)
    groups, rules = adaptation.schema.groups, adaptation.rules
    counted_groups = rows.groups if weights is None else np.where(weights > 0, rows.groups, -1)
    movers = (counted_groups >= 0) & (counted_groups != groups.baseline)
    cut = _usual_cut(values) if threshold is None else threshold
    unsteady = of_unsteadiness(outputs, X, (movers, counted_groups == groups.baseline))
    weight_columns = [name for name in X if name not in features]
    found = [
        *of_columns(asked, X, known=(*plan.graph.order, adapter.id_column, *weight_columns)),
        of_weight_columns(weight_columns),
        of_direction(outputs, labels, rows, positive),
        of_threshold(values, threshold),
        of_unlabelled(labels, counted_groups),
        unsteady,
    ]

    switched = outputs(_switched(adaptation, X, rows))
    compared = pd.Series(values if labels is None else np.where(labels.isna(), np.nan, values), X.index)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* with a missing outcome", FairbenchWarning)  # counted among the doubts
        gaps = Gaps(settings, X, compared, True, rules, weights)
    gap = gaps.decompose(by_mediator=True, switched=switched, robustness=True)
    beside = None if labels is None else _beside(settings, X, labels, values, rows, rules)
    truth = beside.outcome.gap if beside else None
    doubts = list(dict.fromkeys([*filter(None, found), *gap.doubts, *(truth.doubts if truth else ())]))
    for doubt in doubts:
        warnings.warn(doubt, FairbenchWarning, stacklevel=2)

    subjects = Subjects(adaptation, X, rows, values, outputs, cut, settings.n_jobs)
    people, loosened = _people(subjects, correlations, is_steady=not unsteady)
    kinds = kinds_of_people(subjects, people.filter(["value", "twin_value", "flip_chance"]), left_out=None)
    audited = ColumnAudit(
        _TITLE,
        _is_rate(values),
        gap,
        gaps.summary(),
        gaps.by_group(switched),
        kinds,
        subjects.mean_change(people),
        loosened,
        list(map(str, rules.entries)),
    )
    shown = [audited, *([beside.outcome] if beside else [])]
    words = [GapWords(each.name, each.gap.parts, each.gap.mediators, each.is_binary, len(shown)) for each in shown]
    by_group, held = words_by_group(words[0], audited.by_group), list(plan.resolvers)
    baseline, said, shows_effect = group_name(groups.levels(groups.baseline)), [], False
    if loosened is not None:
        changes = outputs.differ(values, switched) if cut is None else (values >= cut) != (switched >= cut)
        said.append(_of_direct_changes(changes[movers], taken(weights, movers), baseline, cut))
        is_mediated = any(each.is_mediated(held) for each in (words[0], *by_group))
        # A steady model's own changes are no noise, even where they cancel.
        shows_effect = is_mediated or "direct" in words[0].clear or bool(changes[movers].any())
        if not gap.overlap:
            through_others = [no_effect(baseline, " through other variables", held)]
            said += of_twins(words[0], audited.mean_change, loosened, baseline) if is_mediated else through_others
    hidden = [
        of_hidden_causes(own, each.gap.robustness, is_asked=each is audited)
        for own, each in zip(words, shown, strict=True)
        if each.gap.robustness
    ]
    weighted = [] if weights is None else [of_weights(weights, "the sampling weights")]
    return Audit(
        gap.parts,
        gap.mediators,
        truth.parts if truth else None,
        truth.mediators if truth else None,
        people,
        kinds,
        (*(each.sentence() for each in words), *of_groups(by_group), *said, *hidden),
        (_what_is_split(outputs, cut), *weighted, *doubts),
        shows_effect,
        _table_of(gap),
        _table_of(truth),
        loosened,
        ModelDetails(audited, beside, [*said, *filter(None, found)], settings, X.copy(), labels, weights),
    )


def _checked_correlations(given: Any) -> list[float]:
    correlations = list(given) if isinstance(given, Iterable) else [given]
    if not all(isinstance(each, Real) and 0 <= float(each) <= 1 for each in correlations):
        raise FairbenchError(f"`rank_correlations` must be numbers from 0 to 1, not {given!r}.")
    return correlations


def _first_answers(
    model: AskedModel, features: pd.DataFrame, X: pd.DataFrame, y: pd.Series | None, **reading: Any
) -> tuple[pd.DataFrame, Outputs]:
    """The model gets the column of weights only if it cannot do without."""
    if features.shape[1] < X.shape[1]:
        with suppress(FairbenchError):
            return features, Outputs(model, features, y, **reading)
    return X, Outputs(model, X, y, **reading)


def _beside(
    settings: Settings, X: pd.DataFrame, labels: pd.Series, values: FloatArray, rows: Rows, rules: Rulebook
) -> Comparison:
    with warnings.catch_warnings(action="ignore", category=FairbenchWarning):  # the same rows have given them
        gaps = Gaps(settings, X, labels, False, rules, rows.weights)
    outcome = ColumnGap(settings.outcome or "y", _is_rate(labels.dropna()), gaps.decompose(True, robustness=True))
    link = direction(values, labels.to_numpy(), rows.groups, rows.weights)
    return Comparison(None, outcome, int(gaps.summary()["size"].sum()), link)


def _people(subjects: Subjects, correlations: list[float], is_steady: bool) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """Each row's figures, and the means under loosened ranks."""
    people, name = subjects.people(), "twin_value" if subjects.cut is None else "flip_chance"
    for each in correlations:
        people[f"{name}_{each:g}"] = people[name] if each == 1 else subjects.own_chances(each)
    if is_steady:
        return people, subjects.loosened(people)
    people.iloc[subjects.movers, people.columns.str.startswith("flip_chance")] = np.nan
    return people, None


def _is_rate(values: Any) -> bool:
    return bool(np.isin(values, (0, 1)).all())


def _table_of(gap: Gap | None) -> pd.DataFrame | None:
    return gap.robustness.table if gap and gap.robustness else None


def _of_direct_changes(changes: BoolArray, weights: FloatArray | None, baseline: str, cut: float | None) -> str:
    whom = "outside it" if weights is None else f"rows outside it: {np.average(changes, weights=weights):.1%} by weight"
    return (
        f"With only their group changed to {baseline}, the model gives another "
        f"{'value' if cut is None else 'decision'} to {changes.sum():,} of the {len(changes):,} {whom}."
    )


def _switched(adaptation: Adaptation, X: pd.DataFrame, rows: Rows) -> pd.DataFrame:
    """The rows with only their group changed, and what is computed from it. The baseline's take the others in turn."""
    groups = adaptation.schema.groups
    others = (groups.baseline + 1 + np.arange(len(X)) % (len(groups) - 1)) % len(groups)
    targets = np.where(rows.groups == groups.baseline, others, groups.baseline)
    changed = {
        name: np.where(rows.groups >= 0, codes, rows.data[name]) for name, codes in groups.column_codes(targets).items()
    }
    return adaptation.as_frame(X, rows.data, adaptation.rules.recomputed(rows.data, changed))


def _what_is_split(outputs: Outputs, cut: float | None) -> str:
    text = f"The gap that is split is that in {outputs.meaning}."
    if cut is None or _is_rate(outputs.values):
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
    adapter: FairAdapter,
    settings: Settings,
    X: pd.DataFrame,
    outputs: pd.Series,
    labels: pd.Series | None,
    weights: FloatArray | None,
) -> tuple[Adaptation, Rows]:
    with warnings.catch_warnings(action="ignore", category=FairbenchWarning):  # the decomposition gives them
        if hasattr(adapter, "feature_names_in_"):
            return adaptation_of(adapter), replace(adaptation_of(adapter).encode_anonymous(X), weights=weights)
        if labels is None and settings.plan().outcome_blanket() is None:
            labels = outputs  # they only put unordered categories in order
        training = Training(for_numbers(settings), X, labels, weights)
        if weights is None:
            return training.adaptation, training.rows
        rows = replace(training.adaptation.encode_anonymous(X), weights=weights)  # with those of weight 0
        rows.keys[weights > 0] = training.rows.keys
        return training.adaptation, rows
