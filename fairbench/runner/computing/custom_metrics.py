"""Give a user's metric the inputs that it takes."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from fairbench.errors import FairbenchError
from fairbench.runner.computing.fitting import Predictions
from fairbench.runner.computing.splits import Part

# The names by which a metric can ask for each input: ours, then scikit-learn's and fairlearn's.
_INPUTS = {
    "labels": ("labels", "y_true", "y", "y1", "labels_true"),
    "scores": ("scores", "y_score"),
    "probabilities": ("probabilities", "y_proba", "y_prob"),
    "decisions": ("decisions", "y_pred", "y2", "labels_pred"),
    "groups": ("groups", "sensitive_features"),
    "margins": ("pred_decision",),
    "weights": ("sample_weight",),
}
# Library functions whose second parameter's name does not tell what it is, or which is optional in some versions.
_SECOND_INPUT = {
    "sklearn": dict.fromkeys(("log_loss", "d2_log_loss_score", "brier_score_loss"), "probabilities"),
    "fairbench": dict.fromkeys(("brier_score", "calibration_score"), "probabilities"),
}
_OWN_METRICS_OF_SCORES = ("auc", "parity_distance")


def metric_inputs(function: Callable[..., Any], name: str) -> dict[str, str]:
    """Which input each of the metric's parameters asks for."""
    inner = getattr(function, "func", function)
    library, title = str(getattr(inner, "__module__", "")).partition(".")[0], getattr(inner, "__name__", "")
    second, wanted = _SECOND_INPUT.get(library, {}).get(title), {}
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        kind = next((kind for kind, names in _INPUTS.items() if parameter.name in names), None)
        if position == 1 and second:
            kind = second
        elif parameter.default is not parameter.empty or parameter.kind in (
            parameter.VAR_KEYWORD,
            parameter.VAR_POSITIONAL,
        ):
            continue
        elif library == "fairbench" and kind == "scores" and title not in _OWN_METRICS_OF_SCORES:
            kind = "decisions"
        if kind is None:
            raise FairbenchError(
                f"The metric {name!r} takes {parameter.name!r}. Name its parameters labels, scores, probabilities, "
                f"decisions or groups, or set this one with +metrics.{name}.{parameter.name}=..."
            )
        wanted[parameter.name] = kind
    return wanted


def takes_sample_weight(function: Callable[..., Any]) -> bool:
    return "sample_weight" in inspect.signature(function).parameters


def score_custom(function: Callable[..., Any], name: str, predictions: Predictions, test: Part) -> float:
    """NaN if the metric asks for something that the method does not give."""
    scores, are_probabilities = predictions.scores, predictions.scores_are_probabilities
    inputs = {
        "labels": test.y.to_numpy(),
        "groups": test.groups,
        "decisions": predictions.decisions,
        "scores": scores,
        "probabilities": scores if are_probabilities else None,
        "weights": np.ones(len(test.y)) if test.weights is None else test.weights,
        "margins": None if are_probabilities else scores,
    }
    arguments = {parameter: inputs[kind] for parameter, kind in metric_inputs(function, name).items()}
    if any(value is None for value in arguments.values()):
        return np.nan
    if test.weights is not None and takes_sample_weight(function):
        arguments["sample_weight"] = test.weights
    value = function(**{parameter: np.array(value) for parameter, value in arguments.items()})
    if np.size(value) != 1 or np.asarray(value).dtype.kind not in "biuf":
        raise FairbenchError(f"A metric must return one number, and {name!r} returned a {type(value).__name__}.")
    return float(np.ravel(value)[0])
