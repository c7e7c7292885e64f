"""A table's rules set against its graph: which of them twins can keep, and the plan and the keepers that do so."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fairbench.adapt.association import association
from fairbench.adapt.finder import Finder
from fairbench.adapt.keepers import Keeper
from fairbench.adapt.limits import Limit
from fairbench.adapt.rewiring import rewire
from fairbench.adapt.variable import Encoded
from fairbench.errors import FairbenchWarning, counted, listing
from fairbench.graph import as_names
from fairbench.rules.evidence import TYPOS, Evidence
from fairbench.rules.rule import Arithmetic, Blank, Bound, Computed, Rule, Sometimes

_P_VALUE, _LEAST_EFFECT = 0.001, 0.05


@dataclass(frozen=True)
class Entry:
    """A rule, the share of training rows that obey it, and why twins may not, if so."""

    rule: Rule
    share: float
    obstacle: str | None

    @property
    def is_declared(self) -> bool:
        return isinstance(self.rule, Arithmetic) and self.rule.is_declared

    def __str__(self) -> str:
        rows = "all rows" if self.share == 1 else f"{min(self.share, 0.999):.1%} of rows"
        verdict = "" if self.obstacle is None else f" Twins may break it, as {self.obstacle}."
        return f"{self.rule} ({'declared; ' * self.is_declared}holds in {rows}).{verdict}"


class Rulebook:
    """`plan` is for the graph in which computed columns follow their inputs. It keeps no rows."""

    def __init__(self, finder: Finder) -> None:
        settings, given, evidence = finder.settings, finder.plan, finder.evidence
        self._chosen = {name: as_names(parents) for name, parents in (settings.adaptation_parents or {}).items()}
        self._graph, self._outputs, self._adapts_blanks = given.graph, finder.outputs, settings.adapt_missing
        computed = {rule.column: rule for rule in finder.computed}
        kept = {
            name: rule
            for name, rule in computed.items()
            if name in given.adapted and {*rule.inputs} <= {*self._chosen.get(name, rule.inputs)}
        }
        is_open = {name: finder.leaves_rows_open(rule) for name, rule in kept.items()}
        gapped = [
            name for name in evidence.columns if name not in finder.outputs and np.isnan(evidence.data[name]).any()
        ]
        also_modelled = [
            name
            for name, rule in kept.items()
            if is_open[name] or (settings.adapt_missing and name in gapped and _has_own_blanks(rule, evidence))
        ]
        self.plan = given
        if kept:
            self.plan = settings.with_layout(rewire(settings.layout(given), given, kept.values(), also_modelled)).plan()
        self.redundant = finder.redundant
        self._quantities, self.keepers = evidence.quantities, dict[str, Keeper]()
        for name in self.plan.adapted:
            if name in kept:
                self._keeper(name).computed, self._keeper(name).is_complete = kept[name], not is_open[name]
            if name in gapped and settings.adapt_missing:
                self._keeper(name).adapts_blanks = True
        rules = [*computed.values(), *(finder.others(self.plan, computed) if finder.targets else ())]
        self.entries = [Entry(rule, rule.share(evidence.data), self._keep(rule)) for rule in rules]
        self.warnings = [*self._doubts(), *([] if settings.adapt_missing else self._telling_blanks(finder, gapped))]

    def table(self) -> pd.DataFrame:
        records = [
            (str(each.rule), each.rule.kind, each.rule.column, each.share, each.is_declared, each.obstacle is None)
            for each in self.entries
        ]
        table = pd.DataFrame(records, columns=["rule", "kind", "column", "holds", "declared", "kept"])
        return table.astype({"holds": float, "declared": bool, "kept": bool})

    def recomputed(self, data: Encoded, changes: Encoded) -> Encoded:
        """The rows with these changes, and with the computed columns that follow from them."""
        changed = {**data, **changes}
        for name in (name for name in self.plan.adapted if name in self.keepers and name in data):
            if rule := self.keepers[name].computed:
                before, after = rule.values(data), rule.values(changed)
                changed[name] = np.where((before == after) | np.isnan(data[name] + after), data[name], after)
        return changed

    def warn_of_breaches(self, data: Encoded) -> None:
        """For new rows, whose twins would otherwise differ from them for a reason that is not their group."""
        for entry in self.entries:
            rule = entry.rule
            if rule.column in data and rule is getattr(self.keepers.get(rule.column), "computed", None):
                obeyed = rule.obeyed(data)
                if (count := np.count_nonzero(obeyed == 0)) > 3 * (1 - entry.share) * len(obeyed):
                    warnings.warn(
                        f"The rule “{rule}” does not hold in {counted(count, 'row')}. Their twins follow it wherever "
                        "an input changes. Correct those rows, or fit again with find_rules=False.",
                        FairbenchWarning,
                        stacklevel=5,
                    )

    def _keeper(self, name: str) -> Keeper:
        return self.keepers.setdefault(name, Keeper(name, self._quantities.get(name)))

    def _keep(self, rule: Rule) -> str | None:
        """Give the rule to its column's keeper, or say what stands in the way."""
        name, plan = rule.column, self.plan
        moving = [each for each in rule.inputs if each in (*plan.protected, *plan.adapted)]
        if name not in plan.adapted:
            role = "is a resolver" if name in plan.resolvers else "is not adapted"
            return f"{name!r} {role}, while {listing(map(repr, moving))} can change" if moving else None
        if name in self._chosen and not (name in self.keepers and self.keepers[name].computed):
            held = [each for each in moving if each in self._graph.parents(name) and each not in self._chosen[name]]
            if held or (isinstance(rule, Computed) and not isinstance(rule, Sometimes)):
                return f"{name!r} has adaptation parents that leave out one of its inputs"
        if isinstance(rule, Sometimes):
            self._keeper(name).cases.append(rule)
        elif isinstance(rule, Blank):
            if not self._adapts_blanks:
                return "blanks stay as they are without adapt_missing" if moving else None
            self._keeper(name).blank_rule = rule
        elif isinstance(rule, Bound):
            return self._hold_above_zero({name: rule.sign, rule.inputs[0]: -rule.sign}, 0.0, rule.is_strict)
        elif isinstance(rule, Arithmetic) and self._quantities[name].lowest >= 0 and (line := rule.formula.as_line()):
            weights, constant = line
            if min(*weights.values(), constant) < 0:  # a remainder, which must not become negative
                self._hold_above_zero(weights, constant, is_strict=False)
        return None

    def _hold_above_zero(self, weights: dict[str, float], constant: float, is_strict: bool) -> str | None:
        """Turn a bound on a weighted sum into a limit on the last of its columns that has a model."""
        weights = {name: weight for name, weight in weights.items() if abs(weight) > 1e-12}
        moving = [step.variable for step in self.plan.steps if step.variable in weights]
        if not moving:
            return None
        name, weight = moving[-1], weights.pop(moving[-1])
        if (rule := self.keepers[name].computed if name in self.keepers else None) is not None:
            if not isinstance(rule, Arithmetic) or not (line := rule.formula.as_line()):
                return f"{name!r} is computed by another rule"
            merged = weights | {each: weights.get(each, 0) + weight * part for each, part in line[0].items()}
            obstacle = self._hold_above_zero(merged, constant + weight * line[1], is_strict)
            if obstacle or self.keepers[name].is_complete:  # otherwise it has a model too, where an input is blank
                return obstacle
        if not all(self._quantities[each].is_plain for each in (name, *weights)):
            return f"{name!r} is computed from a category"
        solved = {each: -part / weight for each, part in weights.items()}
        limit, limits = Limit(int(np.sign(weight)), solved, -constant / weight, is_strict), self._keeper(name).limits
        if limit in limits:
            return None
        limits.append(limit)
        for other in [each for each in limits if each.sign != limit.sign and len(each.weights) == len(solved) == 1]:
            # A column between two others has room only if those two are in order.
            gap = {each: -limit.sign * part for each, part in solved.items()}
            gap |= {each: gap.get(each, 0) + limit.sign * part for each, part in other.weights.items()}
            self._hold_above_zero(gap, limit.sign * (other.constant - limit.constant), is_strict or other.is_strict)
        if weight < 0 and self._quantities[name].lowest >= 0 and min(weights.values(), default=0) < 0:
            self._hold_above_zero(weights, constant, is_strict)  # the earlier parts must leave this one some room
        return None

    def _doubts(self) -> Iterator[str]:
        for entry in self.entries:
            rule = entry.rule
            if entry.obstacle is not None:
                yield f"Twins may break the rule “{rule}”, as {entry.obstacle}."
            if rule.kind == "computed" and rule.column in self._outputs:
                yield (
                    f"The outcome is computed from features: {rule}. A model that is given them has only that to "
                    "learn. Check that they are known before the outcome is."
                )
            if entry.is_declared and entry.share < 1 - TYPOS:
                yield f"The declared rule {rule} holds in only {entry.share:.1%} of the training rows. Check it."

    def _telling_blanks(self, finder: Finder, gapped: list[str]) -> list[str]:
        names = [name for name in gapped if name in self.plan.adapted]
        tests = {name: association(np.isnan(finder.evidence.data[name]) * 1, finder.groups) for name in names}
        telling = [name for name, (size, p) in tests.items() if p < _P_VALUE / len(names) and size > _LEAST_EFFECT]
        message = (
            f"Which cells are blank differs between the groups in {listing(map(repr, telling))}. Blanks stay as they "
            "are, so twins still reveal the group. adapt_missing=True (`adapt_missing: true` in a spec) adapts them."
        )
        return [message] * bool(telling)


def _has_own_blanks(rule: Computed, evidence: Evidence) -> bool:
    return bool((np.isnan(evidence.data[rule.column]) & ~np.isnan(rule.values(evidence.data))).any())
