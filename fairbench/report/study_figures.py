"""Which figures a dataset's results get, with their captions."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from fairbench.graph import as_names
from fairbench.report.figures.checks import draw_checks
from fairbench.report.figures.distributions import draw_densities, draw_sampling_bias
from fairbench.report.figures.graph import draw_graph
from fairbench.report.figures.style import short
from fairbench.report.figures.tradeoffs import draw_comparison, draw_contributions, draw_sweep
from fairbench.report.statistics import contributions
from fairbench.report.study_tables import contribution_method
from fairbench.runs.stored import StudyResults


@dataclass(frozen=True)
class Drawing:
    """`name` is the stem of its files."""

    name: str
    caption: str
    figure: Figure


def result_figures(study: StudyResults) -> Iterator[Drawing]:
    caption = "Means over repeats; bars reach one standard deviation each way."
    if not study.is_sweep:
        yield Drawing("tradeoff", f"{caption} Up and to the left is better.", draw_comparison(study))
    else:
        caption += " A lower calibration score is better. A method with no scores has no AUC or calibration score."
        yield Drawing("tradeoff", caption, draw_sweep(study))
        values, is_exact = contributions(study)
        if values:
            figure = draw_contributions(values, f"{short(study.name)}: {contribution_method(is_exact)}")
            yield Drawing("contributions", "Each variable's part of the parity gap, with 95% intervals.", figure)
    counts, spec = study.details["histograms"], study.record["spec"]
    if "plain" in counts and "fairadapt" in counts:
        baseline = spec["baseline"].values() if isinstance(spec["baseline"], dict) else as_names(spec["baseline"])
        name = ", ".join(
            f"{column} = {level}" for column, level in zip(as_names(spec["protected"]), baseline, strict=True)
        )
        panels = {"Before adaptation": counts["plain"], "After adaptation": counts["fairadapt"]}
        caption = "Test scores of plain and fairadapt by group, pooled over repeats."
        yield Drawing("densities", caption, draw_densities(panels, (name, "the rest")))
    if "sampling_bias" in study.details:
        caption = "All of Adult, before the subsampling: race and age depend on sex, which the graph rules out."
        yield Drawing("sampling_bias", caption, draw_sampling_bias(study.details["sampling_bias"]))


def graph_figure(study: StudyResults) -> Drawing:
    resolvers = [] if study.is_sweep else next(iter(study.record["resolver_sets"].values()))
    caption = "The causal graph. Variables in one box have the same parents and children, and no edge between them."
    return Drawing("graph", caption, draw_graph(study.record["spec"], resolvers))


def check_figures(study: StudyResults) -> Iterator[Drawing]:
    if "checks" in study.details:
        caption = (
            f"The checks on the first split's training rows, with engine={study.record['config']['engine']}. The "
            "group is predicted from twins that a fit to only half of those rows gives the other half."
        )
        yield Drawing("checks", caption, draw_checks(study.details["checks"]))


def appendix_figures(study: StudyResults) -> Iterator[Drawing]:
    if "threshold_example" in study.details:
        panels = {
            f"Noise {reading} 0.05\ngap in probabilities {np.mean(runs['probability_gap']):.3f}, "
            f"in decisions {np.mean(runs['decision_gap']):.2f}": runs["histograms"]
            for reading, runs in study.details["threshold_example"].items()
        }
        caption = (
            "The appendix's example with true twins and X2 resolving. A small gap in probabilities is a large gap "
            "in decisions. The paper states a variance of 0.05; the right panel reads that as a standard deviation."
        )
        yield Drawing("densities", caption, draw_densities(panels, ("A = 0", "A = 1"), share_y=False))
