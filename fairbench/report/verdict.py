"""What a dataset's results say, in a few computed sentences."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from fairbench.errors import listing
from fairbench.report.claims import against_constant, allowing_for, best_of, relation
from fairbench.report.flips.verdict import flips_verdict
from fairbench.report.statistics import (
    contributions_by_repeat,
    difference,
    estimate,
    largest_contributor,
    swept_method,
)
from fairbench.report.tuned.verdict import dataset_verdict
from fairbench.report.view import StudyView
from fairbench.runs.columns import GAP_SIZE
from fairbench.runs.stored import Entry, entry_name

_PARITY_TOLERANCE = 0.02
_NOISE_GAPS_BY_CHANCE = 2.5  # a fair method's gap on one test set is within so many noise gaps 95% of the time


def verdict(study: StudyView) -> list[str]:
    """The most important sentence comes first."""
    if not study.entries:
        return ["No method finished."]
    if study.tuned:
        sentences = [*(flips_verdict(study.standings) if study.standings else ()), *dataset_verdict(study.tuned)]
    else:
        sentences = [*own_methods(study), *(_sweep(study) if study.is_sweep else _comparison(study))]
    if findings := study.details.get("findings"):
        more = f" The report has {len(findings) - 1} more." if len(findings) > 1 else ""
        sentences.append(f"Assumption checks: {findings[0]}{more}")
    return sentences


def _mean(study: StudyView, entry: Entry, metric: str) -> str:
    return study.amount(study.mean(entry, metric), metric)


def _scores(study: StudyView, entry: Entry) -> str:
    return f"{study.quality_name} {_mean(study, entry, study.quality)}, gap {_mean(study, entry, 'parity_gap')}"


def _qualities(study: StudyView, entries: Iterable[Entry]) -> dict[str, pd.Series]:
    return {entry_name(entry): study.entries[entry][study.quality] for entry in entries}


def _tolerance(study: StudyView) -> float:
    noise = study.mean(study.reference, "noise_gap")
    return 2 * noise if study.record["is_regression"] else max(_PARITY_TOLERANCE, noise)


def _bound(study: StudyView) -> str:
    return f"±{study.amount(_tolerance(study), GAP_SIZE)}"


def _parity(study: StudyView, entry: Entry) -> str:
    gap = abs(study.mean(entry, "parity_gap"))
    if gap <= _tolerance(study):
        return f"is at parity (mean gap within {_bound(study)})"
    is_steady = estimate(study.entries[entry]["parity_gap"], study.overlap).direction() != 0
    if is_steady or gap > _NOISE_GAPS_BY_CHANCE * study.mean(entry, "noise_gap"):
        return "is not at parity"
    return f"has a mean gap beyond {_bound(study)} that may be noise"


def own_methods(study: StudyView) -> Iterator[str]:
    """Where each of the user's methods stands, against a rival whose gap is no larger than its own."""
    gaps = {entry: abs(study.mean(entry, "parity_gap")) for entry in study.entries}
    rivals = [entry for entry in study.entries if entry[0] not in study.record["own"]]
    for method in study.record["own"]:
        entry = next((entry for entry in study.entries if entry[0] == method), None)
        if entry is None:
            yield f"{method} has no results: {study.record['skipped'].get(method, 'it failed')}."
            continue
        tolerance = _tolerance(study)
        text = f"{entry_name(entry)} ({_scores(study, entry)}) {_parity(study, entry)}."
        matched = [rival for rival in rivals if gaps[rival] <= max(gaps[entry], tolerance)]
        named = [rival for name in study.record["config"]["to_beat"] for rival in rivals if rival[0] == name][:1]
        roles = dict.fromkeys(named, "the baseline to beat")
        if matched:
            best = max(matched, key=lambda rival: study.mean(rival, study.quality))
            which = "at parity" if gaps[entry] <= tolerance else "whose gap is no larger"
            roles.setdefault(best, f"the best-scoring built-in method {which}")
        elif rivals and not named:
            text += " No built-in method has so small a mean gap."
            roles[min(rivals, key=gaps.__getitem__)] = "the one with the next smallest"
        for rival, role in roles.items():
            # A rival that was picked for its score stands for all from which it was picked.
            comparisons = 1 if rival in named else len(matched)
            lead = difference(study, entry, rival, study.quality)
            text += f" It {relation(lead, comparisons)} {role}, {entry_name(rival)} ({_scores(study, rival)}), on "
            text += f"{study.quality_name}: {lead}{allowing_for(comparisons) if lead.is_testable else ''}"
            is_equal = abs(max(gaps[entry], tolerance) - max(gaps[rival], tolerance)) <= tolerance / 2
            text += "." if is_equal else ", but their mean gaps are not equal."
        yield " ".join([text, *against_constant(study, _qualities(study, [entry]))])


