"""The page of an audit: of a table's column for `fairbench audit`, or of a model."""

import html
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from fairbench import __version__
from fairbench.analysis.audit_result import ModelDetails
from fairbench.analysis.checks import AssumptionChecks
from fairbench.analysis.column_audit import ColumnAudit, ColumnGap, Comparison
from fairbench.analysis.hidden_causes import Robustness
from fairbench.analysis.sentences import (
    comparison,
    no_effect,
    of_groups,
    of_hidden_causes,
    of_twins,
    of_weights,
    weighed_parts,
    words_by_group,
)
from fairbench.errors import FairbenchWarning, counted, listing
from fairbench.report.figures.checks import draw_checks
from fairbench.report.figures.graph import draw_graph
from fairbench.report.figures.hidden_causes import CONTOURS_CAPTION, Panel, draw_contours
from fairbench.report.figures.style import render, styled
from fairbench.report.gaps import WATERFALL_CAPTION, GapView, draw_waterfalls
from fairbench.report.page import embedded, fill
from fairbench.report.tables import Cell, Table, as_cell
from fairbench.spec import Spec, spec_as_data


@dataclass(frozen=True, eq=False)
class ModelVerdict:
    """What a model's own answers show of whom it affects."""

    sentences: list[str]
    shows_effect: bool


@dataclass(frozen=True, eq=False)
class AuditResults:
    """`beside` has the outcome, if that is another column. `rows` are the individuals that were asked for.

    `weighted` is the sentence on sampling weights, if there are any.
    """

    table_name: str | None
    spec: Spec
    audited: ColumnAudit
    beside: Comparison | None
    checks: AssumptionChecks | None
    rows: pd.DataFrame
    notes: list[str]
    weighted: str | None
    model: ModelVerdict | None = None

    @property
    def shown(self) -> list[tuple[str, ColumnGap]]:
        """The audited column first. With an outcome beside it, the last two rest on the same people."""
        shown: list[tuple[str, ColumnGap]] = [(self.audited.name, self.audited)]
        beside = self.beside
        if beside and beside.column:
            shown.append((f"{beside.column.name} where {beside.outcome.name} is known", beside.column))
        if beside:
            shown.append((beside.outcome.name, beside.outcome))
        return shown

    @property
    def views(self) -> list[GapView]:
        shown = self.shown
        return [GapView(title, each.gap.parts, each.gap.mediators, each.is_binary, len(shown)) for title, each in shown]

    @property
    def robustness(self) -> list[tuple[GapView, Robustness]]:
        """For the audited gap, and for the outcome's beside it."""
        gaps = zip(self.views, (each.gap for _, each in self.shown), strict=True)
        return [(view, gap.robustness) for view, gap in gaps if gap.robustness]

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
        if self.model:
            return self.model.shows_effect
        gaps = [self.views[0], *words_by_group(self.views[0], self.audited.by_group)]
        return any(gap.shows_effect(self.spec.resolvers) for gap in gaps)

    @property
    def sides(self) -> list[str]:
        baseline, *others = self.audited.groups.index
        return [baseline, others[0] if len(others) == 1 else "everyone else"]


def findings(results: AuditResults) -> list[str]:
    """What a reader should know first."""
    audited, baseline, views = results.audited, results.sides[0], results.views
    view = views[0]
    rest = audited.groups.iloc[1:]
    means = audited.groups["mean"].iloc[0], np.average(rest["mean"], weights=rest["share"])
    first, second = (view.amount(mean, sign="-") + ("%" if view.is_rate else "") for mean in means)
    name = audited.name.capitalize() if results.model else audited.name
    kind = "is positive for" if view.is_rate else "averages"
    sentences = [f"{name} {kind} {first} in the group {baseline}, and {second} outside it."]
    sentences += [each.sentence() for each in views]
    sentences[2:2] = of_groups(words_by_group(view, audited.by_group))
    if beside := results.beside:
        verdict = comparison(views[-2], views[-1], beside.direction, (audited.name, beside.outcome.name))
        whom = f" This compares the {beside.n_people:,} rows that have both." if beside.column else ""
        sentences += [verdict + whom] if verdict else []
    sentences += results.doubts
    if results.model:
        sentences += results.model.sentences
    elif np.isfinite(view.parts["low"]).all() and not results.shows_effect:
        sentences.append(no_effect(baseline, held=results.spec.resolvers))
    elif results.shows_effect and not audited.gap.overlap and audited.loosened is not None:
        sentences += of_twins(view, audited.mean_change, audited.loosened, baseline)
    sentences += [
        of_hidden_causes(each, robustness, is_asked=bool(results.model) and not place)
        for place, (each, robustness) in enumerate(results.robustness)
    ]
    sentences += [results.weighted] if results.weighted else []
    if results.checks and (found := results.checks.findings):
        sentences.append(f"The checks of the assumptions raise {counted(len(found), 'doubt')}.")
    return sentences


