"""One step of the adaptation in some rows: what the rules settle, and what is asked of the variable's model."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from fairbench.adapt.couplings import draw_quantile, loosen
from fairbench.adapt.keepers import Keeper
from fairbench.adapt.limits import Room
from fairbench.adapt.plan import Step
from fairbench.adapt.variable import Encoded, VariableModel
from fairbench.columns.arrays import BoolArray, FloatArray, IntArray

_TAIL = 0.002


@dataclass(frozen=True)
class Move:
    """The rows that a model is asked about, with their parents before and after.

    A person `is_fresh` if a rule settled their value and none settles their twin's. They have no quantile, so the
    twin may have any.
    """

    model: VariableModel
    which: IntArray
    source: FloatArray
    target: FloatArray
    values: FloatArray
    keys: IntArray
    is_fresh: BoolArray
    room: Room | None

    def drawn(self, draw: FloatArray, zero_one: bool) -> FloatArray:
        """One twin for each row."""
        couple = self.model.zero_one_twins if zero_one else self.model.monotone_twins
        twins = couple(self.source, self.target, self.values, draw, self.keys)
        rows = np.flatnonzero(self.is_fresh | (self.room is not None and not zero_one))
        if len(rows):
            levels = self.model.levels(self.source[rows], self.values[rows], draw[rows], self.keys[rows])
            twins[rows] = self.within_rules(twins[rows], rows, np.where(self.is_fresh[rows], draw[rows], levels))
        return self.mended(twins[:, None])[:, 0]

    def loosened(self, draw: FloatArray, noise: FloatArray, correlation: float, zero_one: bool) -> FloatArray:
        """One twin for each row, whose rank among the values that rules allow only correlates with the person's."""
        model, whole = self.model, np.array([[0.0], [1.0]])
        ends = [whole, whole] if self.room is None else self.room.ends(model, self.source, self.target, self.keys)
        (low, high), (new_low, new_high) = ends
        ranks = (model.levels(self.source, self.values, draw, self.keys) - low) / np.maximum(high - low, 1e-12)
        ranks = np.where(self.is_fresh, draw, ranks)
        # The 0/1 transport has no ranks, so there a share of the twins is drawn anew.
        ranks = np.minimum(noise / (1 - correlation), 1) if zero_one else loosen(ranks, noise, correlation)
        twins = self._at(np.arange(len(draw)), new_low + ranks * (new_high - new_low))
        twins = self.mended(twins[:, None])[:, 0]
        return np.where(ranks < 1, twins, self.drawn(draw, zero_one)) if zero_one else twins

    def rescaled(self, rows: IntArray, *levels: FloatArray) -> list[FloatArray]:
        """These rows' quantiles as their twins' quantiles."""
        if self.room is None:
            return list(levels)
        return self.room.take(rows).rescale(self.model, self.source[rows], self.target[rows], self.keys[rows], *levels)

    def within_rules(self, twins: FloatArray, rows: IntArray, levels: FloatArray) -> FloatArray:
        """`twins` are at these quantiles, with no regard to rules. Replace those whose quantile is another."""
        (wanted,), is_continuous = self.rescaled(rows, levels), self.model.column.support is None
        is_far_out = is_continuous & (np.minimum(levels, 1 - levels) < _TAIL)  # the model carries those over
        redo = np.flatnonzero(self.is_fresh[rows] | ((np.abs(wanted - levels) > 1e-4) & ~is_far_out))
        rows, twins = rows[redo], twins.copy()
        twins[redo] = self._at(rows, wanted[redo])
        return twins

    def _at(self, rows: IntArray, levels: FloatArray) -> FloatArray:
        """The values at these quantiles under the twins' parents."""
        is_continuous = self.model.column.support is None
        levels = np.clip(levels, _TAIL, 1 - _TAIL) if is_continuous else draw_quantile(*[levels] * 3)
        valid = self.model.column.make_valid if is_continuous else self.model.keeping_excess
        return valid(self.model.values(self.target[rows], levels, self.keys[rows]), self.values[rows])

    def mended(self, twins: FloatArray) -> FloatArray:
        """Each row's twins, none of them out of bounds."""
        if self.room is None:
            return twins
        rows, values = np.arange(len(twins)).repeat(twins.shape[1]), np.where(self.is_fresh, np.nan, self.values)
        return self.room.take(rows).mend(twins.ravel(), values[rows]).reshape(twins.shape)


def begin_step(
    step: Step,
    model: VariableModel | None,
    keeper: Keeper | None,
    block: IntArray,
    worlds: tuple[Encoded, Encoded],
    keys: IntArray,
    all_move: bool = False,
) -> Move | None:
    """Write the twins that rules settle, and return the other rows in which a parent has changed, or all of them."""
    name, (observed, twins) = step.variable, worlds
    causes = sorted(step.causes, key=lambda cause: model is None or cause not in model.protected)  # the surest first
    is_moved, is_known = _any_differs(causes, block, observed, twins) | all_move, ~np.isnan(observed[name][block])
    room = None
    if keeper is None:
        which = block[is_moved & is_known]
    else:
        inputs = [*keeper.inputs, *keeper.variables[: keeper.variables.index(name)]]
        before, after = ({each: side[each][block] for each in (*inputs, keeper.column)} for side in worlds)
        if keeper.adapts_blanks:
            is_known = ~np.isnan(observed[keeper.blank][block])
        has_new_input = _any_differs(inputs, block, observed, twins) & is_known
        is_settled, values = keeper.settled(name, after)
        twins[name][block[is_settled & has_new_input]] = values[is_settled & has_new_input]
        is_open = (is_moved | has_new_input) & is_known & ~is_settled
        which = block[is_open]
        if keeper.limits and name == keeper.column:
            assert keeper.quantity is not None
            room = Room(keeper.room(before), keeper.room(after), keeper.quantity).take(np.flatnonzero(is_open))
    if model is None:
        return None
    values, column = observed[model.column.name][which], model.column
    in_twin_world = {name: observed[name] for name in step.conditioning}
    in_twin_world |= {parent: twins[parent] for parent in (*step.switched, *step.siblings)}
    source, target = model.parents(observed, which), model.parents(in_twin_world, which)
    is_fresh, is_asked = np.isnan(values), model.differ(source, target) | all_move
    if room is not None:
        room = room.of_people(values)
        is_asked |= (room.own != room.twins).any(axis=0)
    rows = np.flatnonzero(is_asked | is_fresh)
    values = np.where(is_fresh, column.highest if column.support is None else column.support[0], values)
    which, room = which[rows], room and room.take(rows)
    return Move(model, which, source[rows], target[rows], values[rows], keys[which], is_fresh[rows], room)


def differs(observed: FloatArray, twins: FloatArray) -> BoolArray:
    return (observed != twins) & ~(np.isnan(observed) & np.isnan(twins))


def _any_differs(names: Iterable[str], block: IntArray, observed: Encoded, twins: Encoded) -> BoolArray:
    changed = np.zeros(len(block), dtype=bool)
    for name in names:
        rest = block[~changed]
        changed[~changed] = differs(observed[name][rest], twins[name][rest])
        if changed.all():
            break
    return changed