def _comparison(study: StudyView) -> Iterator[str]:
    reference = study.reference
    ranked = sorted(study.entries, key=lambda entry: -study.mean(entry, study.quality))
    fair = [entry for entry in ranked if abs(study.mean(entry, "parity_gap")) <= _tolerance(study)]
    yield from list(against_constant(study, _qualities(study, ranked))) or against_constant(
        study, _qualities(study, fair), " at parity"
    )
    if not fair:
        nearest = min(ranked, key=lambda entry: abs(study.mean(entry, "parity_gap")))
        name = f"{entry_name(nearest)} ({_scores(study, nearest)})"
        yield f"No mean gap is within {_bound(study)}. The nearest, {name}, {_parity(study, nearest)}."
    else:
        best = best_of(study, _qualities(study, fair), _scores(study, fair[0]))
        yield f"At parity (mean gap within {_bound(study)}), {best}"
        best_variant = next((entry for entry in fair if _are_kin(study, entry, reference)), reference)
        for entry in dict.fromkeys((reference, best_variant)):
            yield from _challengers(study, entry, fair)
    if len(ranked) > 1 and ranked[:1] != fair[:1]:
        yield f"Regardless of fairness, {best_of(study, _qualities(study, ranked), _scores(study, ranked[0]))}"
    if study.has("counterfactual_flips"):
        flips = pd.Series({entry_name(entry): study.mean(entry, "counterfactual_flips") for entry in fair or ranked})
        shares = listing((f"{name} {share:.1%}" for name, share in flips.dropna().sort_values().items()), 20)
        yield f"Decisions that flip for a person's true twin{', among methods at parity' if fair else ''}: {shares}."


def _are_kin(study: StudyView, entry: Entry, other: Entry) -> bool:
    family = study.family(entry[0])
    return entry == other or (family is not None and family == study.family(other[0]))


def _challengers(study: StudyView, entry: Entry, fair: list[Entry]) -> Iterator[str]:
    """Each method of another family at parity that predicts clearly better; failing that, the best one's lead."""
    family = study.family(entry[0])
    role = "" if entry == study.reference else f"the best-scoring of the {family} family at parity; "
    name = f"{entry_name(entry)} ({role}{_scores(study, entry)})"
    rivals = [rival for rival in fair if not _are_kin(study, rival, entry)]
    leads = {rival: difference(study, rival, entry, study.quality) for rival in rivals}
    leads = {rival: lead for rival, lead in leads.items() if lead.is_testable}
    allowing = allowing_for(len(leads))
    if winners := [f"{entry_name(rival)} by {lead}" for rival, lead in leads.items() if lead.direction(len(leads)) > 0]:
        where = "at equal parity" if entry in fair else "by methods with a smaller mean gap"
        verb = "is" if entry in fair else f"{_parity(study, entry)}, and is"
        yield f"{name} {verb} beaten on {study.quality_name} {where}{allowing}: {'; '.join(winners)}."
    elif leads:
        best = next(iter(leads))
        outside = f" outside the {family} family" if set(fair) - {entry, *rivals} else ""
        opening = f"No other method at parity{outside} clearly beats {name}"
        if entry not in fair:
            opening = f"{name} {_parity(study, entry)}. No method at parity{outside} clearly beats it"
        yield f"{opening} on {study.quality_name}{allowing}; {entry_name(best)} differs from it by {leads[best]}."
    elif entry not in fair:
        yield f"{name} {_parity(study, entry)}."


def _sweep(study: StudyView) -> Iterator[str]:
    if study.gap:
        yield study.gap.sentence()
    if note := study.details.get("gap_note"):
        yield note
    yield from against_constant(study, _qualities(study, study.entries))
    method, sets = swept_method(study), study.record["resolver_sets"]
    entries = sorted(
        (entry for entry in study.entries if entry[0] == method), key=lambda entry: len(sets.get(entry[1], ()))
    )
    first, last = entries[0], entries[-1]
    names = {"parity_gap": f"the gap of {method} goes", "calibration_score": "the calibration score"}
    moves = [
        f"{name} from {_mean(study, first, metric)} to {_mean(study, last, metric)}"
        for metric, name in (names | {study.quality: study.quality_name}).items()
        if all(study.has(metric) and study.entries[entry][metric].notna().any() for entry in (first, last))
    ]
    change = difference(study, last, first, "parity_gap").text(study.decimals("parity_gap"))
    yield f"From resolvers {first[1]} to {last[1]}, {', '.join(moves)}. The change in the gap is {change}."
    if study.contributions[0]:
        yield _largest_contribution(study)


def _largest_contribution(study: StudyView) -> str:
    values = study.contributions[0]
    largest = largest_contributor(values)
    size = values[largest].text(study.decimals("parity_gap"))
    if not values[largest].is_testable:
        return f"One repeat cannot show which resolvers move the gap. The largest estimate is for {largest}: {size}."
    clear = {name: value for name, value in values.items() if value.direction(len(values))}
    if not clear:
        return (
            f"No variable clearly moves the gap as a resolver{allowing_for(len(values))}. The largest estimate is for "
            f"{largest}: {size}."
        )
    largest = largest_contributor(clear)
    size = values[largest].text(study.decimals("parity_gap"))
    parts = contributions_by_repeat(study)[0]
    sizes = parts * np.sign(parts.mean())
    others = [name for name in values if name != largest]
    if close := [name for name in others if estimate(sizes[largest] - sizes[name], study.overlap).direction() < 1]:
        return f"As a resolver, {largest} moves the gap by {size}, but not clearly more than {listing(close, 5)}."
    # Without all subsets, some variables have no contribution of their own to compare with.
    most = " most" if study.contributions[1] else " most of those that can be told apart"
    return f"As a resolver, {largest} moves the gap{most if others else ''}: {size}."
