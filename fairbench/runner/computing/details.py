"""What the report shows beside the metrics: example twins, assumption checks and the parts of the gap."""

from dataclasses import replace
from typing import Any

import pandas as pd

from fairbench.adapt.settings import Settings
from fairbench.adapt.training import Training
from fairbench.analysis.checks import check_training, engine_findings, graph_findings
from fairbench.analysis.decomposition import Gaps
from fairbench.errors import FairbenchError
from fairbench.runner.computing.splits import Splits
from fairbench.runner.reading.subsets import Resolvers
from fairbench.spec import with_resolvers

_EXAMPLE_TWINS = 6


def describe_adaptation(splits: Splits, engine: str, resolvers: Resolvers) -> dict[str, Any]:
    """The checks on the first split's training rows, and the twins of a few of its test rows."""
    train, test = splits.get(0)
    settings = Settings.of(with_resolvers(splits.spec, resolvers), engine=engine, random_state=splits.seed_of(0))
    training = Training(settings, train.X, train.y, train.weights)
    adaptation, checks = training.adaptation, check_training(training)
    # A named engine's misfit is no evidence against the graph, so the graph is judged with the best model there is.
    best = (
        checks
        if engine == "auto"
        else check_training(Training(replace(settings, engine="auto"), train.X, train.y, train.weights))
    )
    findings = graph_findings(best)
    examples = test.X[test.groups != 0].head(_EXAMPLE_TWINS)
    return {
        "checks": {name: table.to_dict("list") for name, table in vars(best).items()},
        "checks_engine": "auto",
        "findings": findings,
        "engine_findings": [finding for finding in engine_findings(checks) if finding not in findings],
        "engines": adaptation.engines().reset_index().to_dict("list"),
        "linked": adaptation.links,
        "twins": {"original": as_columns(examples), "adapted": as_columns(adaptation.adapt_new(examples, None))},
    }


def decompose_outcome(splits: Splits) -> dict[str, Any]:
    """Where the gap in the outcome comes from, on the first split's training rows."""
    train, settings = splits.get(0)[0], Settings.of(splits.spec, random_state=splits.seed_of(0), id_column=None)
    try:
        gaps = Gaps(settings, train.X, train.y.astype(float), predicted=False, weights=train.weights)
        gap = gaps.decompose(by_mediator=True)
    except FairbenchError as error:
        return {"gap_note": str(error)}
    tables = {"parts": gap.parts.to_dict("split"), "mediators": gap.mediators.to_dict("split")}
    # As text, since JSON has no infinity.
    stored = {key: table | {"data": [list(map(str, row)) for row in table["data"]]} for key, table in tables.items()}
    return {"gap": stored, "gap_note": " ".join(gap.doubts) or None}


def as_columns(frame: pd.DataFrame) -> dict[str, list[Any]]:
    return frame.astype(object).where(frame.notna(), None).to_dict("list")
