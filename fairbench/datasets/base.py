"""The two kinds of data: a fixed table, and a structural equation model that knows its counterfactuals."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from fairbench.adapt.draws import derive_seed
from fairbench.errors import FairbenchError
from fairbench.graph import CausalGraph
from fairbench.spec import Spec

Equation = Callable[[Mapping[str, np.ndarray], np.ndarray], Any]


@dataclass(frozen=True, eq=False)
class Dataset:
    """A table with a column for each variable of its spec, and for its weight. A binary outcome is 0 or 1."""

    frame: pd.DataFrame
    spec: Spec
    checksums: dict[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @property
    def X(self) -> pd.DataFrame:
        """The features, with the protected columns."""
        return self.frame.drop(columns=[name for name in (self.spec.outcome, self.spec.weight) if name is not None])

    @property
    def y(self) -> pd.Series:
        """The outcome."""
        return self.frame[self.spec.outcome]

    @property
    def sample_weight(self) -> pd.Series | None:
        """The sampling weights, if the spec names a column of them."""
        return None if self.spec.weight is None else self.frame[self.spec.weight]


class SEM(ABC):
    """A structural equation model. A subclass sets `graph`, `protected`, `baseline` and `outcome`, and `equations`."""

    graph: CausalGraph
    protected: str
    baseline: Any
    outcome: str

    @abstractmethod
    def equations(self) -> Mapping[str, Equation]:
        """For each variable, a function of its parents' values and of its own uniform noise."""

    @property
    def spec(self) -> Spec:
        """The graph and the roles."""
        return Spec(self.graph, self.protected, self.baseline, self.outcome)

    def sample(self, n: int, seed: int = 0) -> pd.DataFrame:
        """Draw `n` rows."""
        return self._solve(n, seed, {}, {})

    def counterfactual(
        self,
        n: int,
        seed: int = 0,
        level: Any = None,
        resolvers: Iterable[str] = (),
        adaptation_parents: Mapping[str, Iterable[str]] | None = None,
    ) -> pd.DataFrame:
        """The true twins of `sample(n, seed)`: the same noise, the resolvers held, the protected attribute set.

        `level` is the baseline by default. A variable in `adaptation_parents` sees its other parents as observed.
        """
        observed = self.sample(n, seed)
        held = {name: observed[name].to_numpy() for name in resolvers}
        held[self.protected] = np.full(n, self.baseline if level is None else level)
        seen_as_observed = {
            name: {parent: observed[parent].to_numpy() for parent in set(self.graph.parents(name)) - set(switched)}
            for name, switched in (adaptation_parents or {}).items()
        }
        return self._solve(n, seed, held, seen_as_observed).astype({self.protected: observed[self.protected].dtype})

    def _solve(
        self,
        n: int,
        seed: int,
        held: Mapping[str, np.ndarray],
        seen_as_observed: Mapping[str, Mapping[str, np.ndarray]],
    ) -> pd.DataFrame:
        equations = self.equations()
        values: dict[str, np.ndarray] = {}
        for name in self.graph.order:
            if name not in equations:
                raise FairbenchError(f"{type(self).__name__}.equations() has none for {name!r}. Add it.")
            parents = {parent: values[parent] for parent in self.graph.parents(name)}
            parents |= seen_as_observed.get(name, {})
            noise = np.random.default_rng([seed, derive_seed(name)]).random(n).clip(1e-16)
            try:
                values[name] = held[name] if name in held else np.asarray(equations[name](parents, noise))
            except KeyError as error:
                raise FairbenchError(
                    f"The equation for {name!r} reads {error}, which is not its parent. Add that edge to the graph."
                ) from error
        return pd.DataFrame(values)
