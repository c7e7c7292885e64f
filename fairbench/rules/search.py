"""Gather a table's computed columns: those that were declared, and those that the rows show."""

from collections.abc import Collection, Mapping

import networkx as nx
import numpy as np

from fairbench.columns.arrays import FloatArray
from fairbench.errors import FairbenchError, listing
from fairbench.rules.arithmetic import FormulaSearch
from fairbench.rules.codes import CodeSearch
from fairbench.rules.evidence import NEAR_MISSES, Evidence
from fairbench.rules.formula import Formula
from fairbench.rules.rule import Arithmetic, Computed

_PROBED_ROWS = 1_000


def read_formulas(derived: Mapping[str, str], names: Collection[str]) -> dict[str, Formula]:
    """Check all that can be checked without rows."""
    formulas = {}
    for name, text in derived.items():
        if not isinstance(text, str):
            raise FairbenchError(f"The formula for {name!r} in `derived` must be text, such as 'a + b', not {text!r}.")
        try:
            formulas[name] = Formula(text, names)
        except FairbenchError as error:
            raise FairbenchError(f"In `derived`, for {name!r}: {error}") from None
    links = nx.DiGraph((source, name) for name, formula in formulas.items() for source in formula.inputs)
    if not nx.is_directed_acyclic_graph(links):
        circle = listing(repr(edge[0]) for edge in nx.find_cycle(links))
        raise FairbenchError(f"The formulas in `derived` go in a circle through {circle}. Take one of them out.")
    return formulas


def declare(evidence: Evidence, formulas: Mapping[str, Formula]) -> list[Computed]:
    rules: list[Computed] = []
    for name, formula in formulas.items():
        for each in (name, *formula.inputs):
            if each not in evidence.quantities:
                raise FairbenchError(
                    f"The formula for {name!r} in `derived` needs numbers, and {each!r} holds categories. Take it "
                    "out: under `auto`, a code that determines a column is found without it."
                )
        rule = evidence.rule(Arithmetic, name, formula, is_declared=True)
        if not (share := rule.share(evidence.sample)) >= 0.5:
            held = "has no result in any training row" if np.isnan(share) else f"holds in only {share:.0%} of the rows"
            raise FairbenchError(f"The declared rule {rule} {held}. Correct it, or take it out of `derived`.")
        rules.append(rule)
    return rules


def find_computed(
    evidence: Evidence, known: list[Computed], inputs: Collection[str], preference: Mapping[str, int]
) -> list[Computed]:
    """The known rules and those found for the columns in `preference`, with no circle among them.

    A relation can often be solved for several of its columns. It goes to the most preferred, then to one that stays
    valid whatever its inputs are, and then to the last in causal order.
    """
    searches = FormulaSearch(evidence, inputs), CodeSearch(evidence, inputs)
    rules, links = {rule.column: rule for rule in known}, nx.DiGraph()
    links.add_nodes_from(evidence.columns)
    links.add_edges_from((source, rule.column) for rule in known for source in rule.inputs)
    waiting: dict[str, tuple[tuple[int, ...], Computed]] = {}

    def propose(name: str) -> None:
        barred = nx.descendants(links, name)
        if rule := searches[0].find(name, barred) or searches[1].find(name, barred):
            waiting[name] = (preference[name], *_merits(rule, evidence), evidence.position[name]), rule

    for name in preference:
        if name not in rules:
            propose(name)
    while waiting:
        name = max(waiting, key=lambda name: waiting[name][0])
        rule = waiting.pop(name)[1]
        if nx.descendants(links, name).intersection(rule.inputs):
            propose(name)
        else:
            rules[name] = rule
            links.add_edges_from((source, name) for source in rule.inputs)
    return [rules[name] for name in evidence.columns if name in rules]


def _merits(rule: Computed, evidence: Evidence) -> tuple[bool, ...]:
    """What speaks for solving a relation for this column, weightiest first.

    It is no inverse of a rounded rule, and needs no more rounding than real rows do. It is exact. Other inputs would
    not take it below zero, where it never is. It is a total rather than one of the parts.
    """
    if not isinstance(rule, Arithmetic):
        return False, True, True, True  # a formula also serves values that training lacks
    own, rows = evidence.quantities[rule.column], evidence.head(_PROBED_ROWS)
    mixed = {}
    for turn, name in enumerate(rule.inputs):
        values, source = np.roll(rows[name], turn), evidence.quantities[name]
        # A continuous twin lies between the values seen.
        between = (values + np.roll(values, 17)) / 2
        mixed[name] = source.encoded(between) if evidence.columns[name].support is None else values
    results, real = rule.exact(mixed), rule.exact(rows)
    is_off_grid = np.mean(rule.obeyed(rows, rounded_inputs=False) == 0) > 0.1
    if own.step:
        off, really_off = (np.abs((each / own.step + 0.5) % 1 - 0.5) for each in (results, real))
        is_off_grid |= any(np.mean(off > far) > 0.05 + 3 * np.mean(really_off > far) for far in (0.1, 0.25, 0.4))
    turns_negative = own.lowest >= 0 and (results < -own.step / 2 - 1e-6 * own.spread).any()
    is_part = False
    if own.lowest >= 0 and len(rule.inputs) > 1 and (line := rule.formula.as_line()):
        # A sum of columns that offset each other, as a year is of an age and a year of birth, is no total.
        is_part = min(line[0].values()) < 0 or _spread(results) > 1.5 * _spread(real)
    return not is_off_grid, rule.near_misses(rows) <= NEAR_MISSES, not turns_negative, not is_part


def _spread(values: FloatArray) -> float:
    known = values[~np.isnan(values)]
    return float(known.std()) if len(known) else 0.0
