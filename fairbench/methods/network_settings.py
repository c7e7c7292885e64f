"""Checks of the settings that the methods with networks share."""

from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np

from fairbench.errors import FairbenchError


def _is_count(value: Any) -> bool:
    return isinstance(value, Integral) and int(value) > 0


def check_network_settings(method: Any) -> None:
    """Torch would fail deep inside on a bad one, or learn nothing without a word."""
    for name, value in method.get_params().items():
        is_number = isinstance(value, Real) and np.isfinite(float(value))
        if name in ("steps", "batch_size", "draws", "latent_size"):
            is_valid, wanted = _is_count(value), "a whole number above 0"
        elif name in ("learning_rate", "noise"):
            is_valid, wanted = is_number and value > 0, "a number above 0"
        elif name in ("mmd_weight", "alpha"):
            is_valid, wanted = is_number and value >= 0, "a number of 0 or more"
        elif name.endswith("_layers"):
            is_valid, wanted = isinstance(value, Iterable) and all(map(_is_count, value)), "a list such as [20,20]"
        else:
            continue
        if not is_valid:
            raise FairbenchError(f"{name} must be {wanted}, not {value!r}.")
