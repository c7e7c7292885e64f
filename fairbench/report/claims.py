"""The wording of comparisons, which tuned and untuned verdicts share. None says more than its test shows."""

from collections.abc import Iterator, Mapping

import pandas as pd

from fairbench.errors import listing
from fairbench.report.amounts import amount
from fairbench.report.statistics import Estimate, estimate
from fairbench.report.view import StudyView


def relation(lead: Estimate, comparisons: int = 1) -> str:
    """The verb between a method and the one over which it has this lead."""
    if not lead.is_testable:
        return "has too few repeats to be judged against"
    return {1: "beats", -1: "loses to", 0: "cannot be told apart from"}[lead.direction(comparisons)]


def allowing_for(comparisons: int) -> str:
    return f", allowing for {comparisons} comparisons" if comparisons > 1 else ""


def interval_note(study: StudyView) -> str:
    if study.repeats < 2:
        return "One repeat gives no intervals."
    kind = "widened for overlapping splits (Nadeau and Bengio)" if study.overlap else "over independent draws"
    return f"The 95% t intervals are {kind}, and not adjusted for the number of comparisons."


def highest(qualities: Mapping[str, pd.Series]) -> str:
    return max(qualities, key=lambda name: qualities[name].mean())


def best_of(study: StudyView, qualities: Mapping[str, pd.Series], scores: str) -> str:
    """Who predicts best, from each method's quality by repeat. `scores` describes the one with the highest mean.

    Being first is a claim to beat every other, which needs no correction: each comparison must hold.
    """
    best = highest(qualities)
    if len(qualities) == 1:
        return f"only {best} qualifies: {scores}."
    leads = {name: estimate(qualities[best] - values, study.overlap) for name, values in qualities.items()}
    del leads[best]
    close = sorted((name for name in leads if leads[name].direction() < 1), key=lambda name: -qualities[name].mean())
    if not close:
        return f"{best} predicts best: {scores}."
    if not any(lead.is_testable for lead in leads.values()):
        return f"no method has a higher {study.quality_name} than {best} ({scores}), but one repeat cannot rank them."
    return (
        f"no method is clearly best. None has a higher mean than {best} ({scores}), which is not clearly ahead of "
        f"{listing(close, 5)}."
    )


def against_constant(study: StudyView, qualities: Mapping[str, pd.Series], where: str = "") -> Iterator[str]:
    """A warning, unless one of these methods clearly beats a constant."""
    if study.constant is None or not qualities:
        return
    if any(study.beats_constant(values, len(qualities)) for values in qualities.values()):
        return
    leads = {name: estimate(values - study.constant, study.overlap) for name, values in qualities.items()}
    best = max(leads, key=lambda name: leads[name].mean)
    constant = (
        f"constant prediction ({study.quality_name} {amount(study.constant.mean())}), which treats everyone alike"
    )
    if leads[best].mean <= 0:
        yield f"A {constant}, does as well as {best if len(leads) == 1 else 'every method'}{where}."
    else:
        yield (
            f"A {constant}, may do as well as {best if len(leads) == 1 else 'any method'}{where}: {best} is ahead of "
            f"it by {leads[best]}, which could be chance{allowing_for(len(leads))}."
        )
