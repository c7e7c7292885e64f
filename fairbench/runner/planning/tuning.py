"""What tuning adds to a study: its checks, its table of trials, and how much of a violation is only noise."""

from typing import Any

import numpy as np
import pandas as pd

from fairbench.columns.weights import as_evidence, taken
from fairbench.errors import FairbenchError
from fairbench.methods.postprocessing import counted_labels
from fairbench.runner.computing.splits import Splits
from fairbench.runner.reading.schema import CRITERIA, Config
from fairbench.runs.trials import TRIAL_KEYS

_SCORES = ["accuracy", *CRITERIA]
_WITH_TRUE_TWINS = [
    "validation_estimated_counterfactual",
    "estimated_counterfactual",
    "real_accuracy",
    "twin_error",
    "unadapted_twin_error",
]


def check_tuning(config: Config, splits: Splits, n_resolver_sets: int) -> None:
    if n_resolver_sets > 1:
        raise FairbenchError(
            "Trials cannot be combined with a sweep. Give one set with resolvers=[a,b], or trials=null."
        )
    if config.limits_of is not None and not config.methods.get(config.limits_of):
        raise FairbenchError(
            f"Limits are shares of the violation of {config.limits_of}, which is not among the methods. Add it with "
            f"+method={config.limits_of}, or set limits_of=null for limits that stand for themselves."
        )
    if splits.is_regression and config.criterion in ("equal_opportunity", "equalized_odds"):
        raise FairbenchError(
            f"criterion={config.criterion} needs a binary outcome, and {splits.spec.outcome!r} is continuous. "
            "Use parity or counterfactual."
        )
    if config.criterion == "counterfactual" and not splits.knows_twins and config.estimated_flips is False:
        raise FairbenchError("On real data criterion=counterfactual needs estimated twins. Set estimated_flips=true.")


def trials_frame(rows: list[dict[str, Any]]) -> pd.DataFrame:
    numbers = [*(f"validation_{name}" for name in _SCORES), *_SCORES, "constant_accuracy"]
    numbers += [name for name in _WITH_TRUE_TWINS if any(name in row for row in rows)]
    return pd.DataFrame(rows, columns=[*TRIAL_KEYS, *numbers, "settings"]).astype(dict.fromkeys(numbers, float))


def noise_floor(splits: Splits, criterion: str) -> dict[str, Any] | None:
    """The mean violation that a perfectly fair method shows on validation rows, and the group that has fewest."""
    if criterion == "counterfactual":  # a fair method flips no one, however few the rows
        return None
    rows, rng = splits.parts(0)["validation"], np.random.default_rng(0)
    floors: list[dict[str, Any]] = []
    for labels in counted_labels(criterion):
        label = labels[0] if len(labels) == 1 else None
        counted = np.full(len(rows.y), True) if label is None else (rows.y == label).to_numpy()
        counts = np.bincount(rows.groups[counted], minlength=2)
        worth = np.bincount(rows.groups[counted], as_evidence(taken(rows.weights, counted), rows.groups[counted]))
        present = np.flatnonzero(counts)
        # A rate among positive or negative rows is not known beforehand; 0.2 or 0.8 is typical.
        spread = 0.4 if label is not None else 1.0 if splits.is_regression else rows.y.std()
        if len(present) > 1:
            ranges = np.ptp(rng.normal(size=(4_000, len(present))) * spread / np.sqrt(worth[present]), axis=1)
            smallest = present[counts[present].argmin()]
            floors.append(
                {"violation": ranges.mean(), "group": splits.group_labels[smallest], "rows": int(counts[smallest])}
                | {"label": label}
            )
    return max(floors, key=lambda floor: floor["violation"], default=None)
