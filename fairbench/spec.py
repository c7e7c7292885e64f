"""A spec: the causal graph of a table and the roles of its columns."""

from collections.abc import Container, Iterable
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import TYPE_CHECKING, Any

from fairbench.errors import FairbenchError
from fairbench.graph import CausalGraph, as_names

if TYPE_CHECKING:
    from fairbench.estimators.adapter import FairAdapter


@dataclass(frozen=True)
class Spec:
    """The arguments of `FairAdapter` that describe the data, not the fit, and the column of sampling weights."""

    graph: CausalGraph
    protected: str | list[str]
    baseline: Any
    outcome: str
    resolvers: tuple[str, ...] = ()
    kinds: dict[str, Any] = field(default_factory=dict)
    transport: dict[str, str] = field(default_factory=dict)
    adaptation_parents: dict[str, list[str]] = field(default_factory=dict)
    id_column: str | None = None
    _: KW_ONLY
    derived: dict[str, str] = field(default_factory=dict)
    find_rules: bool = True
    adapt_missing: bool = False
    weight: str | None = None

    def __post_init__(self) -> None:
        if self.weight is None:
            return
        roles: dict[str, Container[str | None]] = {
            "protected": self.protected_columns,
            "the outcome": [self.outcome],
            "the id": [self.id_column],
            "a variable of the graph": self.graph,
            "a resolver": self.resolvers,
            "under `kinds:`": self.kinds,
            "under `derived:`": self.derived,
        }
        for role, names in roles.items():
            if self.weight in names:
                raise FairbenchError(
                    f"{self.weight!r} is the weight and is also {role}. A weight says how many people a row stands "
                    "for, and is never a feature. Keep it in one of the two places."
                )

    @property
    def protected_columns(self) -> list[str]:
        """The protected columns, as a list even where there is one."""
        return as_names(self.protected)

    def adapter(self, **settings: Any) -> "FairAdapter":
        """An unfitted adapter; `settings` are further arguments, such as `engine` and `random_state`."""
        from fairbench.estimators.adapter import FairAdapter

        described = {key: value for key, value in vars(self).items() if key != "weight"}
        return FairAdapter(**(described | settings))


def with_resolvers(spec: Spec, resolvers: Iterable[str]) -> Spec:
    """A resolver keeps all of its parents' effects, so any adaptation parents that it had are dropped."""
    chosen = tuple(resolvers)
    kept = {name: parents for name, parents in spec.adaptation_parents.items() if name not in chosen}
    return replace(spec, resolvers=chosen, adaptation_parents=kept)


def spec_as_data(spec: Spec) -> dict[str, Any]:
    """The spec as lists and mappings, for keys and manifests."""
    # A key that an earlier release lacked is left out while unset, so that its runs still match new ones.
    unset: dict[str, Any] = {
        "id_column": None,
        "derived": {},
        "find_rules": True,
        "adapt_missing": False,
        "weight": None,
    }
    known = {key: value for key, value in vars(spec).items() if key not in unset or value != unset[key]}
    return known | {"graph": spec.graph.to_dict(), "confounded": spec.graph.confounded}
