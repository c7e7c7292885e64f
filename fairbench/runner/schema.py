"""Every config key, with its type and default, so that a typo is an error."""

from dataclasses import dataclass, field
from typing import Any

from fairbench.errors import FairbenchError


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
    reference: str | None = None  # by default the first method
    engine: str = "auto"
    resolvers: list[str] | None = None  # by default the dataset's own
    sweep: Sweep = field(default_factory=Sweep)
    repeats: int = 10
    seed: int = 0
    test_size: float = 0.25  # for tables
    n_train: int = 5_000  # for structural equation models
    n_test: int = 5_000
    executor: dict[str, Any] = field(default_factory=dict)
    n_jobs: int = -1
    output: str | None = None


def as_plain_data(config: Config) -> dict[str, Any]:
    """The config for the manifest. An object passed from Python is named by its class."""

    def plain(value: Any) -> Any:
        if isinstance(value, Config | Sweep | dict):
            return {key: plain(entry) for key, entry in (value if isinstance(value, dict) else vars(value)).items()}
        return value if isinstance(value, str | int | float | list | None) else f"<{type(value).__name__}>"

    return plain(config)


def check_ranges(config: Config) -> None:
    """Refuse numbers that have the right type and no meaning."""
    rules = {
        "repeats": (1 <= config.repeats <= 10_000, "between 1 and 10,000"),
        "seed": (config.seed >= 0, "0 or more"),
        "test_size": (0 < config.test_size < 1, "a share between 0 and 1"),
        "n_train": (50 <= config.n_train <= 10_000_000, "between 50 and 10,000,000"),
        "n_test": (50 <= config.n_test <= 10_000_000, "between 50 and 10,000,000"),
        "n_jobs": (config.n_jobs != 0, "a number of processes, or -1 for all cores"),
        "sweep.max_size": ((config.sweep.max_size or 0) >= 0, "0 or more"),
        "sweep.sample": (config.sweep.sample is None or config.sweep.sample >= 2, "2 or more"),
    }
    for key, (holds, wanted) in rules.items():
        if not holds:
            raise FairbenchError(f"{key} must be {wanted}.")
