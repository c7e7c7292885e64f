"""Section 6.2: from parity to calibration."""

from collections.abc import Iterator
from itertools import pairwise

from fairbench.paper.chapter.claims.rules import (
    Claim,
    Evidence,
    above,
    all_of,
    below,
    in_every_case,
    negation,
    widened,
    within,
)
from fairbench.paper.chapter.names import ADAPTATION, PUBLISHED_REDUCTIONS, REWEIGHING, STRONG_REDUCTIONS
from fairbench.report.statistics import difference, level
from fairbench.runs.columns import GAP_SIZE
from fairbench.runs.stored import Entry, StudyResults

_TRENDS = (("auc", "AUC", 1), ("parity_gap", "parity gap", 1), ("calibration_score", "calibration score", -1))


def example_a(study: StudyResults) -> Iterator[Claim]:
    source = "6.2, example A"
    yield from _shared(study, source, ["X1", "X2", "X3", "X4", "X5"])
    if REWEIGHING in study.entries and ADAPTATION in study.entries:
        # The authors' reweighing sees the protected column, so it is its own strongest form.
        lead = difference(study, REWEIGHING, ADAPTATION, "accuracy")
        evidence = Evidence(f"accuracy {lead}; AUC {difference(study, REWEIGHING, ADAPTATION, 'auc')}", above(lead))
        rule = "Its accuracy minus that of adaptation without resolvers is above 0."
        yield Claim(source, "Reweighing is more accurate than adaptation.", rule, evidence, evidence)
        gap = level(study, REWEIGHING, "parity_gap")
        evidence = Evidence(f"gap {gap}", negation(within(gap, 0.02)))
        yield Claim(
            source, "Reweighing does not remove the gap fully.", "Its gap is outside ±0.02.", evidence, evidence
        )


def example_b(study: StudyResults) -> Iterator[Claim]:
    source, rule = "6.2, example B", "Adding X3 changes the gap and the AUC by less than 0.005."
    yield from _shared(study, source, ["X1", "X2", "X3"])
    if evidence := _adding_x3(study, "X1"):
        correction = "By the example's own graph, it is X2 that resolves X3."
        text = "Resolving X1 also resolves X3."
        yield Claim(source, text, rule, evidence, correction=correction, corrected=_adding_x3(study, "X2"))
    if evidence := _adding_x3(study, "X1+X2"):
        yield Claim(source, "Resolving X1 and X2 is almost the same as resolving all three.", rule, evidence)
    if evidence := _adding_x3(study, "X2"):
        yield Claim(source, "Resolving X2 is very like resolving X2 and X3.", rule, evidence)


def _adding_x3(study: StudyResults, resolvers: str) -> Evidence | None:
    pair = ("fairadapt", f"{resolvers}+X3"), ("fairadapt", resolvers)
    if not set(pair) <= study.entries.keys():
        return None
    gap, auc = (difference(study, *pair, metric) for metric in ("parity_gap", "auc"))
    answer = in_every_case(lambda change: within(change, 0.005), [[gap], [auc]], len(study.entries[pair[0]]))
    return Evidence(f"gap {gap}; AUC {auc}", answer)


def _shared(study: StudyResults, source: str, features: list[str]) -> Iterator[Claim]:
    chain: list[Entry] = [ADAPTATION, *(("fairadapt", "+".join(features[: size + 1])) for size in range(len(features)))]
    if ADAPTATION in study.entries:
        gap = level(study, ADAPTATION, "parity_gap")
        yield Claim(
            source,
            "No resolvers give demographic parity.",
            "The gap is within ±0.02.",
            Evidence(f"gap {gap}", within(gap, 0.02)),
        )
        yield from _reductions(study, source)
    if not set(chain) <= study.entries.keys():
        return
    score = level(study, chain[-1], "calibration_score")
    rule = (
        "The calibration score is below 0.05. Sampling noise alone gives a few hundredths at 5,000 test rows; with "
        "fewer, the score that refutes grows as that noise does."
    )
    refutes = above(score, 0.05 * max(1, (5_000 / study.record["n_test"]) ** 0.5))
    evidence = Evidence(f"score {score}", False if refutes else below(score, 0.05) or None)
    yield Claim(source, "Resolving every feature gives calibration.", rule, evidence)
    for metric, name, sign in _TRENDS:
        follows, direction, opposite = (above, "rises", "fall") if sign > 0 else (below, "falls", "rise")
        total = difference(study, chain[-1], chain[0], metric)
        steps = [difference(study, later, earlier, metric) for earlier, later in pairwise(chain)]
        steps = [widened(step, len(steps), len(study.entries[ADAPTATION])) for step in steps]
        reverses = any(step.high < 0 if sign > 0 else step.low > 0 for step in steps)
        yield Claim(
            source,
            f"The {name} {direction} as the resolver set grows.",
            f"It {direction} from no resolvers to all, and no step along X1, X2, ... shows a clear {opposite}.",
            Evidence(
                f"{' → '.join(f'{study.mean(entry, metric):.3f}' for entry in chain)}; in all {total}",
                all_of([follows(total), not reverses]),
            ),
        )


def _reductions(study: StudyResults, source: str) -> Iterator[Claim]:
    published, strongest = (_poorly(study, form) for form in (PUBLISHED_REDUCTIONS, STRONG_REDUCTIONS))
    if published.measured or strongest.measured:
        rule = "At every ε it is 0.01 less accurate than adaptation without resolvers, or its |gap| is 0.02 larger."
        yield Claim(source, "The reductions approach performs poorly.", rule, published, strongest)


def _poorly(study: StudyResults, form: dict[Entry, str]) -> Evidence:
    cases, measured = [], []
    for entry in (entry for entry in form if entry in study.entries):
        accuracy, gap = (difference(study, entry, ADAPTATION, metric) for metric in ("accuracy", GAP_SIZE))
        cases.append((accuracy, gap))
        measured.append(f"ε = {form[entry]}: accuracy {accuracy}, |gap| {gap}")
    answer = in_every_case(
        lambda accuracy, gap: negation(all_of([above(accuracy, -0.01), below(gap, 0.02)])),
        cases,
        len(study.entries[ADAPTATION]),
    )
    return Evidence("; ".join(measured), answer, is_complete=len(cases) == len(form))
