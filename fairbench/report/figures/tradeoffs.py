"""Methods and resolver sets as points, with a standard deviation each way."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from fairbench.report.figures.style import BLUE, GREY, method_styles, short
from fairbench.report.statistics import (
    Estimate,
    contributions,
    largest_contributor,
    pareto_set,
    swept_method,
    undominated,
)
from fairbench.runs.columns import GAP_SIZE, label_of
from fairbench.runs.stored import Entry, StudyResults, entry_name

_MOST_NUMBERED = 10
_BAND = "#EFE9DC"


def draw_comparison(study: StudyResults) -> Figure:
    """Quality against the size of the parity gap; on a structural equation model, also against flips."""
    xs = [GAP_SIZE, *["counterfactual_flips"] * study.has("counterfactual_flips")]
    figure = Figure(figsize=(3.4 + 3.8 * len(xs), max(3.8, 0.2 * len(study.entries) + 1)))
    panels = figure.subplots(1, len(xs), sharey=True, squeeze=False)[0]
    styles = method_styles(method for method, _ in study.entries)
    for axes, x in zip(panels, xs, strict=True):
        for entry in study.entries:
            _point(axes, study, entry, x, study.quality, styles[entry[0]])
        axes.set_xlabel(label_of(x) + (", mean of |gap|" if x == GAP_SIZE else ", share of decisions"))
    _line(panels[0], study, pareto_set(study), GAP_SIZE, study.quality)
    panels[0].axvspan(0, study.mean(study.reference, "noise_gap"), color=_BAND, linewidth=0, zorder=0)
    panels[0].set(ylabel=label_of(study.quality), title=short(study.name))
    keys = [(_marker(styles[entry[0]]), short(entry_name(entry))) for entry in study.entries]
    _legend(figure, [*keys, (_dashes(), "Pareto set"), (Patch(color=_BAND), "test-set noise alone")])
    return figure


def draw_sweep(study: StudyResults) -> Figure:
    """AUC, calibration and quality against the signed gap, for each resolver set and for the other methods."""
    method = swept_method(study)
    ys = [name for name in ("auc", "calibration_score", study.quality) if study.has(name)]
    swept = [entry for entry in study.entries if entry[0] == method and entry[1] not in study.record["equivalent"]]
    swept = swept or [entry for entry in study.entries if entry[0] == method]
    others = [entry for entry in study.entries if entry[0] != method]
    numbered = _landmarks(study, swept)
    styles = method_styles(name for name, _ in study.entries)
    crowds = _crowds(study, [entry for entry in swept if entry not in numbered], styles[method])
    figure = Figure(figsize=(max(6.4, 3.2 * len(ys)), 4.5))
    for axes, y in zip(figure.subplots(1, len(ys), squeeze=False)[0], ys, strict=True):
        for _, entries, look in crowds:
            axes.plot(*([study.mean(entry, name) for entry in entries] for name in ("parity_gap", y)), **look)
        for entry in numbered + others:
            _point(axes, study, entry, "parity_gap", y, styles[entry[0]])
        if y == "calibration_score":
            costs = {entry: (abs(study.mean(entry, "parity_gap")), study.mean(entry, y)) for entry in swept}
            _line(axes, study, undominated(costs), "parity_gap", y)
        _number(axes, [(study.mean(entry, "parity_gap"), study.mean(entry, y)) for entry in numbered])
        axes.set(xlabel="Parity gap", ylabel=label_of(y))
    figure.suptitle(f"{short(study.name)}: {short(method)} by resolver set")
    keys = [(_marker(styles[method]), f"{i}: {_set_name(study, entry)}") for i, entry in enumerate(numbered, 1)]
    keys += [(Line2D([], [], **look), label) for label, _, look in crowds]
    keys += [(_marker(styles[name]), short(name)) for name in dict.fromkeys(name for name, _ in others)]
    keys += [(_dashes(), "frontier")] * ("calibration_score" in ys)
    _legend(figure, keys, loc="outside lower center", ncols=len(ys) + 1)
    return figure


def draw_contributions(values: dict[str, Estimate], title: str) -> Figure:
    """Each variable's part of the gap, with its interval."""
    figure = Figure(figsize=(6.4, 1.3 + 0.3 * len(values)))
    axes = figure.subplots()
    margins = [value.high - value.mean for value in values.values()]
    axes.barh(range(len(values)), [value.mean for value in values.values()], 0.6, xerr=margins, color=BLUE)
    axes.set_yticks(range(len(values)), map(short, values))
    axes.axvline(0, color="black", linewidth=0.8)
    axes.set(xlabel="Change in the parity gap from making it a resolver", title=title)
    axes.invert_yaxis()
    return figure


