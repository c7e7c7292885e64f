"""The picture of methods by datasets, with a key to every mark in it."""

import textwrap
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fairbench.report.figures import Drawing
from fairbench.report.figures.style import BLUE, RED, short
from fairbench.report.tuned.frontier import CONSTANT, Frontier
from fairbench.report.tuned.ranks import methods_in_order, ranking_at
from fairbench.report.tuned.tables import idle_note, marks, method_label, rank_text, title_with_mark

_STRONGEST_COLOUR = 3.0  # points
_LETTERS_AN_INCH = 16


@dataclass(frozen=True)
class _Square:
    text: str
    points: float = np.nan  # above the baseline
    is_clear: bool = False
    is_baseline: bool = False


def overview_figure(frontiers: list[Frontier]) -> Drawing:
    caption = (
        "Each method against the baseline to beat, paired over the repeats in which both met the limit on validation "
        "rows. Colour shows the size of a difference, and not how sure it is."
    )
    return Drawing("overview", caption, partial(draw_overview, frontiers))


def draw_overview(frontiers: list[Frontier]) -> Figure:
    """A row for each method and a column for each dataset; with one dataset, a column for each limit."""
    first, names = frontiers[0], methods_in_order(frontiers)
    if len(frontiers) == 1:
        titles = [first.limit_heading(limit) for limit in first.limits]
        columns = [_column(first, limit, names) for limit in first.limits]
    else:
        titles = [*(title_with_mark(frontiers, each) for each in frontiers), "Mean rank"]
        ranking = ranking_at(frontiers, first.headline)
        columns = [_column(each, first.headline, names) for each in frontiers]
        columns.append([*(_Square(rank_text(ranking, name)) for name in names), _Square("")])
    labels = [short(method_label(frontiers, name), 32) for name in names]
    labels = [
        f"{label} (yours)" if any(name in each.own for each in frontiers) else label
        for name, label in zip(names, labels, strict=True)
    ]
    width = max(2.6 + 0.85 * len(columns), 7.2)
    key = [line for note in _key(frontiers, columns) for line in textwrap.wrap(note, int(_LETTERS_AN_INCH * width))]
    figure = Figure(figsize=(width, 1.5 + 0.22 * len(names) + 0.14 * len(key)))
    headings = [textwrap.fill(title, 12, max_lines=3, placeholder="…") for title in titles]
    _draw_grid(figure.subplots(), columns, [*labels, CONSTANT], headings)
    figure.suptitle(_title(frontiers), fontsize=10)
    figure.supxlabel("\n".join(key), x=0.01, ha="left", fontsize=8, color="#333333")
    return figure


def _column(frontier: Frontier, limit: float, names: list[str]) -> list[_Square]:
    """A square for each method, and one for the constant."""
    rivals, squares = frontier.rivals(limit), []
    for name in names:
        if name not in frontier.methods or frontier.met(name, limit).empty:
            squares.append(_Square("not met" if name in frontier.methods else "not run"))
            continue
        lead, mark = frontier.lead(name, limit), marks(frontier, name, limit)
        if name == frontier.baseline or np.isnan(lead.mean):
            squares.append(_level(frontier.mean(name, limit, "accuracy"), mark, name == frontier.baseline))
        else:
            is_clear = name in rivals and lead.direction(len(rivals)) != 0
            squares.append(_Square(f"{100 * lead.mean:+z.1f}{mark}", 100 * lead.mean, is_clear))
    lead = frontier.constant_lead(limit)
    if np.isnan(lead.mean):
        return [*squares, _level(frontier.constant.mean(), "", is_baseline=False)]
    return [*squares, _Square(f"{100 * lead.mean:+z.1f}", 100 * lead.mean, lead.direction(len(rivals)) != 0)]


def _level(quality: float, mark: str, is_baseline: bool) -> _Square:
    return _Square(f"{100 * quality:z.1f}%{mark}", is_baseline=is_baseline)


def _draw_grid(axes: Axes, columns: list[list[_Square]], labels: list[str], headings: list[str]) -> None:
    sns.heatmap(
        pd.DataFrame(np.array([[square.points for square in column] for column in columns]).T, labels, headings),
        vmin=-_STRONGEST_COLOUR,
        vmax=_STRONGEST_COLOUR,
        cmap=sns.blend_palette([RED, "#F7F7F7", BLUE], as_cmap=True),
        cbar=False,
        linewidths=1,
        xticklabels=True,
        yticklabels=True,
        ax=axes,
    )
    for j, column in enumerate(columns):
        for i, square in enumerate(column):
            colour = "white" if abs(square.points) > 0.8 * _STRONGEST_COLOUR else "black"
            axes.text(
                j + 0.5,
                i + 0.5,
                square.text.replace("-", "−"),
                ha="center",
                va="center",
                fontsize=8,
                fontweight="bold" if square.is_clear else "normal",
                color="#808080" if square.text.startswith("not") else colour,
            )
    axes.axhline(len(labels) - 1, color="black", linewidth=0.6)
    axes.grid(False)
    axes.xaxis.tick_top()
    axes.tick_params(length=0, rotation=0)


def _baselines(frontiers: list[Frontier]) -> str:
    return " or ".join(dict.fromkeys(short(each.study.method_label(each.baseline)) for each in frontiers))


def _title(frontiers: list[Frontier]) -> str:
    first = frontiers[0]
    quality = " or ".join(dict.fromkeys(each.study.quality_name for each in frontiers))
    violation = " or ".join(dict.fromkeys(each.violation_name for each in frontiers))
    if len(frontiers) == 1:
        where = f"on {short(first.study.title)}, by the limit on the {violation}"
    else:
        where = f"with the {violation} held to {first.bound_text(first.headline)}"
    return f"Test {quality} in percentage points above {_baselines(frontiers)},\n{where}"


def _key(frontiers: list[Frontier], columns: list[list[_Square]]) -> list[str]:
    """Only the marks that are there."""
    squares = [square for column in columns for square in column]
    texts = " ".join(square.text for square in squares)
    is_alone = any("%" in square.text and not square.is_baseline for square in squares)
    has_bold = any(square.is_clear for square in squares)
    notes = {
        f"Blue is better than {_baselines(frontiers)}, the baseline, and orange is worse.": True,
        f"%: the baseline's own level{', or that of a method not paired with it' if is_alone else ''}.": True,
        "Bold: a clear difference (5% level, allowing for the number of methods). The others may be chance.": has_bold,
        "No difference is clear: each may be chance.": not has_bold,
        "not met: no setting of the method met the limit on validation rows.": "not met" in texts,
        "(k/n): it met the limit in only k of n repeats, and the number is for those.": "/" in texts,
        "†: it met the limit on validation rows, but is beyond it on test rows.": "†" in texts,
        "Mean rank: over datasets and repeats; 1 is best. The further a limit is missed, the more that costs.": len(
            frontiers
        )
        > 1,
        "*: first, or not told apart from the first by the rank test.": "*" in texts,
    }
    return [*(note for note, is_there in notes.items() if is_there), *idle_note(frontiers)]
