"""Fair data adaptation with quantile preservation, and a benchmark for fairness methods."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.2.0"

if TYPE_CHECKING:
    from fairbench.analysis.audit import audit
    from fairbench.analysis.checks import check_assumptions
    from fairbench.analysis.decomposition import decompose_gap
    from fairbench.analysis.intervals import twin_intervals
    from fairbench.analysis.sensitivity import sensitivity
    from fairbench.commands.compare import compare
    from fairbench.errors import FairbenchError, FairbenchWarning
    from fairbench.estimators.adapter import FairAdapter
    from fairbench.estimators.classifier import FairAdaptClassifier
    from fairbench.estimators.mixture_classifier import TwinMixtureClassifier
    from fairbench.estimators.mixture_regressor import TwinMixtureRegressor
    from fairbench.estimators.regressor import FairAdaptRegressor
    from fairbench.graph import CausalGraph

__all__ = [
    "CausalGraph",
    "FairAdaptClassifier",
    "FairAdaptRegressor",
    "FairAdapter",
    "FairbenchError",
    "FairbenchWarning",
    "TwinMixtureClassifier",
    "TwinMixtureRegressor",
    "audit",
    "check_assumptions",
    "compare",
    "decompose_gap",
    "sensitivity",
    "twin_intervals",
]

# Names load on first use, so that `import fairbench` and `fairbench --help` stay quick.
_HOMES = {
    "CausalGraph": "graph",
    "FairAdaptClassifier": "estimators.classifier",
    "FairAdaptRegressor": "estimators.regressor",
    "FairAdapter": "estimators.adapter",
    "FairbenchError": "errors",
    "FairbenchWarning": "errors",
    "TwinMixtureClassifier": "estimators.mixture_classifier",
    "TwinMixtureRegressor": "estimators.mixture_regressor",
    "audit": "analysis.audit",
    "check_assumptions": "analysis.checks",
    "compare": "commands.compare",
    "decompose_gap": "analysis.decomposition",
    "sensitivity": "analysis.sensitivity",
    "twin_intervals": "analysis.intervals",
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
