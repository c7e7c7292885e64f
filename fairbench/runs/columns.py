"""The columns of metrics.csv, and their names in reports."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

KEYS = ["dataset", "method", "resolvers", "repeat"]
LABELS = {
    "accuracy": "Accuracy",
    "auc": "AUC",
    "parity_gap": "Parity gap",
    "calibration_score": "Calibration score",
    "rmse": "RMSE",
    "mae": "MAE",
    "r2": "R²",
    "noise_gap": "Noise gap",
    "largest_parity_gap": "Largest gap",
    "parity_distance": "Parity distance",
    "selection_rate_ratio": "Selection ratio",
    "equalized_odds_gap": "Odds gap",
    "equal_opportunity_gap": "Opportunity gap",
    "brier_score": "Brier score",
    "counterfactual_flips": "Counterfactual flips",
    "counterfactual_change": "Counterfactual change",
    "estimated_flips": "Estimated flips",
    "estimated_change": "Estimated change",
    "lottery": "Lottery",
    "seconds": "Fit seconds",
}
# Derived for summaries: the mean of the gap's size is not the size of its mean.
GAP_SIZE = "abs_parity_gap"
BUILT_IN_COLUMNS = (*KEYS, *LABELS, GAP_SIZE)
# Release fbb6dc2 let users give their metrics these names, so theirs take precedence.
RESERVED_COLUMNS = set(BUILT_IN_COLUMNS) - {"estimated_flips", "estimated_change", "lottery"}
_ALWAYS = ("accuracy", "auc", "parity_gap", "calibration_score", "seconds")


def label_of(column: str) -> str:
    """A column's heading; a user's metric keeps its own name."""
    return "Size of the parity gap" if column == GAP_SIZE else LABELS.get(column, column)


def metrics_frame(rows: list[dict[str, Any]], custom: Iterable[str] = ()) -> pd.DataFrame:
    """The rows with their columns in the fixed order. A built-in column that no row has is left out."""
    present = {column for row in rows for column in row}
    columns = [column for column in LABELS if column in _ALWAYS or column in present]
    columns[-1:-1] = [name for name in custom if name not in columns]
    return pd.DataFrame(rows, columns=[*KEYS, *columns]).astype(dict.fromkeys(columns, float) | {"repeat": int})
