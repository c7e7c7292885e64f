"""Section 6.2: from parity to calibration."""

from collections.abc import Iterator
from itertools import pairwise

from fairbench.paper.claims.rules import Claim, above, all_of, below, negation, within
from fairbench.report.statistics import difference, level
from fairbench.runs.columns import GAP_SIZE
from fairbench.runs.stored import Entry, StudyResults

_NONE, _REWEIGHING = ("fairadapt", "none"), ("reweighing", "none")
_TRENDS = (("auc", "AUC", 1), ("parity_gap", "parity gap", 1), ("calibration_score", "calibration score", -1))


def example_a(study: StudyResults) -> Iterator[Claim]:
    source = "6.2, example A"
    yield from _shared(study, source, ["X1", "X2", "X3", "X4", "X5"])
    if _REWEIGHING in study.entries and _NONE in study.entries:
        lead = difference(study, _REWEIGHING, _NONE, "accuracy")
        measured = f"accuracy {lead}; AUC {difference(study, _REWEIGHING, _NONE, 'auc')}"
        rule = "Its accuracy minus that of adaptation without resolvers is above 0."
        yield Claim(source, "Reweighing is more accurate than adaptation.", rule, measured, above(lead))
        gap = level(study, _REWEIGHING, "parity_gap")
        text = "Reweighing does not remove the gap fully."
        yield Claim(source, text, "Its gap is outside ±0.02.", f"gap {gap}", negation(within(gap, 0.02)))


def example_b(study: StudyResults) -> Iterator[Claim]:
    source = "6.2, example B"
    yield from _shared(study, source, ["X1", "X2", "X3"])
    for smaller, larger, text in (
        ("X1", "X1+X3", "Resolving X1 also resolves X3. (By the example's own graph, it is X2 that does.)"),
        ("X1+X2", "X1+X2+X3", "Resolving X1 and X2 is almost the same as resolving all three."),
        ("X2", "X2+X3", "Resolving X2 is very like resolving X2 and X3."),
    ):
        pair = ("fairadapt", larger), ("fairadapt", smaller)
        if set(pair) <= study.entries.keys():
            gap, auc = (difference(study, *pair, metric) for metric in ("parity_gap", "auc"))
            rule = "Adding X3 changes the gap and the AUC by less than 0.005."
            yield Claim(source, text, rule, f"gap {gap}; AUC {auc}", all_of([within(gap, 0.005), within(auc, 0.005)]))


def _shared(study: StudyResults, source: str, features: list[str]) -> Iterator[Claim]:
    chain: list[Entry] = [_NONE, *(("fairadapt", "+".join(features[: size + 1])) for size in range(len(features)))]
    if _NONE in study.entries:
        gap = level(study, _NONE, "parity_gap")
        yield Claim(
            source,
            "No resolvers give demographic parity.",
            "The gap is within ±0.02.",
            f"gap {gap}",
            within(gap, 0.02),
        )
        yield from _reductions(study, source)
    if not set(chain) <= study.entries.keys():
        return
    score = level(study, chain[-1], "calibration_score")
    rule = "The calibration score is below 0.05; sampling noise alone gives a few hundredths."
    yield Claim(source, "Resolving every feature gives calibration.", rule, f"score {score}", below(score, 0.05))
    for metric, name, sign in _TRENDS:
        follows, direction, opposite = (above, "rises", "fall") if sign > 0 else (below, "falls", "rise")
        total = difference(study, chain[-1], chain[0], metric)
        steps = [difference(study, later, earlier, metric) for earlier, later in pairwise(chain)]
        reverses = any(step.high < 0 if sign > 0 else step.low > 0 for step in steps)
        yield Claim(
            source,
            f"The {name} {direction} as the resolver set grows.",
            f"It {direction} from no resolvers to all, and no step along X1, X2, ... shows a clear {opposite}.",
            f"{' → '.join(f'{study.mean(entry, metric):.3f}' for entry in chain)}; in all {total}",
            all_of([follows(total), not reverses]),
        )


def _reductions(study: StudyResults, source: str) -> Iterator[Claim]:
    answers, measured = [], []
    for entry in (entry for entry in study.entries if entry[0].startswith("reductions_0")):
        accuracy, gap = (difference(study, entry, _NONE, metric) for metric in ("accuracy", GAP_SIZE))
        answers.append(negation(all_of([above(accuracy, -0.01), below(gap, 0.02)])))
        measured.append(f"{entry[0]}: accuracy {accuracy}, |gap| {gap}")
    if answers:
        rule = "At every ε it is 0.01 less accurate than adaptation without resolvers, or its |gap| is 0.02 larger."
        yield Claim(source, "The reductions approach performs poorly.", rule, "; ".join(measured), all_of(answers))
