"""A spec: the causal graph of a table and the roles of its columns."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from fairbench.graph import CausalGraph, as_names

if TYPE_CHECKING:
    from fairbench.adapt.adapter import FairAdapter


@dataclass(frozen=True)
class Spec:
    """The arguments of `FairAdapter` that describe the data, not the fit."""

    graph: CausalGraph
    protected: str | list[str]
    baseline: Any
    outcome: str
    resolvers: tuple[str, ...] = ()
    kinds: dict[str, Any] = field(default_factory=dict)
    transport: dict[str, str] = field(default_factory=dict)
    adaptation_parents: dict[str, list[str]] = field(default_factory=dict)

    @property
    def protected_columns(self) -> list[str]:
        """The protected columns, as a list even where there is one."""
        return as_names(self.protected)

    def adapter(self, **settings: Any) -> "FairAdapter":
        """An unfitted adapter; `settings` are further arguments, such as `engine` and `random_state`."""
        from fairbench.adapt.adapter import FairAdapter

        return FairAdapter(**(vars(self) | settings))

    def _as_plain_data(self) -> dict[str, Any]:
        return vars(self) | {"graph": self.graph.to_dict(), "confounded": self.graph.confounded}
