"""Causal normalizing flows (Javaloy, Sánchez-Martín and Valera, 2023) as a competitor."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd

from fairbench.columns.arrays import FloatArray, IntArray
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
        draws: int = 16,
        hidden: Sequence[int] = (32, 32),
        steps: int = 300,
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

        self._parents, self._switched = {}, {}
        for step in self.plan.steps:
            name, parents, switched = step.variable, set(step.conditioning), set(step.switched)
            if self.plan.outcome in parents:  # new rows lack it, so all that comes earlier stands in for it
                earlier = set(self.plan.order[: self.plan.order.index(name)])
                switched |= earlier - parents if self.plan.outcome in switched else set()
                parents = earlier
            self._parents[name], self._switched[name] = parents, switched
        rng = np.random.default_rng(self.seed)

        def draw(rows: np.ndarray) -> FloatArray:
            return np.column_stack(
                [self.margins[name].scores(values[name][rows], rng.random(len(rows))) for name in self.moved]
            )

        inputs, codes = self._inputs(values), self.groups.column_codes(groups)
        causes = [self._causes(name, inputs, codes, len(groups)) for name in self.moved]
        self._flow = SplineFlow(causes, draw, self.hidden, self.steps, self.seed)

    def _move(self, values: Values, scores: Values, source: int, target: int) -> Values:
        n = len(values[self.moved[0]])
        inputs, codes = self._inputs(values), self.groups.column_codes(np.full(n, source))
        twin_inputs, twin_codes, twins = dict(inputs), self.groups.column_codes(np.full(n, target)), {}
        for j, name in enumerate(self.moved):
            noise = self._flow.noise(j, np.nan_to_num(scores[name]), self._causes(name, inputs, codes, n))
            switched = self._switched[name]
            causes = self._causes(name, _mixed(inputs, twin_inputs, switched), _mixed(codes, twin_codes, switched), n)
            moved = self.margins[name].values_at(self._flow.scores(j, noise, causes))
            twins[name] = np.where(np.isnan(values[name]), np.nan, moved)
            twin_inputs[name] = self.margins[name].inputs(twins[name])
        return twins

    def _inputs(self, values: Values) -> Values:
        return {name: margin.inputs(values[name]) for name, margin in self.margins.items()}

    def _causes(self, name: str, inputs: Values, codes: dict[str, IntArray], n: int) -> FloatArray:
        """A variable's parents side by side. There is a leading axis of draws once any of them has one."""
        blocks = [np.ones((n, 1))] + [block for parent, block in inputs.items() if parent in self._parents[name]]
        for parent, column in self.groups.columns.items():
            if parent in self._parents[name]:
                blocks.append(np.eye(len(column.levels or ()))[codes[parent]])
        rows = np.broadcast_shapes(*(block.shape[:-1] for block in blocks))
        return np.concatenate([np.broadcast_to(block, (*rows, block.shape[-1])) for block in blocks], axis=-1)


def _mixed(observed: dict[str, Any], twin: dict[str, Any], switched: set[str]) -> dict[str, Any]:
    return {name: twin[name] if name in switched else own for name, own in observed.items()}