def _landmarks(study: StudyResults, swept: list[Entry]) -> list[Entry]:
    """All sets if they are few; otherwise the smallest and the largest."""
    by_size = sorted(swept, key=lambda entry: len(study.record["resolver_sets"].get(entry[1], ())))
    return swept if len(swept) <= _MOST_NUMBERED else [by_size[0], by_size[-1]]


def _crowds(study: StudyResults, entries: list[Entry], style: dict[str, Any]) -> list[tuple[str, list[Entry], Any]]:
    """The sets without a number, told apart by the variable that moves the gap most: label, entries and look."""
    values, small = contributions(study)[0], style | {"markersize": 4, "linestyle": "", "alpha": 0.7}
    if not entries or not values:
        return [("other sets", entries, small)] * bool(entries)
    top = largest_contributor(values)
    holding = [entry for entry in entries if top in study.record["resolver_sets"][entry[1]]]
    lacking = [entry for entry in entries if entry not in holding]
    return [
        (f"other sets with {short(top, 20)}", holding, small),
        (f"other sets without {short(top, 20)}", lacking, small | {"markerfacecolor": "white"}),
    ]


def _set_name(study: StudyResults, entry: Entry) -> str:
    size = len(study.record["resolver_sets"].get(entry[1], ()))
    same = [label for label, original in study.record["equivalent"].items() if original == entry[1]]
    return f"{size} resolvers" if len(entry[1]) > 30 and size > 1 else short(" = ".join([entry[1], *same]), 30)


def _number(axes: Axes, points: list[tuple[float, float]]) -> None:
    """Number the points. Those too close to tell apart share one label."""
    spans = np.array([np.ptp(axes.get_xlim()), np.ptp(axes.get_ylim())])
    clusters: dict[tuple[float, float], list[str]] = {}
    for number, point in enumerate(points, 1):
        near = (known for known in clusters if (np.abs(np.subtract(known, point)) / spans < (0.07, 0.05)).all())
        clusters.setdefault(next(near, point), []).append(str(number))
    # Labels go above the points, on the side where the curve is lower.
    rises = (points[-1][0] - points[0][0]) * (points[-1][1] - points[0][1]) >= 0
    shift, align = (-5, "right") if rises else (5, "left")
    for point, numbers in clusters.items():
        axes.annotate(",".join(numbers), point, (shift, 6), textcoords="offset points", ha=align, color=BLUE, zorder=5)


def _point(axes: Axes, study: StudyResults, entry: Entry, x: str, y: str, style: dict[str, Any]) -> None:
    rows = study.entries[entry]
    if rows[x].isna().all() or rows[y].isna().all():
        return
    bars = {"xerr": rows[x].std(), "yerr": rows[y].std()}
    axes.errorbar(rows[x].mean(), rows[y].mean(), **bars, fmt="none", ecolor=style["color"], elinewidth=0.8, alpha=0.55)
    axes.plot(
        rows[x].mean(),
        rows[y].mean(),
        markersize=7,
        markeredgecolor="white",
        markeredgewidth=0.5,
        zorder=4,
        **style,
    )


def _line(axes: Axes, study: StudyResults, entries: list[Entry], x: str, y: str) -> None:
    points = sorted((study.mean(entry, x), study.mean(entry, y)) for entry in entries)
    axes.plot(*zip(*points, strict=True), color=GREY, linestyle="--", linewidth=0.9, zorder=1)


def _marker(style: dict[str, Any]) -> Line2D:
    return Line2D([], [], linestyle="", **style)


def _dashes() -> Line2D:
    return Line2D([], [], color=GREY, linestyle="--", linewidth=0.9)


def _legend(figure: Figure, keys: list[tuple[Any, str]], loc: Any = "outside right center", ncols: int = 1) -> None:
    handles, labels = zip(*keys, strict=True)
    figure.legend(handles, labels, loc=loc, ncols=ncols)
