"""Keep a column's rules in its twins, by splitting it into what the rules settle and what they leave to a model.

Whether a cell is blank, and whether it follows a rule of some rows, are hidden 0/1 variables that are adapted just
before their column. Each variable, hidden or not, is settled in some rows; its `open_part` holds the other rows.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from fairbench.adapt.limits import Limit
from fairbench.adapt.variable import Encoded
from fairbench.columns.arrays import BoolArray, FloatArray
from fairbench.rules.quantity import Quantity
from fairbench.rules.rule import Blank, Computed, Sometimes


@dataclass(eq=False)
class Keeper:
    """`is_complete` says that the computed column is blank wherever its rule gives no value."""

    column: str
    quantity: Quantity | None
    computed: Computed | None = None
    is_complete: bool = False
    adapts_blanks: bool = False
    blank_rule: Blank | None = None
    cases: list[Sometimes] = field(default_factory=list)
    limits: list[Limit] = field(default_factory=list)
    constants: dict[str, float] = field(default_factory=dict)  # of open parts that had one value in training

    @property
    def blank(self) -> str:
        return f"({self.column} is blank)"

    @property
    def variables(self) -> list[str]:
        """In the order in which they are adapted."""
        return [*[self.blank] * self.adapts_blanks, *(f"({rule})" for rule in self.cases), self.column]

    @property
    def inputs(self) -> list[str]:
        """The other columns that it reads."""
        rules = filter(None, (self.computed, self.blank_rule, *self.cases))
        return [*(name for rule in rules for name in rule.inputs), *(n for each in self.limits for n in each.weights)]

    def open_part(self, name: str) -> str:
        """Its name holds all that it depends on, as fits to the same rows share their models by name."""
        settlers = [*filter(None, (self.computed, self.blank_rule)), *self.variables[: self.variables.index(name)]]
        if not settlers or (name == self.column and settlers[-1] == self.blank and not self.computed):
            return name
        return f"{name}, unless {'; '.join(map(str, settlers))}" + str(self.limits) * bool(self.cases)

    def hidden(self, data: Encoded, unseen: BoolArray | None) -> dict[str, FloatArray]:
        """The hidden variables and the open parts of real rows. NaN is left as it is, as an `unseen` level must be."""
        values, data = data[self.column], dict(data)
        is_left = np.isnan(values) & (not self.adapts_blanks or (False if unseen is None else unseen))
        found = {}
        for name, rule in zip(self.variables, [*[None] * self.adapts_blanks, *self.cases, None], strict=True):
            is_settled = self._ruled(name, data)[0]
            if name != self.column:
                holds = np.isnan(values) if rule is None else (rule.obeyed(data) == 1) & ~is_settled
                found[name] = data[name] = np.where(is_left, np.nan, holds)
            if self.open_part(name) != name:
                found[self.open_part(name)] = np.where(is_settled, np.nan, data[name])
        return found

    def settled(self, name: str, data: Encoded) -> tuple[BoolArray, FloatArray]:
        """The rows in which no model is asked for a variable, and its values there."""
        is_settled, values = self._ruled(name, data)
        if name in self.constants:
            return np.ones(len(values), dtype=bool), np.where(is_settled, values, self.constants[name])
        return is_settled, values

    def _ruled(self, name: str, data: Encoded) -> tuple[BoolArray, FloatArray]:
        values = np.full(len(data[self.column]), np.nan)
        is_taken = np.zeros(len(values), dtype=bool)
        for earlier in self.variables[: self.variables.index(name)]:
            is_taken |= data[earlier] == 1
        cases = {f"({rule})": rule for rule in self.cases}
        if name in cases:
            return is_taken | ~self._allows(cases[name].values(data), data), np.zeros(len(values))
        if name == self.column:
            values = values if self.computed is None else np.where(is_taken, np.nan, self.computed.values(data))
            for each, rule in cases.items():
                values = np.where(data[each] == 1, rule.values(data), values)
            return is_taken | ~np.isnan(values), values
        if self.blank_rule is not None:
            values = self.blank_rule.is_blank(data)
        if self.computed is not None and self.is_complete:
            values = np.where(np.isnan(self.computed.values(data)), 1, values)
        return ~np.isnan(values), values

    def _allows(self, values: FloatArray, data: Encoded) -> BoolArray:
        assert self.quantity is not None
        low, high = self.room(data)
        return (values >= low) & (values <= high) & ((values >= 0) | (self.quantity.lowest < 0))

    def room(self, data: Encoded) -> FloatArray:
        """The lowest and the highest value that each row may have."""
        assert self.quantity is not None
        room = np.outer([-np.inf, np.inf], np.ones(len(data[self.column])))
        for limit in self.limits:
            side, tighter = (0, np.maximum) if limit.sign > 0 else (1, np.minimum)
            room[side] = tighter(room[side], limit.values(data, self.quantity.step))
        return room


def with_hidden(keepers: Iterable[Keeper], data: Encoded, unseen: dict[str, BoolArray]) -> dict[str, FloatArray]:
    """Encoded rows, with all that the keepers add to them."""
    extended = dict(data)
    for keeper in keepers:
        if keeper.column in data:
            extended |= keeper.hidden(data, unseen.get(keeper.column))
    return extended
