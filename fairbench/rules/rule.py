"""The kinds of rule. Each reads encoded rows, tells which of them obey it, and can be put in words."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fairbench.columns.arrays import FloatArray, IntArray
from fairbench.columns.kinds import Column
from fairbench.errors import listing
from fairbench.rules.formula import Formula, quoted
from fairbench.rules.quantity import Quantity

Data = Mapping[str, FloatArray]


@dataclass(frozen=True, eq=False)
class Rule(ABC):
    """What `inputs` say about `column`."""

    kind: ClassVar[str]
    column: str
    inputs: tuple[str, ...]

    @abstractmethod
    def obeyed(self, data: Data) -> FloatArray:
        """1 or 0 for each row, and NaN where the rule says nothing."""

    @abstractmethod
    def __str__(self) -> str: ...

    def share(self, data: Data) -> float:
        """Of the rows that it speaks of, those that obey it."""
        obeyed = self.obeyed(data)
        return float(np.nanmean(obeyed)) if not np.isnan(obeyed).all() else np.nan


class Computed(Rule):
    """The inputs give the column's value."""

    kind = "computed"

    @abstractmethod
    def values(self, data: Data) -> FloatArray:
        """The column's encoded values, and NaN where the inputs do not give one."""

    def obeyed(self, data: Data) -> FloatArray:
        values = self.values(data)
        return np.where(np.isnan(values + data[self.column]), np.nan, values == data[self.column])


@dataclass(frozen=True, eq=False)
class Arithmetic(Computed):
    """`otherwise` is what the table has where the formula has no result, as after a division by zero."""

    formula: Formula
    quantities: Mapping[str, Quantity]
    otherwise: float = np.nan
    is_declared: bool = False
    is_rounded: bool = True
    jitter: float = 0.0  # how far the table's own last digits are from the formula's, relative to their size

    def exact(self, data: Data) -> FloatArray:
        """The result before rounding."""
        numbers = self._numbers(data)
        values = self.formula(numbers)
        return np.where(np.isnan(values) & ~np.isnan(sum(numbers.values())), self.otherwise, values)

    def values(self, data: Data) -> FloatArray:
        own, exact = self.quantities[self.column], self.exact(data)
        rounded = own.encoded(exact)
        # A sum of cents is on their grid with no rounding. If a twin's input leaves the grid, so does the sum.
        must_round = self.is_rounded or own.step >= 1 or not own.is_plain
        values = rounded if must_round else np.where(np.isclose(rounded, exact, 1e-6, 1e-12), rounded, exact)
        return own.as_seen(values, self.jitter) if self.jitter else values

    def misses(self, data: Data, rounded_inputs: bool = True) -> FloatArray:
        """How far each row is from the formula, beyond what the precision of the inputs explains."""
        numbers, exact, own = self._numbers(data), self.exact(data), self.quantities[self.column]
        given = own.numbers(data[self.column])
        slack = own.noise(given)
        for name, values in numbers.items():
            doubt = self.quantities[name].doubt if rounded_inputs else self.quantities[name].noise
            nudged = self.formula(numbers | {name: values + doubt(values)})
            slack = slack + np.minimum(np.nan_to_num(np.abs(nudged - exact)), own.spread / 20)
        return np.maximum(np.abs(given - exact) - slack, 0)

    def obeyed(self, data: Data, rounded_inputs: bool = True) -> FloatArray:
        own, misses = self.quantities[self.column], self.misses(data, rounded_inputs)
        # Estimated weights are a little off, which tips a fine grid's rounding.
        room = own.rounding(own.numbers(data[self.column])) * (1.2 if own.step < own.spread / 5 else 1)
        return np.where(np.isnan(misses), np.nan, misses <= room)

    def near_misses(self, data: Data) -> float:
        """The share of rows that obey it only with some allowance: its inputs as they stand give another value."""
        own = self.quantities[self.column]
        is_off = self.misses(data, rounded_inputs=False) > own.rounding(own.numbers(data[self.column]))
        obeys = self.obeyed(data) == 1
        return float(is_off[obeys].mean()) if obeys.any() else 0.0

    def has_gaps(self, data: Data) -> bool:
        """Whether it has no result, as for the log of zero, in a row that has all of its cells."""
        is_whole = ~np.isnan(sum(data[name] for name in (self.column, *self.inputs)))
        return bool(np.isnan(self.exact(data)[is_whole]).any())

    def _numbers(self, data: Data) -> dict[str, FloatArray]:
        return {name: self.quantities[name].numbers(data[name]) for name in self.inputs}

    def __str__(self) -> str:
        return f"{quoted(self.column)} = {self.formula.text}"


