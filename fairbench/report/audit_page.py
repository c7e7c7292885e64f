"""The page of `fairbench audit`."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from fairbench import __version__
from fairbench.analysis.checks import AssumptionChecks
from fairbench.analysis.column_audit import ColumnAudit, ColumnGap, Comparison
from fairbench.analysis.sentences import comparison, no_effect, of_twins
from fairbench.errors import FairbenchWarning, counted, listing
from fairbench.report.figures.checks import draw_checks
from fairbench.report.figures.graph import draw_graph
from fairbench.report.figures.style import render, styled
from fairbench.report.gaps import WATERFALL_CAPTION, GapView, draw_waterfalls
from fairbench.report.page import embedded, fill
from fairbench.report.tables import Cell, Table, as_cell
from fairbench.spec import Spec, spec_as_data


@dataclass(frozen=True, eq=False)
class AuditResults:
    """`beside` has the outcome, if that is another column. `rows` are the individuals that were asked for."""

    table_name: str
    spec: Spec
    audited: ColumnAudit
    beside: Comparison | None
    checks: AssumptionChecks
    rows: pd.DataFrame
    notes: list[str]

    @property
    def views(self) -> list[GapView]:
        """The audited column first. With an outcome beside it, the last two rest on the same people."""
        shown: list[tuple[str, ColumnGap]] = [(self.audited.name, self.audited)]
        beside = self.beside
        if beside and beside.column:
            shown.append((f"{beside.column.name} where {beside.outcome.name} is known", beside.column))
        if beside:
            shown.append((beside.outcome.name, beside.outcome))
        return [GapView(title, each.gap.parts, each.gap.mediators, each.is_binary, len(shown)) for title, each in shown]

    @property
    def doubts(self) -> list[str]:
        """Those of the audited gap, and any other of the gaps that are shown with it."""
        audited, beside = self.audited, self.beside
        found = [*audited.gap.doubts, *(gap.overlap for gap in audited.by_group.values() if gap.overlap)]
        if beside:
            found += [f"For {beside.outcome.name}: {each}" for each in beside.outcome.gap.doubts if each not in found]
        return found

    @property
    def overlaps(self) -> bool:
        gaps = [self.audited.gap, *self.audited.by_group.values(), *([self.beside.outcome.gap] if self.beside else [])]
        return not any(gap.overlap for gap in gaps)

    @property
    def shows_effect(self) -> bool:
        return self.views[0].shows_effect(self.spec.resolvers)

    @property
    def sides(self) -> list[str]:
        baseline, *others = self.audited.groups.index
        return [baseline, others[0] if len(others) == 1 else "everyone else"]


def findings(results: AuditResults) -> list[str]:
    """What a reader should know first."""
    audited, baseline, views = results.audited, results.sides[0], results.views
    view = views[0]
    rest = audited.groups.iloc[1:]
    means = audited.groups["mean"].iloc[0], rest["mean"] @ rest["size"] / rest["size"].sum()
    first, second = (view.amount(mean, sign="-") + ("%" if view.is_rate else "") for mean in means)
    kind = "is positive for" if view.is_rate else "averages"
    sentences = [f"{audited.name} {kind} {first} in the group {baseline}, and {second} outside it."]
    sentences += [each.sentence() for each in views]
    if beside := results.beside:
        verdict = comparison(views[-2], views[-1], beside.direction, (audited.name, beside.outcome.name))
        whom = f" This compares the {beside.n_people:,} people who have both." if beside.column else ""
        sentences += [verdict + whom] if verdict else []
    sentences += results.doubts
    if np.isfinite(view.parts["low"]).all() and not results.shows_effect:
        sentences.append(no_effect(baseline, held=results.spec.resolvers))
    elif results.shows_effect and not audited.gap.overlap:
        sentences.append(of_twins(view, audited.people, baseline))
    if found := results.checks.findings:
        sentences.append(f"The checks of the assumptions raise {counted(len(found), 'doubt')}.")
    return sentences


def audit_page(results: AuditResults, command: str) -> str:
    view, spec = results.views[0], results.spec
    amounts = {str(name): _beside_a_variable(view, row) for name, row in view.mediators.iterrows()}
    graph_caption = (
        "Arrows run from causes to effects. The number beside a variable is the part of the gap in "
        f"{view.title} that enters there: in brackets if it may be zero, and ? if it cannot be told. Descendants are "
        "those that the graph lets the group affect; resolvers are those declared fair."
    )
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FairbenchWarning)
        with styled():
            drawn = {
                "waterfall": _shown(draw_waterfalls(results.views, results.sides), WATERFALL_CAPTION),
                "graph": _shown(draw_graph(spec_as_data(spec), list(spec.resolvers), {}, amounts), graph_caption),
                "checks": _shown(draw_checks(vars(results.checks)), "The checks in detail, for a specialist."),
            }
    background = [
        name
        for name in spec.graph.order
        if name not in (*spec.graph.descendants(spec.protected), *spec.protected_columns, spec.outcome)
    ]
    return fill(
        "audit.html",
        results=results,
        findings=findings(results),
        drawn=drawn,
        gap_tables=[_parts_table(results), *([_groups_table(results)] if results.audited.by_group else [])],
        people_tables=[
            *([_kinds_table(results)] if results.shows_effect else []),
            *([_rows_table(results)] if len(results.rows) else []),
        ],
        background=listing(background, 30) if background else None,
        resolvers=listing(spec.resolvers, 30) if spec.resolvers else None,
        notes=[*results.notes, *(str(warning.message) for warning in caught if warning.category is FairbenchWarning)],
        command=command,
        version=__version__,
    )


def _beside_a_variable(view: GapView, share: pd.Series) -> str:
    if np.isinf(share["low"]):
        return "?"
    amount = view.amount(share["estimate"])
    return f"({amount})" if share["low"] <= 0 <= share["high"] else amount


def _shown(figure: Figure, caption: str) -> list[dict[str, Any]]:
    return [embedded(figure, render(figure)[0], caption)]


_PART_NAMES = {
    "total": "Whole gap",
    "direct": "Direct",
    "indirect": "Through other variables",
    "spurious": "Background",
}


def _parts_table(results: AuditResults) -> Table:
    views = results.views
    rows: list[list[str | Cell]] = [
        [title, *(view.cell(view.parts.loc[part]) for view in views)] for part, title in _PART_NAMES.items()
    ]
    rows[3:3] = [
        [
            f"… of which {name}",
            *(view.cell(view.mediators.loc[name]) if name in view.mediators.index else "" for view in views),
        ]
        for name in views[0].mediators.index
    ]
    caption = (
        "In brackets is the range that the data leave open (95%). If it includes 0, there may be no such part. One "
        "range in twenty misses by chance, which the summary allows for."
    )
    header = ["Part", *(f"{view.title}{', in points' if view.is_rate else ''}" for view in views)]
    return Table("parts", "The numbers", caption, header, rows)


def _groups_table(results: AuditResults) -> Table:
    view, audited = results.views[0], results.audited
    rows: list[list[str | Cell]] = [
        [name, Cell(f"{size:,}", size), *(view.cell(row) for _, row in gap.parts.iterrows())]
        for (name, size), gap in zip(audited.groups["size"].iloc[1:].items(), audited.by_group.values(), strict=True)
    ]
    caption = f"The gap in {view.title} between {results.sides[0]} and each other group."
    return Table("groups", "Group by group", caption, ["Group", "People", *_PART_NAMES.values()], rows)


def _kinds_table(results: AuditResults) -> Table:
    view = results.views[0]
    rows: list[list[str | Cell]] = [
        [
            name,
            Cell(f"{row['people']:,.0f}", row["people"]),
            *([Cell(f"{row['flip_chance']:.0%}", row["flip_chance"])] if view.is_rate else []),
            Cell(view.amount(row["change"]), row["change"]),
        ]
        for name, row in results.audited.most_affected.iterrows()
    ]
    header = [
        "Kind",
        "People",
        *(["Chance of another result", "Change, in points"] if view.is_rate else ["Mean change"]),
    ]
    caption = (
        f"People outside the group {results.sides[0]}, most affected first. The change is from them to their twins. "
        "These are estimates, and the differences between kinds are not tested."
    )
    if (count := len(results.audited.people)) < results.audited.groups["size"].iloc[1:].sum():
        caption += f" This section rests on a random {count:,} of them."
    return Table("kinds", "Kinds of people", caption, header, rows)


def _rows_table(results: AuditResults) -> Table:
    rows = results.rows
    cells = rows.astype(object).where(rows.notna(), None).map(as_cell).to_numpy().tolist()
    caption = "The individuals whose estimated twins differ most from them. Take care before you share this page."
    return Table("rows", "Individuals", caption, list(rows.columns), cells)
