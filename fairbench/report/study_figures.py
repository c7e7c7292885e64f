"""Which figures a dataset's results get, with their captions."""

from collections.abc import Iterator
from functools import partial

from fairbench.report.figures import Drawing
from fairbench.report.figures.checks import draw_checks
from fairbench.report.figures.distributions import draw_densities
from fairbench.report.figures.graph import draw_graph
from fairbench.report.figures.tradeoffs import draw_comparison, draw_contributions, draw_sweep
from fairbench.report.gaps import WATERFALL_CAPTION, draw_waterfalls
from fairbench.report.study_tables import contribution_method
from fairbench.report.tuned.figures import frontier_figure
from fairbench.report.tuned.frontier import Frontier
from fairbench.report.view import StudyView

SPREAD = "Means over repeats; bars reach one standard deviation each way."
NOISE_BAND = "The shaded band is the gap that test-set noise alone gives."


def result_figures(study: StudyView) -> Iterator[Drawing]:
    if study.trials is not None:
        yield frontier_figure(Frontier(study))
        return
    if study.gap:
        caption = f"Where the gap in the outcome comes from, on the first split's training rows. {WATERFALL_CAPTION}"
        yield Drawing("gap", caption, partial(draw_waterfalls, [study.gap], study.record["labels"]["sides"]))
    if not study.is_sweep:
        caption = f"{SPREAD} Up and to the left is better, and the dashed line joins the Pareto set. {NOISE_BAND}"
        yield Drawing("tradeoff", caption, partial(draw_comparison, study))
    else:
        caption = (
            f"{SPREAD} The dashed line is the frontier between parity and calibration. Among many sets, hollow ones "
            "lack the variable that moves the gap most. A method with no scores has no AUC or calibration score."
        )
        yield Drawing("tradeoff", caption, partial(draw_sweep, study))
        values, is_exact = study.contributions
        if values:
            caption = "Each variable's part of the parity gap, with 95% intervals."
            yield Drawing("contributions", caption, partial(draw_contributions, study, contribution_method(is_exact)))
    yield from density_figures(study)


def density_figures(study: StudyView) -> Iterator[Drawing]:
    counts, methods = study.details["histograms"], study.record["config"]["densities"]
    if methods and set(methods.values()) <= counts.keys():
        panels = {f"{study.title}: {title[:1].lower()}{title[1:]}": counts[name] for title, name in methods.items()}
        caption = f"Test scores of {' and '.join(methods.values())} by group, pooled over repeats."
        yield Drawing("densities", caption, partial(draw_densities, panels, study.record["labels"]["sides"]))


def graph_figure(study: StudyView) -> Drawing:
    record = study.record
    resolvers = [] if study.is_sweep else next(iter(record["resolver_sets"].values()))
    caption = "The causal graph. Variables in one box have the same parents and children, and no edge between them."
    return Drawing("graph", caption, partial(draw_graph, record["spec"], resolvers, record["labels"]["variables"]))


def check_figures(study: StudyView) -> Iterator[Drawing]:
    if "checks" in study.details:
        caption = (
            f"The checks on the first split's training rows, with engine={study.details['checks_engine']}. The "
            "group is predicted from twins that a fit to only half of those rows gives the other half."
        )
        yield Drawing("checks", caption, partial(draw_checks, study.details["checks"], study.variable_label))
