"""What a dataset's results say, in a few computed sentences."""

from collections.abc import Iterator

from fairbench.errors import listing
from fairbench.report.statistics import difference, largest_contributor, swept_method
from fairbench.report.tuned.frontier import Frontier
from fairbench.report.tuned.verdict import dataset_verdict
from fairbench.report.view import StudyView
from fairbench.runs.stored import Entry, entry_name

_PARITY_TOLERANCE = 0.02


def verdict(study: StudyView) -> list[str]:
    """The most important sentence comes first."""
    if not study.entries:
        return ["No method finished."]
    if study.trials is not None:
        sentences = list(dataset_verdict(Frontier(study)))
    else:
        sentences = [*own_methods(study), *(_sweep(study) if study.is_sweep else _comparison(study))]
    if findings := study.details.get("findings"):
        more = f" The report has {len(findings) - 1} more." if len(findings) > 1 else ""
        sentences.append(f"Assumption checks: {findings[0]}{more}")
    return sentences


def _scores(study: StudyView, entry: Entry) -> str:
    return f"{study.quality_name} {study.mean(entry, study.quality):.3f}, gap {study.mean(entry, 'parity_gap'):+z.3f}"


def _tolerance(study: StudyView) -> float:
    noise = study.mean(study.reference, "noise_gap")
    return 2 * noise if study.record["is_regression"] else max(_PARITY_TOLERANCE, noise)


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
        is_fair = gaps[entry] <= tolerance
        text = f"{entry_name(entry)} ({_scores(study, entry)}) is {'' if is_fair else 'not '}at parity."
        matched = [rival for rival in rivals if gaps[rival] <= max(gaps[entry], tolerance)]
        best = sorted(matched, key=lambda rival: -study.mean(rival, study.quality))[:1]
        named = [rival for name in study.record["config"]["to_beat"] for rival in rivals if rival[0] == name][:1]
        if not named and not best and rivals:
            text += " No other method has so small a gap."
            named = [min(rivals, key=gaps.__getitem__)]
        for rival in dict.fromkeys(named + best):
            role = "the best method whose gap is no larger" if rival in best else "the baseline to beat"
            lead = difference(study, entry, rival, study.quality)
            verb = "It beats" if lead.low > 0 else "It loses to" if lead.high < 0 else "It cannot be told apart from"
            text += f" {verb} {role}, {entry_name(rival)} ({_scores(study, rival)}), on {study.quality_name}: {lead}"
            is_equal = abs(max(gaps[entry], tolerance) - max(gaps[rival], tolerance)) <= tolerance / 2
            text += "." if is_equal else ", but their gaps are not equal."
        yield text


def _comparison(study: StudyView) -> Iterator[str]:
    reference = study.reference
    ranked = sorted(study.entries, key=lambda entry: -study.mean(entry, study.quality))
    tolerance = _tolerance(study)
    fair = [entry for entry in ranked if abs(study.mean(entry, "parity_gap")) <= tolerance]
    if not fair:
        nearest = min(ranked, key=lambda entry: abs(study.mean(entry, "parity_gap")))
        yield f"No mean gap is within ±{tolerance:.3f}. {entry_name(nearest)} is nearest: {_scores(study, nearest)}."
    else:
        best = fair[0]
        yield f"At parity (mean gap within ±{tolerance:.3f}), {entry_name(best)} predicts best: {_scores(study, best)}."
        best_variant = next((entry for entry in fair if _are_kin(study, entry, reference)), reference)
        for entry in dict.fromkeys((reference, best_variant)):
            yield from _challengers(study, entry, fair)
    if not fair or ranked[0] != fair[0]:
        yield f"Regardless of fairness, {entry_name(ranked[0])} predicts best ({_scores(study, ranked[0])})."
    if study.has("counterfactual_flips"):
        flips = {entry: study.mean(entry, "counterfactual_flips") for entry in fair or ranked}
        shares = listing(
            (f"{entry_name(entry)} {flips[entry]:.1%}" for entry in sorted(flips, key=flips.__getitem__)), 20
        )
        yield f"Decisions that flip for a person's true twin{', among methods at parity' if fair else ''}: {shares}."


def _are_kin(study: StudyView, entry: Entry, other: Entry) -> bool:
    family = study.family(entry[0])
    return entry == other or (family is not None and family == study.family(other[0]))


def _challengers(study: StudyView, entry: Entry, fair: list[Entry]) -> Iterator[str]:
    """Each other method at parity that predicts clearly better than this one; failing that, the best one's lead."""
    role = "" if entry == study.reference else f"the best of the {study.family(entry[0])} family at parity; "
    name = f"{entry_name(entry)} ({role}{_scores(study, entry)})"
    rivals = [rival for rival in fair if not _are_kin(study, rival, entry)]
    leads = {rival: difference(study, rival, entry, study.quality) for rival in rivals}
    if winners := [f"{entry_name(rival)} by {lead}" for rival, lead in leads.items() if lead.low > 0]:
        where = "at equal parity" if entry in fair else "by methods with a smaller gap"
        verb = "is" if entry in fair else "is not at parity, and is"
        yield f"{name} {verb} beaten on {study.quality_name} {where}: {'; '.join(winners)}."
    elif rivals:
        best = rivals[0]
        opening = f"No other method at parity clearly beats {name}"
        if entry not in fair:
            opening = f"{name} is not at parity. No method at parity clearly beats it on {study.quality_name}"
        yield f"{opening}; {entry_name(best)} differs from it by {leads[best]}."


def _sweep(study: StudyView) -> Iterator[str]:
    if study.gap:
        yield study.gap.sentence()
    if note := study.details.get("gap_note"):
        yield note
    method, sets = swept_method(study), study.record["resolver_sets"]
    entries = sorted(
        (entry for entry in study.entries if entry[0] == method), key=lambda entry: len(sets.get(entry[1], ()))
    )
    first, last = entries[0], entries[-1]
    sentence = (
        f"From resolvers {first[1]} to {last[1]}, the gap of {method} goes from "
        f"{study.mean(first, 'parity_gap'):+z.3f} to {study.mean(last, 'parity_gap'):+z.3f}"
    )
    for metric, name in (("calibration_score", "the calibration score"), (study.quality, study.quality_name)):
        if study.has(metric):
            sentence += f", {name} from {study.mean(first, metric):.3f} to {study.mean(last, metric):.3f}"
    yield sentence + "."
    if values := study.contributions[0]:
        largest = largest_contributor(values)
        yield f"As a resolver, {largest} moves the gap most: {values[largest]}."
