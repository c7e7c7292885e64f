"""The tables of tuned results."""

from fairbench.report.tables import Cell, Table
from fairbench.report.tuned.frontier import Frontier, limit_text
from fairbench.report.tuned.ranks import methods_in_order, ranking_at

_MARKS = (
    "† The mean violation on test rows is beyond the limit. (k/n): only k of n repeats had a trial that met the limit "
    "on validation rows, and the mean is over those. A dash: none had."
)


def marks(frontier: Frontier, name: str, limit: float) -> str:
    met, repeats = len(frontier.met(name, limit)), frontier.repeats(name)
    return ("†" if frontier.overshoots(name, limit) else "") + ("" if met == repeats else f" ({met}/{repeats})")


def _cell(frontier: Frontier, name: str, limit: float, with_violation: bool) -> str | Cell:
    if name not in frontier.methods:
        return ""
    if frontier.met(name, limit).empty:
        return "–"
    quality = frontier.mean(name, limit, "accuracy")
    violation = f" at {frontier.mean(name, limit, 'violation'):.3f}" if with_violation else ""
    return Cell(f"{quality:z.3f}{violation}{marks(frontier, name, limit)}", quality)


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
    caption = (
        f"Mean test {frontier.study.quality_name} at the mean test violation, which is the largest "
        f"{frontier.violation_name} between any two groups. {_MARKS} Needs group: when it decides."
    )
    header = ["Method", *(limit_text(limit).capitalize() for limit in frontier.limits), "Needs group"]
    return Table("frontier", "Frontiers", caption, header, rows)


def leads_table(frontier: Frontier) -> Table:
    def lead(name: str, limit: float) -> str | Cell:
        if not all(frontier.mostly_meets(each, limit) for each in (name, frontier.baseline)):
            return "–"
        value = frontier.lead(name, limit)
        return Cell(str(value), value.mean)

    names = [name for name in methods_in_order([frontier]) if name != frontier.baseline]
    caption = (
        f"Each method's test {frontier.study.quality_name} minus that of {frontier.baseline}, paired over the "
        "repeats in which both met the limit, with 95% intervals that are not adjusted for the number of comparisons. "
        "A dash: one of the two missed the limit in most repeats."
    )
    header = ["Method", *(limit_text(limit).capitalize() for limit in frontier.limits)]
    rows = [[name, *(lead(name, limit) for limit in frontier.limits)] for name in names]
    return Table("differences", "Paired differences", caption, header, rows)


def method_label(frontiers: list[Frontier], name: str) -> str:
    return next(each for each in frontiers if name in each.methods).study.method_label(name)


def leaderboard_table(frontiers: list[Frontier]) -> Table:
    limit = frontiers[0].headline
    ranking = ranking_at(frontiers, limit)
    rows = [
        [
            method_label(frontiers, name),
            *(_cell(each, name, limit, with_violation=False) for each in frontiers),
            Cell(f"{rank:.1f}{'*' if name in ranking.leaders else ''}", rank)
            if (rank := ranking.ranks.get(name))
            else "",
        ]
        for name in methods_in_order(frontiers)
    ]
    quality = " or ".join(dict.fromkeys(each.study.quality_name for each in frontiers))
    caption = (
        f"Mean test {quality} of the best trial whose {frontiers[0].violation_name} on validation rows is at most "
        f"{limit:g}. {_MARKS} In the ranks, a repeat that missed the limit scores as a constant prediction does. "
        "* Not told apart from the first by Friedman's test with Holm's correction."
    )
    return Table("ranks", "Leaderboard", caption, ["Method", *(each.study.title for each in frontiers), "Rank"], rows)
