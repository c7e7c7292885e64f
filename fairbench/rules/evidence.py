"""The rows in which rules are looked for, and how many of them it takes to believe one."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np

from fairbench.columns.arrays import FloatArray
from fairbench.columns.kinds import Column
from fairbench.rules.formula import Formula
from fairbench.rules.quantity import Quantity, holds_numbers
from fairbench.rules.rule import Arithmetic, Data

_MOST_ROWS = 20_000
TYPOS = 0.02  # the share of rows that may break a formula
NEAR_MISSES = 0.002  # the share in which an exact formula may tip the rounding
_LAST_DIGITS = 1e-6
_NATS = 50  # of surprise: what 72 tosses of a coin hold
_Rule = TypeVar("_Rule", bound=Arithmetic)


class Evidence:
    """`columns` are in causal order. Rules are screened on the first rows of `sample`, which is shuffled."""

    def __init__(self, columns: Mapping[str, Column], data: Data) -> None:
        self.columns, self.data = columns, data
        size = len(next(iter(data.values())))
        rows = np.random.default_rng(0).permutation(size)[:_MOST_ROWS]
        self.sample, self.size = {name: data[name][rows] for name in columns}, len(rows)
        self.quantities = {
            name: Quantity(column, self.sample[name]) for name, column in columns.items() if holds_numbers(column)
        }
        self.position = {name: i for i, name in enumerate(columns)}

    def head(self, count: int) -> dict[str, FloatArray]:
        return {name: values[:count] for name, values in self.sample.items()}

    def numbers(self, names: Iterable[str], count: int) -> FloatArray:
        """A matrix of the first rows."""
        return np.column_stack([self.quantities[name].numbers(self.sample[name][:count]) for name in names])

    def rule(self, kind: type[_Rule], column: str, formula: Formula, is_declared: bool = False) -> _Rule:
        quantities = {name: self.quantities[name] for name in (column, *formula.inputs)}
        numbers = {name: quantity.numbers(self.sample[name]) for name, quantity in quantities.items()}
        stand_ins = np.unique(numbers[column][np.isnan(formula(numbers)) & ~np.isnan(sum(numbers.values()))])
        otherwise = float(stand_ins[0]) if len(stand_ins) == 1 else np.nan
        rule = kind(column, formula.inputs, formula, quantities, otherwise, is_declared)
        rows, own = self.head(1_000), quantities[column]
        rule = replace(rule, is_rounded=bool(np.mean(rule.misses(rows, rounded_inputs=False) > 0) > TYPOS))
        errors = np.abs(rule.values(rows) - rows[column]) / (np.abs(rows[column]) + (own.spread or 1))
        return replace(rule, jitter=2 * float(errors[errors < _LAST_DIGITS].max(initial=0)) * own.is_plain)


def unusual(values: FloatArray) -> int:
    """The rows that do not have the commonest value. Any rule gets those that do right."""
    return len(values) - int(np.unique(values, return_counts=True)[1].max(initial=0))


def is_beyond_chance(values: FloatArray, choices: float) -> bool:
    """Whether a rule that foretells these coarse values is more than luck, if making it took `choices` nats.

    Columns that merely go together agree in many rows, so no row counts for more than the toss of a coin.
    """
    counts = np.unique(values, return_counts=True)[1]
    surprise = -float(counts @ np.log(counts / max(len(values), 1)))
    return min(surprise, np.log(2) * len(values)) >= _NATS + choices
