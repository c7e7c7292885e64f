"""The paper's empirical claims, each with a measured value and a verdict computed from a stated rule."""

from collections import Counter
from collections.abc import Sequence

from fairbench.errors import counted
from fairbench.paper.chapter.claims import appendix, real_data, synthetic
from fairbench.paper.chapter.claims.rules import SLIP, Claim
from fairbench.report.tables import Table
from fairbench.runs.stored import StudyResults

_BY_EXPERIMENT = {
    "synthetic_a": synthetic.example_a,
    "synthetic_b": synthetic.example_b,
    "adult": real_data.adult,
    "compas": real_data.compas,
}


_INTERVALS = (
    "Brackets hold 95% intervals: over people for facts about a table, and otherwise t intervals over repeats, paired "
    "where two methods are compared and widened for overlapping splits on real data. A rule about counts or tests says "
    "so; any other is about the whole interval, and is inconclusive where that holds both answers. Where any one of "
    "several comparisons could refute a claim, it must do so with its interval widened for their number (Bonferroni)."
)


def judge_claims(studies: Sequence[StudyResults]) -> list[Claim]:
    """The claims that these experiments of the paper can test."""
    claims = [
        claim
        for name, tests in _BY_EXPERIMENT.items()
        for study in studies
        if study.name == name
        for claim in tests(study)
    ]
    return claims + [claim for study in studies for claim in appendix.threshold_example(study)]


def tally(claims: list[Claim]) -> str:
    """The verdicts as published, with slips apart from findings that fail, and what stronger baselines change."""
    verdicts = Counter(claim.verdict for claim in claims)
    findings = ("Reproduced", "Not reproduced", "Inconclusive", "Not run")
    counts = [f"{verdicts[verdict]} {verdict.lower()}" for verdict in findings if verdicts[verdict]]
    if verdicts[SLIP]:
        counts.append(f"{counted(verdicts[SLIP], 'slip')} in the text")
    sentence = f"Of {len(claims)} claims of the paper, tested as published: {', '.join(counts)}."
    second = Counter(claim.second_verdict for claim in claims if claim.strongest)
    if not second:
        return sentence
    words = {"Holds": "upheld", "Overturned": "reproduced but overturned", "Fails": "failed"}
    counts = [f"{count} {words.get(verdict, verdict.lower())}" for verdict, count in second.most_common()]
    return f"{sentence} Of the {second.total()} about a competitor, against its strongest form: {', '.join(counts)}."


def claims_tables(claims: list[Claim]) -> list[Table]:
    slips = [claim for claim in claims if claim.verdict == SLIP]
    others = [claim for claim in claims if claim not in slips and not claim.strongest]
    return [table for table in (_competitors(claims), _findings(others), _slips(slips)) if table.rows]


def _competitors(claims: list[Claim]) -> Table:
    caption = (
        "As published, reductions do not see the protected column, and decide where their chance of a positive "
        "decision reaches 0.5. In their strongest form they see it, as adaptation does, and decide at random. "
        "Reweighing has one form. Overturned: the claim reproduces, but does not hold against the stronger form."
    )
    header = [
        "Source",
        "Claim",
        "As published",
        "Against the strongest form",
        "Measured as published",
        "Measured against the strongest form",
        "Rule",
    ]
    rows = [
        [
            claim.source,
            claim.text,
            claim.verdict,
            claim.second_verdict,
            claim.published.measured,
            claim.strongest.measured,
            claim.rule,
        ]
        for claim in claims
        if claim.strongest
    ]
    return Table("competitors", "Claims about competitors", caption, header, rows)


def _findings(claims: list[Claim]) -> Table:
    rows = [[claim.source, claim.text, claim.verdict, claim.published.measured, claim.rule] for claim in claims]
    return Table("claims", "Other claims", _INTERVALS, ["Source", "Claim", "Verdict", "Measured", "Rule"], rows)


def _slips(claims: list[Claim]) -> Table:
    caption = "A slip fails as printed, and reproduces once one word or name is corrected."
    header = ["Source", "Claim", "Correction", "Measured as printed", "Measured as corrected", "Rule"]
    rows = [
        [claim.source, claim.text, claim.correction, claim.published.measured, claim.corrected.measured, claim.rule]
        for claim in claims
        if claim.corrected
    ]
    return Table("claims", "Slips in the text", caption, header, rows)


def claims_markdown(claims: list[Claim]) -> str:
    heading = "# Claims of Plečko and Meinshausen, *Fair Data Adaptation with Quantile Preservation*\n"
    tables = (f"## {table.title}\n\n{table.to_markdown()}" for table in claims_tables(claims))
    return "\n".join([heading, f"{tally(claims)}\n", *tables])
