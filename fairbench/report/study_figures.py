"""Which figures a dataset's results get, with their captions."""

from collections.abc import Iterator
from functools import partial

from fairbench.report.claims import interval_note
from fairbench.report.figures import Drawing
from fairbench.report.figures.checks import draw_checks
from fairbench.report.figures.distributions import draw_densities
from fairbench.report.figures.graph import draw_graph
from fairbench.report.figures.points import Panel
from fairbench.report.figures.tradeoffs import (
    comparison_panels,
    draw_comparison,
    draw_contributions,
    draw_sweep,
    sweep_panels,
)
from fairbench.report.gaps import WATERFALL_CAPTION, draw_waterfalls
from fairbench.report.statistics import largest_contributor
from fairbench.report.study_tables import contribution_method
from fairbench.report.tuned.figures import frontier_figure
from fairbench.report.view import StudyView

SPREAD = "Means over repeats; bars reach one standard deviation each way."
NOISE_BAND = "The shaded band is the gap that test-set noise alone gives."


def result_figures(study: StudyView) -> Iterator[Drawing]:
    if study.tuned:
        yield frontier_figure(study.tuned)
        return
    if study.gap:
        caption = f"Where the gap in the outcome comes from, on the first split's training rows. {WATERFALL_CAPTION}"
        yield Drawing("gap", caption, partial(draw_waterfalls, [study.gap], study.record["labels"]["sides"]))
    if not study.is_sweep:
        caption = _panels_caption(study, comparison_panels(study), "joins the Pareto set")
        yield Drawing(
            "tradeoff", f"{caption} Up and to the left is better. {NOISE_BAND}", partial(draw_comparison, study)
        )
    else:
        caption = _panels_caption(study, sweep_panels(study), "is the frontier between parity and calibration")
        yield Drawing("tradeoff", caption, partial(draw_sweep, study))
        values, is_exact = study.contributions
        if values:
            caption = f"Each variable's part of the parity gap. {interval_note(study)}"
            yield Drawing("contributions", caption, partial(draw_contributions, study, contribution_method(is_exact)))
    yield from density_figures(study)


def _panels_caption(study: StudyView, panels: list[Panel], line: str) -> str:
    """It names only what is drawn. `line` says what a dashed line would be."""
    caption = SPREAD if study.repeats > 1 else "From one repeat."
    if any(panel.has_line for panel in panels):
        caption += f" The dashed line {line}."
    if any(mark.hollow for panel in panels for mark in panel.marks):
        largest = study.variable_label(largest_contributor(study.contributions[0]))
        caption += f" Hollow sets lack {largest}, which has the largest estimated part in the gap."
    if any(len(panel.shown) < len(panel.marks) for panel in panels):
        caption += " A method with no scores has no AUC or calibration score."
    return caption


def density_figures(study: StudyView) -> Iterator[Drawing]:
    counts, methods = study.details["histograms"], study.record["config"]["densities"]
    if methods and set(methods.values()) <= counts.keys():
        panels = {f"{study.title}: {title[:1].lower()}{title[1:]}": counts[name] for title, name in methods.items()}
        caption = f"Test scores of {' and '.join(methods.values())} by group, pooled over repeats."
        yield Drawing("densities", caption, partial(draw_densities, panels, study.record["labels"]["sides"]))


def graph_figure(study: StudyView) -> Drawing:
    record = study.record
    caption = "The causal graph. Any variables that share a box have the same parents and children, and no edge "
    caption += "between them."
    if record["spec"]["confounded"]:
        caption += " A dashed arrow with two heads is a hidden common cause."
    return Drawing("graph", caption, partial(draw_graph, record["spec"], study.held, record["labels"]["variables"]))


def check_figures(study: StudyView) -> Iterator[Drawing]:
    if "checks" in study.details:
        caption = (
            f"The checks on the first split's training rows, with engine={study.details['checks_engine']}. The "
            "group is predicted from twins that a fit to only half of those rows gives the other half."
        )
        yield Drawing("checks", caption, partial(draw_checks, study.details["checks"], study.variable_label))