class Sometimes(Arithmetic):
    """The formula gives the column's value in some rows, and the others are free."""

    kind = "some rows"

    def obeyed(self, data: Data, rounded_inputs: bool = False) -> FloatArray:
        return super().obeyed(data, rounded_inputs)  # with room for rounded inputs, near misses would count

    def __str__(self) -> str:
        return f"{super().__str__()} in some rows"


@dataclass(frozen=True, eq=False)
class Bands(Computed):
    """The input is cut into stretches, each with one value. A cut is the first value of the stretch above it."""

    cuts: FloatArray
    results: FloatArray
    words: str

    def values(self, data: Data) -> FloatArray:
        source = data[self.inputs[0]]
        return np.where(np.isnan(source), np.nan, self.results[np.searchsorted(self.cuts, source, side="right")])

    def __str__(self) -> str:
        return self.words


@dataclass(frozen=True, eq=False)
class Lookup(Computed):
    """Each of the input's `codes` goes with one value."""

    codes: FloatArray
    results: FloatArray

    def values(self, data: Data) -> FloatArray:
        at = np.minimum(np.searchsorted(self.codes, data[self.inputs[0]]), len(self.codes) - 1)
        return np.where(self.codes[at] == data[self.inputs[0]], self.results[at], np.nan)

    def __str__(self) -> str:
        return f"{quoted(self.inputs[0])} determines {quoted(self.column)}"


@dataclass(frozen=True, eq=False)
class Bound(Rule):
    """The column is on one side of its input: above it if `sign` is 1, and below it if -1."""

    kind = "bound"
    sign: int
    is_strict: bool

    def obeyed(self, data: Data) -> FloatArray:
        gaps = self.sign * (data[self.column] - data[self.inputs[0]])
        return np.where(np.isnan(gaps), np.nan, gaps > 0 if self.is_strict else gaps >= 0)

    def __str__(self) -> str:
        sides = ("above", "below") if self.is_strict else ("at least", "at most")
        return f"{quoted(self.column)} is {sides[self.sign < 0]} {quoted(self.inputs[0])}"


@dataclass(frozen=True, eq=False)
class States:
    """A column's few values, the two sides of a `cut`, or else zero and not zero. Then blank, and any new value."""

    column: Column
    cut: float | None = None

    @property
    def names(self) -> list[str]:
        if self.cut is not None:
            known = [f"below {self.cut:.10g}", f"at least {self.cut:.10g}"]
        elif self.column.support is None:
            known = ["0", "not 0"]
        else:
            known = [label(self.column, code) for code in self.column.support]
        return [*known, "blank", "new"]

    def of(self, data: Data) -> IntArray:
        values, support = data[self.column.name], self.column.support
        if self.cut is not None or support is None:
            return np.where(np.isnan(values), 2, values != 0 if self.cut is None else values >= self.cut)
        at = np.minimum(np.searchsorted(support, values), len(support) - 1)
        return np.where(np.isnan(values), len(support), np.where(support[at] == values, at, len(support) + 1))


@dataclass(frozen=True, eq=False)
class Blank(Rule):
    """In some of the input's states the column is always blank (1), and in some never (0). The rest are NaN."""

    kind = "blank"
    states: States
    verdicts: FloatArray

    def is_blank(self, data: Data) -> FloatArray:
        return self.verdicts[self.states.of(data)]

    def obeyed(self, data: Data) -> FloatArray:
        is_blank = self.is_blank(data)
        return np.where(np.isnan(is_blank), np.nan, is_blank == np.isnan(data[self.column]))

    def __str__(self) -> str:
        clauses = [
            f"{verb} where {quoted(self.inputs[0])} is {_either([self.states.names[i] for i in chosen])}"
            for verb, verdict in (("filled", 0), ("blank", 1))
            if len(chosen := np.flatnonzero(self.verdicts == verdict))
        ]
        return f"{quoted(self.column)} is {', and '.join(clauses)}"


def label(column: Column, encoded: float) -> str:
    """A value as the table has it."""
    return f"{encoded:.10g}" if column.levels is None else str(column.levels[int(encoded)])


def _either(names: list[str]) -> str:
    return " or ".join(names) if len(names) < 4 else f"one of {listing(names, 6)}"
