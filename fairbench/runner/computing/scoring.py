"""From a method's predictions to its row of metrics."""

import numpy as np
import pandas as pd
from sklearn.metrics import mean_absolute_error, r2_score, root_mean_squared_error

from fairbench import measures
from fairbench.runner.computing.fitting import Predictions
from fairbench.runner.computing.splits import Part

HISTOGRAM_BINS = 50


def score(predictions: Predictions, test: Part, is_regression: bool) -> dict[str, float]:
    """Every built-in metric that these predictions define."""
    y, decisions, scores = test.y.to_numpy(dtype=float), predictions.decisions, predictions.scores
    groups, inside, weights = test.groups, test.groups == 0, test.weights
    row = {
        "parity_gap": measures.gap(decisions, inside, weights),
        "noise_gap": measures.noise_gap(decisions, inside, weights),
    }
    if scores is not None:
        row["parity_distance"] = measures.distance(scores, inside, weights)
    if is_regression:
        errors = {"rmse": root_mean_squared_error, "mae": mean_absolute_error, "r2": r2_score}
        return row | {name: float(function(y, decisions, sample_weight=weights)) for name, function in errors.items()}
    row |= {
        "accuracy": measures.mean(y == decisions, weights),
        "equalized_odds_gap": measures.odds_gap(y, decisions, groups, weights),
        "equal_opportunity_gap": measures.rate_range(decisions, y == 1, groups, weights),
        "selection_rate_ratio": measures.rate_ratio(decisions, groups, weights),
    }
    if groups.max() > 1:
        row["largest_parity_gap"] = measures.widest_gap(decisions, groups, weights)
    if scores is not None:
        row["auc"] = measures.auc(y, scores, weights)
        if predictions.scores_are_probabilities:
            row["brier_score"] = measures.mean((scores - y) ** 2, weights)
            row["calibration_score"] = measures.calibration(y, scores, inside, weights)
    return row


def score_counterfactuals(
    factual: Predictions, test: Part, worlds: list[tuple[Part, Predictions]], is_regression: bool
) -> dict[str, float]:
    """Compare each test row with its twins in other groups."""
    moved = np.concatenate([twins.groups != test.groups for twins, _ in worlds])
    weights = None if test.weights is None else np.tile(test.weights, len(worlds))[moved]

    def mean_change(kind: str) -> float:
        after = np.concatenate([getattr(predictions, kind) for _, predictions in worlds])
        return measures.mean(np.abs(np.tile(getattr(factual, kind), len(worlds)) - after)[moved], weights)

    row = {}
    if not is_regression:
        row["counterfactual_flips"] = mean_change("decisions")
    if is_regression or factual.scores_are_probabilities:
        row["counterfactual_change"] = mean_change("scores")
    return row


def score_trial(
    predictions: Predictions, changes: dict[str, float], rows: Part, is_regression: bool
) -> dict[str, float]:
    """Quality, and the largest violation of every criterion between any two groups. `changes` are those for twins."""
    y, groups, weights, decisions = rows.y.to_numpy(dtype=float), rows.groups, rows.weights, predictions.decisions
    kind, unit = ("change", measures.spread(y, weights) or np.nan) if is_regression else ("flips", 1.0)
    estimated = changes.get(f"estimated_{kind}", np.nan)
    row = {
        "accuracy": quality(rows.y, decisions, rows, is_regression),
        "parity": measures.widest_gap(decisions, groups, weights) / unit,
        "counterfactual": changes.get(f"counterfactual_{kind}", estimated) / unit,
    }
    if f"counterfactual_{kind}" in changes:
        row["estimated_counterfactual"] = estimated / unit
    if not is_regression:
        row["equal_opportunity"] = measures.rate_range(decisions, y == 1, groups, weights)
        row["equalized_odds"] = measures.odds_gap(y, decisions, groups, weights)
    return row


def quality(labels: pd.Series, decisions: np.ndarray, rows: Part, is_regression: bool) -> float:
    """Accuracy, or R²."""
    if is_regression:
        return float(r2_score(labels, decisions, sample_weight=rows.weights))
    return measures.mean(labels.to_numpy() == decisions, rows.weights)


def score_constant(train: Part, test: Part, is_regression: bool) -> float:
    """The quality of giving everyone the same, which meets every limit."""
    mean = measures.mean(train.y.to_numpy(dtype=float), train.weights)
    return quality(test.y, np.full(len(test.y), mean if is_regression else mean > 0.5), test, is_regression)


def histograms(scores: np.ndarray, groups: np.ndarray, weights: np.ndarray | None = None) -> list[list[float]]:
    """Counts of probabilities in equal bins, for the baseline and for the rest."""
    return [
        np.histogram(scores[side], HISTOGRAM_BINS, (0, 1), weights=None if weights is None else weights[side])[
            0
        ].tolist()
        for side in (groups == 0, groups != 0)
    ]
