"""Causal normalizing flows (Javaloy, Sánchez-Martín and Valera, 2023) as a competitor."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd

from fairbench.adapt.plan import Step
from fairbench.columns.arrays import BoolArray, FloatArray, IntArray
from fairbench.errors import FairbenchError
from fairbench.extras import require_extra
from fairbench.methods.twin_model import TwinModel, Values
from fairbench.methods.twin_rival import TwinRival
from fairbench.spec import Spec


class CausalFlow(TwinRival):
    """Twins from a normalizing flow that is autoregressive in the graph (Javaloy et al., 2023). Needs `[neural]`.

    The flow has one layer from values to noise, in which a variable sees only its parents, as its authors advise when
    the graph is known. It works on normal scores, with ties dequantised. A twin keeps the row's noise and is
    generated again in the other group, with the resolvers held. Unlike in the paper, a child sees its parents' values
    without the dequantisation noise, which tells it nothing.

    Parameters
    ----------
    estimator : the learner
    predictor, parity, draws : see `TwinRival`
    strength : 0 is the plain learner
    hidden : the widths of the layers in each variable's network
    steps : of the optimiser, on 256 rows each
    """

    needs_extra = "neural"
    uses_resolvers = True

    def __init__(
        self,
        estimator: Any,
        predictor: str = "mixture",
        strength: float = 1.0,
        parity: bool = True,
        draws: int = 8,
        hidden: Sequence[int] = (32, 32),
        steps: int = 250,
        random_state: int | None = None,
    ) -> None:
        self.estimator = estimator
        self.predictor = predictor
        self.strength = strength
        self.parity = parity
        self.draws = draws
        self.hidden = hidden
        self.steps = steps
        self.random_state = random_state

    def fit(self, X: pd.DataFrame, y: pd.Series, spec: Spec) -> Self:
        require_extra(self.needs_extra, "causal_flow")
        return super().fit(X, y, spec)

    def _twin_model(self) -> tuple[type[TwinModel], dict[str, Any]]:
        if not isinstance(self.steps, int) or self.steps < 1:
            raise FairbenchError(f"steps must be a whole number of at least 1, not {self.steps!r}.")
        if not isinstance(self.hidden, Sequence) or not all(isinstance(n, int) and n > 0 for n in self.hidden):
            raise FairbenchError(f"hidden lists the layers' widths, such as [32,32]. It is {self.hidden!r}.")
        return FlowTwins, {"hidden": tuple(self.hidden), "steps": self.steps}


class FlowTwins(TwinModel):
    """Abduction, action and prediction, one variable at a time."""

    def __init__(self, X: pd.DataFrame, y: pd.Series, hidden: Sequence[int], steps: int, **shared: Any) -> None:
        self.hidden, self.steps = hidden, steps
        super().__init__(X, y, **shared)

    def _fit(self, values: Values, groups: IntArray) -> None:
        from fairbench.neural.spline_flow import SplineFlow

        inputs, rng = self._inputs(values, groups), np.random.default_rng(self.seed)
        self._owners = [name for name, block in inputs.items() for _ in block.T]
        steps = {step.variable: step for step in self.plan.steps}
        parents, switched = zip(*(self._causes_of(steps[name]) for name in self.moved), strict=True)
        self._switched = [self._columns(names) for names in switched]

        def draw(rows: np.ndarray) -> FloatArray:
            return np.array(
                [self.margins[name].scores(values[name][rows], rng.random(len(rows))) for name in self.moved]
            )

        causes, mask = np.hstack(list(inputs.values())), np.array([self._columns(names) for names in parents])
        self._flow = SplineFlow(causes, mask, draw, hidden=self.hidden, steps=self.steps, seed=self.seed)

    def _move(self, values: Values, scores: Values, source: int, target: int) -> Values:
        n_draws, n_rows = scores[self.moved[0]].shape
        observed, in_target = (
            np.hstack(list(self._inputs(values, np.full(n_rows, group)).values())) for group in (source, target)
        )
        world, twins = np.tile(in_target, (n_draws, 1, 1)), {}
        for j, name in enumerate(self.moved):
            noise = self._flow.noise(j, np.nan_to_num(scores[name]), observed)
            moved = self._flow.scores(j, noise, np.where(self._switched[j], world, observed))
            # A value that training lacked lies between two steps, and rounding alone must not move it to one of them.
            stays = np.isnan(values[name]) | np.isclose(moved, scores[name], rtol=0, atol=1e-8)
            twins[name] = np.where(stays, values[name], self.margins[name].values_at(moved))
            world[..., self._columns({name})] = self.margins[name].inputs(twins[name])
        return twins

    def _causes_of(self, step: Step) -> tuple[set[str], set[str]]:
        """A variable's causes, and those of them that it sees at their twin values."""
        parents, switched = set(step.conditioning), set(step.switched)
        if self.plan.outcome not in parents:
            return parents, switched
        # New rows lack the outcome, so all that comes earlier stands in for it.
        earlier = set(self.plan.order[: self.plan.order.index(step.variable)])
        return earlier, switched | (earlier - parents if self.plan.outcome in switched else set())

    def _inputs(self, values: Values, groups: IntArray) -> Values:
        """Each variable as a cause, in one column or several."""
        codes = self.groups.column_codes(groups)
        levels = {name: np.eye(len(column.levels or ()))[codes[name]] for name, column in self.groups.columns.items()}
        return levels | {name: margin.inputs(values[name]) for name, margin in self.margins.items()}

    def _columns(self, names: set[str]) -> BoolArray:
        return np.array([owner in names for owner in self._owners])
