"""Fair data adaptation with quantile preservation, and a benchmark for fairness methods."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from fairbench.adapt.adapter import FairAdapter
    from fairbench.adapt.classifier import FairAdaptClassifier
    from fairbench.adapt.intervals import twin_intervals
    from fairbench.adapt.regressor import FairAdaptRegressor
    from fairbench.checks import check_assumptions
    from fairbench.errors import FairbenchError, FairbenchWarning
    from fairbench.graph import CausalGraph
    from fairbench.runner.api import compare

__all__ = [
    "CausalGraph",
    "FairAdaptClassifier",
    "FairAdaptRegressor",
    "FairAdapter",
    "FairbenchError",
    "FairbenchWarning",
    "check_assumptions",
    "compare",
    "twin_intervals",
]

# Names load on first use, so that `import fairbench` and `fairbench --help` stay quick.
_HOMES = {
    "CausalGraph": "graph",
    "FairAdaptClassifier": "adapt.classifier",
    "FairAdaptRegressor": "adapt.regressor",
    "FairAdapter": "adapt.adapter",
    "FairbenchError": "errors",
    "FairbenchWarning": "errors",
    "check_assumptions": "checks",
    "compare": "runner.api",
    "twin_intervals": "adapt.intervals",
}
_PUBLIC_MODULES = ("datasets", "engines", "metrics")


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"fairbench.{_HOMES[name]}"), name)
    if name in _PUBLIC_MODULES:
        return import_module(f"fairbench.{name}")
    raise AttributeError(f"module 'fairbench' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *_PUBLIC_MODULES, "__version__"]
