"""Search spaces, and the settings that each trial draws from them."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from scipy import stats
from sklearn.model_selection import ParameterGrid, ParameterSampler

from fairbench.adapt.draws import derive_seed
from fairbench.errors import FairbenchError

SEARCH, DIAL = "_search_", "_dial_"
_MOST_SHUFFLED = 100_000


def without_search(config: Any) -> Any:
    if isinstance(config, Mapping):
        return {key: without_search(value) for key, value in config.items() if key not in (SEARCH, DIAL)}
    return [without_search(entry) for entry in config] if isinstance(config, list) else config


class Space:
    """Every `_search_` in a config, at any depth. Settings are named by their paths, joined with points.

    Each is drawn from by itself, so methods with one learner get the same learner in each trial. The list that `_dial_`
    names is not drawn from: a setting that needs no refit is tried at every value, so each meets the best learner.
    """

    def __init__(self, config: Mapping[str, Any], label: str) -> None:
        self._blocks = [(path, dict(_choices(block, f"{label}.{path}{SEARCH}"))) for path, block in _blocks(config, "")]
        self.dial: list[dict[str, Any]] = [{}]
        if (name := config.get(DIAL)) is not None:
            if not isinstance(name, str) or name not in (config.get(SEARCH) or {name: None}):
                raise FairbenchError(f"{label}.{DIAL} is {name!r}. It must name one setting of {label}.{SEARCH}.")
            own = dict(self._blocks).get("", {})
            if isinstance(own.get(name), list):
                self.dial = [{name: value} for value in own.pop(name)]

    def draw(self, seed: int, trial: int) -> dict[str, Any]:
        """A trial's settings, which do not depend on how many trials there are. An outer search overrules an inner."""
        settings: dict[str, Any] = {}
        for path, choices in self._blocks:
            own_seed = derive_seed(seed, *sorted(choices))
            lists = {key: values for key, values in choices.items() if isinstance(values, list)}
            ranges = {key: values for key, values in choices.items() if key not in lists}
            drawn = _in_turn(ParameterGrid(lists), own_seed, trial)
            if ranges:
                drawn |= next(iter(ParameterSampler(ranges, 1, random_state=derive_seed(own_seed, trial))))
            settings |= {path + key: _plain(drawn[key]) if key in ranges else drawn[key] for key in choices}
        return settings


def _in_turn(grid: ParameterGrid, seed: int, trial: int) -> dict[str, Any]:
    """Lists are gone through in a shuffled order, so that no combination comes twice before all have come."""
    if len(grid) > _MOST_SHUFFLED:
        return grid[int(np.random.default_rng([seed, trial]).integers(len(grid)))]
    return grid[int(np.random.default_rng(seed).permutation(len(grid))[trial % len(grid)])]


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    return float(f"{value:.4g}") if isinstance(value, float) else value


def _blocks(config: Mapping[str, Any], path: str) -> Iterator[tuple[str, Any]]:
    for key, value in config.items():
        if key != SEARCH and isinstance(value, Mapping):
            yield from _blocks(value, f"{path}{key}.")
    if config.get(SEARCH):
        yield path, config[SEARCH]


def _choices(block: Any, label: str, path: str = "") -> Iterator[tuple[str, Any]]:
    if not isinstance(block, Mapping):
        raise FairbenchError(f"{label} maps settings to their choices, as in {label}.depth=[2,4,8].")
    for key, values in block.items():
        if isinstance(values, Mapping) and values.keys() & {"low", "high"}:
            yield f"{path}{key}", _Range(values, f"{label}.{path}{key}")
        elif isinstance(values, Mapping):
            yield from _choices(values, label, f"{path}{key}.")
        elif isinstance(values, list | tuple | range | np.ndarray) and len(values):
            yield f"{path}{key}", values.tolist() if isinstance(values, np.ndarray) else list(values)
        elif hasattr(values, "rvs"):
            yield f"{path}{key}", values
        elif values is not None:
            raise FairbenchError(
                f"{label}.{path}{key} is {values!r}. Give a list such as [2,4,8], or a range such as "
                "{low:0.01,high:1.0,log:true}."
            )


class _Range:
    """Uniform between two ends, or uniform in the log. Whole ends give whole numbers."""

    def __init__(self, given: Mapping[str, Any], label: str) -> None:
        low, high, is_log = given.get("low"), given.get("high"), given.get("log", False)
        if (
            not isinstance(low, int | float)
            or not isinstance(high, int | float)
            or given.keys() - {"low", "high", "log"}
        ):
            raise FairbenchError(f"{label} needs the numbers low and high, and may have log:true. It is {dict(given)}.")
        if not -np.inf < low < high < np.inf or (is_log and low <= 0):
            raise FairbenchError(f"In {label}, low must be below high, and above 0 with log:true.")
        self.is_whole = isinstance(low, int) and isinstance(high, int)
        end = high + 1 if self.is_whole else high
        self.law = stats.loguniform(low, end) if is_log else stats.uniform(low, end - low)

    def rvs(self, random_state: Any) -> float:
        value = self.law.rvs(random_state=random_state)
        return int(np.floor(value)) if self.is_whole else value
