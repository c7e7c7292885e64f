"""Every config key, with its type and default, so that a typo is an error."""

from collections.abc import Collection
from dataclasses import dataclass, field
from math import inf
from typing import Any

from fairbench.errors import FairbenchError, require_choice

CRITERIA = ("parity", "equal_opportunity", "equalized_odds", "counterfactual")


@dataclass
class Sweep:
    """Which resolver sets to run."""

    mode: str = "single"  # single, all, chain or list
    variables: list[str] | None = None  # the candidates; by default the features that descend from the protected
    max_size: int | None = None
    sets: list[Any] | None = None  # for mode=list, which giving them implies
    sample: int | None = None  # run this many of the subsets, chosen at random
    limit: int = 512


@dataclass
class Stress:
    """One setting of a dataset, at values that break an assumption more and more."""

    levels: list[float] = field(default_factory=list)
    title: str = ""
    axis: str = ""  # what the values are


@dataclass
class Config:
    """One experiment on one dataset, or the parts that it consists of."""

    name: str = ""
    parts: list[Any] = field(default_factory=list)  # each an override or a list of them; ignored with dataset=NAME
    paper: str | None = None  # the package with a paper's own computations, claims and figures
    details: bool = True  # whether the report gives the dataset a section, with its checks and example twins
    densities: dict[str, str] = field(default_factory=dict)  # titles, and the methods whose scores are drawn by group
    dataset: dict[str, Any] = field(default_factory=dict)
    classifier: dict[str, Any] = field(default_factory=dict)
    reweighted_classifier: dict[str, Any] = field(default_factory=dict)  # if set, for methods that weigh rows
    methods: dict[str, Any] = field(default_factory=dict)
    metrics: dict[str, Any] = field(default_factory=dict)
    required: list[str] = field(default_factory=list)  # methods asked for by name, which no missing extra leaves out
    reference: str | None = None  # by default the first method
    to_beat: list[str] = field(default_factory=list)  # a user's method is held against the first of these that ran
    trials: int | None = None  # with a number, methods are tuned on validation rows
    criterion: str = "parity"
    limits: list[float] = field(default_factory=lambda: [0.01, 0.02, 0.05, 0.1])
    limits_of: str | None = None  # a method: limits are then shares of its violation
    stress: bool = False  # whether the dataset also runs under each of the stresses
    stresses: dict[str, Stress] = field(default_factory=dict)  # by the dataset's key
    stress_repeats: int = 2
    estimated_flips: bool | None = None  # by default where there are no true twins
    engine: str = "auto"
    resolvers: list[str] | None = None  # by default the dataset's own
    sweep: Sweep = field(default_factory=Sweep)
    repeats: int = 10
    seed: int = 0
    test_size: float = 0.25  # for tables
    validation_size: float = 0.2  # likewise a share of all rows
    n_train: int = 5_000  # for structural equation models
    n_test: int = 5_000
    executor: dict[str, Any] = field(default_factory=dict)
    n_jobs: int = -1
    output: str | None = None


def as_plain_data(config: Config) -> dict[str, Any]:
    """The config for the manifest. An object passed from Python is named by its class."""

    def plain(value: Any) -> Any:
        if isinstance(value, Config | Sweep | Stress | dict):
            return {key: plain(entry) for key, entry in (value if isinstance(value, dict) else vars(value)).items()}
        if isinstance(value, list | tuple):
            return [plain(entry) for entry in value]
        return value if isinstance(value, str | int | float | None) else f"<{type(value).__name__}>"

    return plain(config)


def tolerances_for(limits: Collection[float]) -> list[float]:
    """What a method with a tolerance tries: each limit, a little less as validation rows are noisy, and both ends."""
    near = {each for limit in limits for each in (limit, limit - 0.01, limit - max(0.025, limit / 5), limit / 2)}
    return sorted({round(each, 6) for each in near if each > 0.002 or each in limits} | {0.002, 1.0})


def check_ranges(config: Config) -> None:
    """Refuse numbers that have the right type and no meaning."""
    require_choice("criterion", config.criterion, CRITERIA)
    rules = {
        "repeats": (1 <= config.repeats <= 10_000, "between 1 and 10,000"),
        "stress_repeats": (config.stress_repeats >= 1, "1 or more"),
        "seed": (config.seed >= 0, "0 or more"),
        "test_size": (0 < config.test_size < 1, "a share between 0 and 1"),
        "trials": (config.trials is None or 1 <= config.trials <= 10_000, "between 1 and 10,000"),
        "limits": (
            bool(config.limits) and all(0 <= limit < inf for limit in config.limits),
            "a list of numbers from 0",
        ),
        "validation_size": (
            config.trials is None or 0 < config.validation_size < 1 - config.test_size,
            "a share above 0 that, with test_size, leaves rows to train on",
        ),
        "n_train": (50 <= config.n_train <= 10_000_000, "between 50 and 10,000,000"),
        "n_test": (50 <= config.n_test <= 10_000_000, "between 50 and 10,000,000"),
        "n_jobs": (config.n_jobs != 0, "a number of processes, or -1 for all cores"),
        "sweep.max_size": ((config.sweep.max_size or 0) >= 0, "0 or more"),
        "sweep.sample": (config.sweep.sample is None or config.sweep.sample >= 2, "2 or more"),
    }
    for key, (holds, wanted) in rules.items():
        if not holds:
            raise FairbenchError(f"{key} must be {wanted}.")
