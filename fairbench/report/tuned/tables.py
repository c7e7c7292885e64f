"""The tables of tuned results."""

from collections.abc import Iterator, Sequence

from fairbench.report.amounts import amount
from fairbench.report.claims import interval_note
from fairbench.report.statistics import Estimate
from fairbench.report.tables import Cell, Table, number
from fairbench.report.tuned.frontier import CONSTANT, Frontier
from fairbench.report.tuned.rank_test import Ranking
from fairbench.report.tuned.ranks import methods_in_order, ranked_on, ranking_at

_MARKS = {
    "†": "† The mean violation on test rows is beyond the limit.",
    "/": "(k/n): only k of n repeats had a trial that met the limit on validation rows, and the mean is over those.",
    "–": "A dash: no repeat had a trial that met the limit.",
    "*": "* First, or not told apart from the first by the rank test.",
}


def _key(rows: Sequence[Sequence[str | Cell]]) -> list[str]:
    """What the marks in these rows mean."""
    text = "".join(str(cell) for row in rows for cell in row[1:])
    return [note for mark, note in _MARKS.items() if mark in text]


def _limit_headings(frontier: Frontier) -> list[str]:
    return [frontier.limit_heading(limit) for limit in frontier.limits]


def marks(frontier: Frontier, name: str, limit: float) -> str:
    met, repeats = len(frontier.met(name, limit)), frontier.repeats(name)
    return ("†" if frontier.overshoots(name, limit) else "") + ("" if met == repeats else f" ({met}/{repeats})")


def _cell(frontier: Frontier, name: str, limit: float, with_violation: bool) -> str | Cell:
    if name not in frontier.methods:
        return ""
    if frontier.met(name, limit).empty:
        return "–"
    quality = frontier.mean(name, limit, "accuracy")
    violation = f" at {amount(frontier.mean(name, limit, 'violation'))}" if with_violation else ""
    return Cell(f"{amount(quality)}{violation}{marks(frontier, name, limit)}", quality)


def frontier_table(frontier: Frontier) -> Table:
    needs = frontier.study.record["needs_group"]
    rows = [
        [
            name,
            *(_cell(frontier, name, limit, with_violation=True) for limit in frontier.limits),
            {True: "yes", False: "no", None: ""}[needs.get(name)],
        ]
        for name in methods_in_order([frontier])
    ]
    constant = frontier.constant.mean()
    rows.append([CONSTANT, *[Cell(f"{amount(constant)} at {amount(0)}", constant)] * len(frontier.limits), "no"])
    violation = frontier.violation_name
    if frontier.criterion != "counterfactual":
        violation = f"largest {violation} between any two groups"
    opening = f"Mean test {frontier.study.quality_name} at the mean test violation, which is the {violation}."
    caption = " ".join([opening, *_key(rows), "Needs group: when it decides."])
    return Table("frontier", "Frontiers", caption, ["Method", *_limit_headings(frontier), "Needs group"], rows)


def leads_table(frontier: Frontier) -> Table:
    def cell(lead: Estimate, is_compared: bool) -> str | Cell:
        if not is_compared:
            return "–"
        return Cell(str(lead), lead.mean) if lead.is_testable else number(lead.mean, signed=True)

    limits, baseline = frontier.limits, frontier.baseline
    rows = [
        [name, *(cell(frontier.lead(name, limit), frontier.is_compared(name, limit)) for limit in limits)]
        for name in methods_in_order([frontier])
        if name != baseline
    ]
    rows.append(
        [CONSTANT, *(cell(frontier.constant_lead(each), frontier.mostly_meets(baseline, each)) for each in limits)]
    )
    caption = (
        f"Each method's test {frontier.study.quality_name} minus that of {baseline}, paired over the repeats in which "
        f"both met the limit. {interval_note(frontier.study)}"
    )
    if any("–" in row for row in rows):
        caption += " A dash: one of the two missed the limit in most repeats."
    return Table("differences", "Paired differences", caption, ["Method", *_limit_headings(frontier)], rows)


def method_label(frontiers: list[Frontier], name: str) -> str:
    return next(each for each in frontiers if name in each.methods).study.method_label(name)


def rank_text(ranking: Ranking, name: str) -> str:
    if name not in ranking.ranks:
        return ""
    return f"{ranking.ranks[name]:.1f}{'*' if ranking.is_tested and name in ranking.leaders else ''}"


def _is_idle(frontiers: list[Frontier], frontier: Frontier) -> bool:
    return len(frontier.methods) > 1 and not frontier.separates(frontiers[0].headline)


def title_with_mark(frontiers: list[Frontier], frontier: Frontier) -> str:
    return ("‡" if _is_idle(frontiers, frontier) else "") + frontier.study.title


def idle_note(frontiers: list[Frontier]) -> Iterator[str]:
    """What the mark on a dataset means, if any of several has it."""
    if len(frontiers) > 1 and any(_is_idle(frontiers, each) for each in frontiers):
        is_left_out = len(ranked_on(frontiers, frontiers[0].headline)) < len(frontiers)
        fate = "it is left out of the ranks" if is_left_out else "its ranks may be luck"
        yield f"‡: the methods do not clearly differ on this dataset, or none clearly beats a constant, so {fate}."


def leaderboard_table(frontiers: list[Frontier]) -> Table:
    first, limit = frontiers[0], frontiers[0].headline
    ranking = ranking_at(frontiers, limit)
    rows = [
        [
            method_label(frontiers, name),
            *(_cell(each, name, limit, with_violation=False) for each in frontiers),
            Cell(rank_text(ranking, name), ranking.ranks[name]) if name in ranking.ranks else "",
        ]
        for name in methods_in_order(frontiers)
    ]
    rows.append([CONSTANT, *(number(each.constant.mean()) for each in frontiers), ""])
    quality = " or ".join(dict.fromkeys(each.study.quality_name for each in frontiers))
    violation = " or ".join(dict.fromkeys(each.violation_name for each in frontiers))
    opening = (
        f"Mean test {quality} of the best trial whose {violation} on validation rows is at most "
        f"{first.bound_text(limit)}. Ranks are means over repeats. A repeat that misses the limit scores as its "
        "nearest trial, mixed with a constant until it meets the limit."
    )
    notes = list(idle_note(frontiers))
    if len(frontiers) == 1:
        notes.append("Ranks on one dataset are not tested, and may be luck.")
    titles = [title_with_mark(frontiers, each) for each in frontiers] if len(frontiers) > 1 else [first.study.title]
    return Table("ranks", "Leaderboard", " ".join([opening, *_key(rows), *notes]), ["Method", *titles, "Rank"], rows)
