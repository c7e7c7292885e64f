"""Which variables are adapted, given what, and which of those are read at their twin values."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import networkx as nx

from fairbench.columns.kinds import alphabetical
from fairbench.columns.rows import Roles
from fairbench.errors import FairbenchError, listing
from fairbench.graph import CausalGraph, as_names, confounded_component, in_order, require_variables


@dataclass(frozen=True)
class Step:
    """Adapt `variable` given `conditioning`, of which `switched` take their twin values and the rest stay.

    It moves where one of its `causes` has. A variable with rules belongs to a `column`, and its model is for the
    variable `modelled`, which holds the rows that they leave open: None if there are none.
    """

    variable: str
    conditioning: tuple[str, ...]
    switched: frozenset[str] = frozenset()
    siblings: tuple[str, ...] = ()  # further parents, at their twin values, that the data ask for
    causes: frozenset[str] = frozenset()
    column: str | None = None
    modelled: str | None = None

    @property
    def needs_model(self) -> bool:
        return self.column is None or self.modelled is not None


class Plan:
    """The checked roles of a graph's variables, and the steps of the adaptation in causal order."""

    def __init__(
        self,
        graph: CausalGraph,
        protected: str | Iterable[str],
        outcome: str | None = None,
        resolvers: Iterable[str] | None = None,
        adaptation_parents: Mapping[str, Iterable[str]] | None = None,
    ) -> None:
        self.graph, self.protected, self.outcome = graph, tuple(as_names(protected)), outcome
        if not self.protected or len(set(self.protected)) < len(self.protected):
            raise FairbenchError("`protected` must name a column, or several different ones.")
        require_variables(graph, self.protected, "protected attribute")
        require_variables(graph, as_names(outcome), "outcome")
        if outcome in self.protected:
            raise FairbenchError(f"{outcome!r} is both protected and the outcome. Choose another for one of them.")
        self.roles = Roles(graph.order, self.protected, outcome)
        self.descendants = graph.descendants(self.protected)
        self.resolvers = self._adaptable(as_names(resolvers), "resolver")
        self._adaptation_parents = self._parent_sets(adaptation_parents or {})
        self.order = self._order()
        self.steps: list[Step] = []
        changing = set(self.protected)
        for name in self.order:
            if name in self.descendants and changing & self._adaptation_parents[name]:
                self.steps.append(self._step(name, changing))
                changing.add(name)

    @property
    def adapted(self) -> tuple[str, ...]:
        """The variables that can change, in graph order."""
        return in_order(self.graph, (step.variable for step in self.steps))

    @property
    def effective_resolvers(self) -> tuple[str, ...]:
        """The resolvers that would otherwise change. Two sets that agree here adapt the same variables."""
        changing = {*self.protected, *self.adapted}
        return tuple(name for name in self.resolvers if changing & set(self.graph.parents(name)))

    @property
    def keeps_some_effect(self) -> bool:
        """Whether any effect of the protected attribute is declared fair and left in the data."""
        return any(self._adaptation_parents[name] != set(self.graph.parents(name)) for name in self.descendants)

    def conditioning(self, name: str) -> tuple[str, ...]:
        """A variable's parents, and the earlier members of its confounded component with their parents."""
        component = self._component(name)
        parents = {parent for member in component for parent in self.graph.parents(member)}
        return tuple(sorted((component | parents) - {name}, key=alphabetical))

    def outcome_blanket(self) -> tuple[str, ...] | None:
        """What predicts the outcome, if some step needs the outcome's value and new rows must have it drawn."""
        if self.outcome is None or not any(self.outcome in step.conditioning for step in self.steps):
            return None
        blanket = set(self.conditioning(self.outcome))
        for name in self.order:
            if self.outcome in (conditioning := self.conditioning(name)):
                blanket |= {name, *conditioning}
        return tuple(sorted(blanket - {self.outcome}, key=alphabetical))

    def _component(self, name: str) -> set[str]:
        return confounded_component(self.graph, name, among=self.order[: self.order.index(name)])

    def _adaptable(self, names: list[str], role: str) -> tuple[str, ...]:
        require_variables(self.graph, names, role)
        for name in names:
            if name not in self.descendants:
                raise FairbenchError(
                    f"The {role} {name!r} is not a descendant of {listing(map(repr, self.protected))}, "
                    f"so it is never adapted. Descendants: {listing(self.descendants)}."
                )
        return in_order(self.graph, names)

    def _parent_sets(self, given: Mapping[str, Iterable[str]]) -> dict[str, set[str]]:
        sets = {name: set(self.graph.parents(name)) for name in self.graph.order}
        for name in self._adaptable(list(given), "variable with adaptation parents"):
            chosen = as_names(given[name])
            if name in self.resolvers and chosen:
                raise FairbenchError(f"{name!r} is a resolver and also has adaptation parents. Keep one of the two.")
            if strangers := [parent for parent in chosen if parent not in sets[name]]:
                raise FairbenchError(
                    f"The adaptation parent {strangers[0]!r} is not a parent of {name!r}. "
                    f"Parents: {listing(self.graph.parents(name))}."
                )
            sets[name] = set(chosen)
        return sets | {name: set() for name in (*self.resolvers, *self.protected)}

    def _order(self) -> tuple[str, ...]:
        # Non-descendants go first, so that twins stay in line with what they are confounded with. Resolvers and
        # the outcome go as late as they can, so that few variables condition on them. Names break ties, so that
        # the way in which a graph was written down changes no result.
        rank = {
            name: (name == self.outcome, name in self.descendants, name in self.resolvers, alphabetical(name))
            for name in self.graph.order
        }
        return tuple(nx.lexicographical_topological_sort(self.graph.to_networkx(), key=rank.get))

    def _step(self, name: str, changing: set[str]) -> Step:
        """Each member of the component needs its parents as its own equation sees them in the twin world."""
        at_twin: dict[str, str] = {}
        as_observed: dict[str, str] = {}
        for member in in_order(self.graph, self._component(name)):
            if member != name:
                # A protected member only stands in for the hidden cause, which the intervention leaves alone.
                (as_observed if member in self.protected else at_twin)[member] = member
            for parent in self.graph.parents(member):
                (at_twin if parent in self._adaptation_parents[member] else as_observed)[parent] = member
        for clash in in_order(self.graph, changing & at_twin.keys() & as_observed.keys()):
            held, moved = as_observed[clash], at_twin[clash]
            raise FairbenchError(
                f"The adaptation is not identifiable: confounding edges join {held!r} and {moved!r}, so data cannot "
                f"tell the effect of {clash!r} on {moved!r} from their hidden common cause. "
                "Measure that cause and add it to the graph, or drop the confounding edge or the resolver."
            )
        switched = frozenset(changing & at_twin.keys())
        return Step(name, self.conditioning(name), switched, causes=switched.intersection(self.graph.parents(name)))
