"""The appendix on probability predictions."""

from collections.abc import Iterator

import pandas as pd

from fairbench.paper.claims.rules import Claim, above, within
from fairbench.report.statistics import estimate
from fairbench.runs.stored import StudyResults


def threshold_example(study: StudyResults) -> Iterator[Claim]:
    for reading, runs in study.details.get("threshold_example", {}).items():
        source = f"Appendix on probabilities, with 0.05 as the noise's {reading}" + " (as stated)" * (
            reading == "variance"
        )
        gap = estimate(pd.Series(runs["probability_gap"]))
        text = "The gap in predicted probabilities is about 0.164."
        yield Claim(source, text, "It is within 0.005 of 0.164.", f"gap {gap}", within(gap, 0.005, centre=0.164))
        gap = estimate(pd.Series(runs["decision_gap"]))
        yield Claim(source, "The gap in decisions is about 1.", "It is above 0.9.", f"gap {gap}", above(gap, 0.9))
