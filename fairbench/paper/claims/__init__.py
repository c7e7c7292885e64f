"""The paper's empirical claims, each with a measured value and a verdict computed from a stated rule."""

from fairbench.paper.claims import appendix, real_data, synthetic
from fairbench.paper.claims.rules import Claim
from fairbench.report.tables import Table
from fairbench.runs.stored import Run

_BY_EXPERIMENT = {
    "synthetic_a": synthetic.example_a,
    "synthetic_b": synthetic.example_b,
    "adult": real_data.adult,
    "compas": real_data.compas,
}


def judge_claims(run: Run) -> list[Claim]:
    """The claims that this run can test: those of the paper's experiments, on their own datasets."""
    claims: list[Claim] = []
    for name, tests in _BY_EXPERIMENT.items():
        for study in run.studies:
            if study.record["experiment"] == study.name == name:
                claims += tests(study)
    return claims + [claim for study in run.studies for claim in appendix.threshold_example(study)]


def tally(claims: list[Claim]) -> str:
    """'Of 30 claims of the paper: 22 reproduced, ...'."""
    verdicts = [claim.verdict.lower() for claim in claims]
    counts = ", ".join(f"{verdicts.count(verdict)} {verdict}" for verdict in sorted(set(verdicts), reverse=True))
    return f"Of {len(claims)} claims of the paper tested: {counts}."


def claims_table(claims: list[Claim]) -> Table:
    caption = (
        "Brackets hold 95% t intervals over repeats, paired where two methods are compared and widened for overlapping "
        "splits on real data. A rule about means or counts says so; any other is about the whole interval, "
        "and is inconclusive where that holds both answers."
    )
    rows = [[claim.source, claim.text, claim.verdict, claim.measured, claim.rule] for claim in claims]
    return Table(
        "claims",
        "The paper's claims",
        caption,
        ["Source", "Claim", "Verdict", "Measured", "Rule"],
        rows,
    )


def claims_markdown(claims: list[Claim]) -> str:
    heading = "# Claims of Plečko and Meinshausen, *Fair Data Adaptation with Quantile Preservation*\n\n"
    if not claims:
        return heading + "This run tests none of them. `fairbench run experiment=paper` tests them all.\n"
    return f"{heading}{tally(claims)}\n\n{claims_table(claims).to_markdown()}"
