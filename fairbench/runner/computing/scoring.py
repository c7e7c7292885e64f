"""From a method's predictions to its row of metrics."""

import numpy as np
import pandas as pd
from sklearn.metrics import mean_absolute_error, r2_score, root_mean_squared_error

from fairbench import metrics
from fairbench.runner.computing.fitting import Predictions
from fairbench.runner.computing.splits import Part

HISTOGRAM_BINS = 50


def score(predictions: Predictions, test: Part, is_regression: bool) -> dict[str, float]:
    """Every built-in metric that these predictions define."""
    y, groups, decisions, scores = test.y.to_numpy(), test.groups, predictions.decisions, predictions.scores
    row = {"parity_gap": metrics.mean_gap(decisions, groups), "noise_gap": metrics.noise_gap(decisions, groups)}
    if scores is not None:
        row["parity_distance"] = metrics.parity_distance(scores, groups)
    if is_regression:
        errors = {"rmse": root_mean_squared_error, "mae": mean_absolute_error, "r2": r2_score}
        return row | {name: float(function(y, decisions)) for name, function in errors.items()}
    row |= {
        "accuracy": metrics.accuracy(y, decisions),
        "equalized_odds_gap": metrics.equalized_odds_gap(y, decisions, groups),
        "equal_opportunity_gap": metrics.equal_opportunity_gap(y, decisions, groups),
        "selection_rate_ratio": metrics.selection_rate_ratio(decisions, groups),
    }
    if groups.max() > 1:
        row["largest_parity_gap"] = metrics.largest_parity_gap(decisions, groups)
    if scores is not None:
        row["auc"] = metrics.auc(y, scores)
        if predictions.scores_are_probabilities:
            row["brier_score"] = metrics.brier_score(y, scores)
            row["calibration_score"] = metrics.calibration_score(y, scores, groups)
    return row


def score_counterfactuals(
    factual: Predictions, test: Part, worlds: list[tuple[Part, Predictions]], is_regression: bool
) -> dict[str, float]:
    """Compare each test row with its twins in other groups."""
    moved = np.concatenate([twins.groups != test.groups for twins, _ in worlds])

    def pairs(kind: str) -> tuple[np.ndarray, np.ndarray]:
        after = np.concatenate([getattr(predictions, kind) for _, predictions in worlds])
        return np.tile(getattr(factual, kind), len(worlds))[moved], after[moved]

    row = {}
    if not is_regression:
        row["counterfactual_flips"] = metrics.counterfactual_flips(*pairs("decisions"))
    if is_regression or factual.scores_are_probabilities:
        row["counterfactual_change"] = metrics.counterfactual_change(*pairs("scores"))
    return row


def score_trial(
    predictions: Predictions, changes: dict[str, float], rows: Part, is_regression: bool
) -> dict[str, float]:
    """Quality, and the largest violation of every criterion between any two groups. `changes` are those for twins."""
    y, groups, decisions = rows.y.to_numpy(), rows.groups, predictions.decisions
    widest = float(np.ptp(pd.Series(decisions).groupby(groups).mean()))
    kind, unit = ("change", y.std()) if is_regression else ("flips", 1.0)
    estimated = changes.get(f"estimated_{kind}", np.nan)
    row = {
        "accuracy": quality(rows.y, decisions, rows, is_regression),
        "parity": widest / unit,
        "counterfactual": changes.get(f"counterfactual_{kind}", estimated) / unit,
    }
    if f"counterfactual_{kind}" in changes:
        row["estimated_counterfactual"] = estimated / unit
    if not is_regression:
        row["equal_opportunity"] = metrics.equal_opportunity_gap(y, decisions, groups)
        row["equalized_odds"] = metrics.equalized_odds_gap(y, decisions, groups)
    return row


def quality(labels: pd.Series, decisions: np.ndarray, rows: Part, is_regression: bool) -> float:
    """Accuracy, or R²."""
    if is_regression:
        return float(r2_score(labels, decisions, sample_weight=rows.weights))
    return float(np.average(labels.to_numpy() == decisions, weights=rows.weights))


def score_constant(train: Part, test: Part, is_regression: bool) -> float:
    """The quality of giving everyone the same, which meets every limit."""
    mean = np.average(train.y, weights=train.weights)
    return quality(test.y, np.full(len(test.y), mean if is_regression else mean > 0.5), test, is_regression)


def histograms(scores: np.ndarray, groups: np.ndarray) -> list[list[int]]:
    """Counts of probabilities in equal bins, for the baseline and for the rest."""
    return [np.histogram(scores[side], HISTOGRAM_BINS, (0, 1))[0].tolist() for side in (groups == 0, groups != 0)]
