"""The appendix on probability predictions."""

from collections.abc import Iterator

import pandas as pd

from fairbench.paper.chapter.claims.rules import Claim, Evidence, above, within
from fairbench.report.statistics import estimate
from fairbench.runs.stored import StudyResults

_CLAIMS = (
    (
        "The gap in predicted probabilities is about 0.164.",
        "It is within 0.005 of 0.164.",
        "probability_gap",
        lambda gap: within(gap, 0.005, centre=0.164),
    ),
    ("The gap in decisions is about 1.", "It is above 0.9.", "decision_gap", lambda gap: above(gap, 0.9)),
)


def threshold_example(study: StudyResults) -> Iterator[Claim]:
    if "threshold_example" not in study.details:
        return
    readings = [study.details["threshold_example"][reading] for reading in ("variance", "standard deviation")]
    source, correction = "Appendix on probabilities", "The noise's 0.05 is its standard deviation, not its variance."
    for text, rule, gap, test in _CLAIMS:
        gaps = (estimate(pd.Series(runs[gap])) for runs in readings)
        stated, corrected = (Evidence(f"gap {value}", test(value)) for value in gaps)
        yield Claim(source, text, rule, stated, correction=correction, corrected=corrected)