def model_page(details: ModelDetails, notes: Sequence[str], shows_effect: bool) -> str:
    plan = details.settings.plan()
    spec = Spec(plan.graph, list(plan.protected), details.settings.baseline, plan.outcome or "", plan.resolvers)
    weighted = None if details.weights is None else of_weights(details.weights, "the sampling weights")
    results = AuditResults(
        table_name=None,
        spec=spec,
        audited=details.audited,
        beside=details.beside,
        checks=details.checks,
        rows=pd.DataFrame(),
        notes=[note for note in notes if note != weighted],
        weighted=weighted,
        model=ModelVerdict(details.sentences, shows_effect),
    )
    return audit_page(results, command=None)


def framed(page: str) -> str:
    """For a notebook. In a frame of its own, the page's styles and script reach nothing else."""
    return (
        f'<iframe title="Audit" sandbox="allow-scripts" srcdoc="{html.escape(page)}" '
        'style="width: 100%; height: 44rem; border: 1px solid #ddd; resize: vertical"></iframe>'
    )


def audit_page(results: AuditResults, command: str | None) -> str:
    view, spec, loosened = results.views[0], results.spec, results.audited.loosened
    amounts = {str(name): _beside_a_variable(view, row) for name, row in view.mediators.iterrows()}
    graph_caption = (
        "Arrows run from causes to effects. The number beside a variable is the part of the gap in "
        f"{view.title} that enters there: in brackets if it may be zero, and ? if it cannot be told. Descendants are "
        "those that the graph lets the group affect; resolvers are those declared fair."
    )
    panels = [
        Panel(each, part, robustness)
        for each, robustness in results.robustness
        for part in weighed_parts(each, robustness)
    ]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FairbenchWarning)
        with styled():
            drawn = {
                "waterfall": _shown(draw_waterfalls(results.views, results.sides), WATERFALL_CAPTION),
                "graph": _shown(draw_graph(spec_as_data(spec), list(spec.resolvers), {}, amounts), graph_caption),
                "contours": _shown(draw_contours(panels), CONTOURS_CAPTION) if panels else [],
            }
            if results.checks:
                drawn["checks"] = _shown(draw_checks(vars(results.checks)), "The checks in detail, for a specialist.")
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
            *([_ranks_table(results, loosened)] if results.shows_effect and loosened is not None else []),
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
    return Table(
        "groups",
        "Group by group",
        caption,
        ["Group", "Rows" if results.weighted else "People", *_PART_NAMES.values()],
        rows,
    )


def _figures_table(
    view: GapView, table: pd.DataFrame, titles: dict[str, str]
) -> tuple[list[str], list[list[str | Cell]]]:
    """The header and the rows for a table of counts, shares and changes. Its index is the first column."""
    titles = titles | {"change": "Change, in points" if view.is_rate else "Mean change"}

    def cell(name: str, value: float) -> str | Cell:
        if name in ("change", "distance"):
            return Cell(view.amount(value, "+" if name == "change" else "-"), value)
        return "" if np.isnan(value) else Cell(f"{value:,.0f}" if name == "people" else f"{value:.0%}", value)

    rows: list[list[str | Cell]] = [
        [str(label), *(cell(name, value) for name, value in row.items())] for label, row in table.iterrows()
    ]
    return [titles[name] for name in (table.index.name, *table.columns)], rows


def _kinds_table(results: AuditResults) -> Table:
    kinds = results.audited.most_affected
    titles = {
        "kind": "Kind",
        "people": "Rows" if results.weighted else "People",
        "share": "Share, by weight",
        "flip_chance": "Chance of another result",
    }
    caption = (
        f"People outside the group {results.sides[0]}, most affected first. The change is from them to their twins. "
        "These are estimates, and the differences between kinds are not tested."
    )
    if (count := kinds["people"].sum()) < results.audited.groups["size"].iloc[1:].sum():
        caption += f" This section rests on a random {count:,} of them."
    return Table("kinds", "Kinds of people", caption, *_figures_table(results.views[0], kinds, titles))


def _ranks_table(results: AuditResults, loosened: pd.DataFrame) -> Table:
    titles = {
        "rank_correlation": "Correlation of ranks",
        "flip_chance": "Share with another result",
        "if_likely": "Own chance, if likely affected",
        "if_unlikely": "Own chance, if unlikely",
        "distance": "Mean change, up or down",
    }
    caption = (
        f"At 1, people outside the group {results.sides[0]} keep their rank in it exactly, as the rest of this section "
        "assumes. Below 1, luck is drawn anew in part, which changes results even where the group has no effect. No "
        "data can say which row is right. These figures come from random twins, and are rough."
    )
    if "flip_chance" in loosened:
        caption += " “Likely” are those whose chance at 1 is at least a half; their own chances are averaged."
    return Table("ranks", "If ranks are only partly kept", caption, *_figures_table(results.views[0], loosened, titles))


def _rows_table(results: AuditResults) -> Table:
    rows = results.rows
    cells = rows.astype(object).where(rows.notna(), None).map(as_cell).to_numpy().tolist()
    caption = (
        "The individuals whose estimated twins differ most from them. “… at 0.9” repeats the figure before it for that "
        "correlation of ranks, from 100 random twins. Take care before you share this page."
    )
    return Table("rows", "Individuals", caption, list(rows.columns), cells)
