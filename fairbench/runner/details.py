"""What the report shows beside the metrics: example twins and assumption checks."""

from typing import Any

import pandas as pd

from fairbench.analysis.checks import check_fitted
from fairbench.runner.splits import Splits
from fairbench.runner.subsets import Resolvers

_EXAMPLE_TWINS = 6


def describe_adaptation(splits: Splits, engine: str, resolvers: Resolvers) -> dict[str, Any]:
    """The checks on the first split's training rows, and the twins of a few of its test rows."""
    train, test = splits.get(0)
    adapter = splits.spec._with_resolvers(resolvers).adapter(engine=engine, random_state=splits.seed_of(0))
    checks = check_fitted(adapter, adapter._fit(train.X, train.y), train.X, train.y)
    examples = test.X[test.groups != 0].head(_EXAMPLE_TWINS)
    return {
        "checks": {name: table.to_dict("list") for name, table in vars(checks).items()},
        "findings": checks.findings,
        "engines": adapter.engines_.reset_index().to_dict("list"),
        "linked": adapter.linked_,
        "twins": {"original": as_columns(examples), "adapted": as_columns(adapter.transform(examples))},
    }


def as_columns(frame: pd.DataFrame) -> dict[str, list[Any]]:
    return frame.astype(object).where(frame.notna(), None).to_dict("list")
