"""Split a gap between groups into direct, indirect and spurious parts (Plečko and Bareinboim, 2024)."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from fairbench.adapt.finder import Finder
from fairbench.adapt.fitter import Fitter
from fairbench.adapt.plan import Plan
from fairbench.adapt.rulebook import Rulebook
from fairbench.adapt.settings import Settings
from fairbench.adapt.threads import map_in_threads
from fairbench.adapt.training import as_seed
from fairbench.analysis.hidden_causes import Exposure, Robustness
from fairbench.analysis.means import FEW_UNMATCHED, MOST_UNMATCHED, Intervals, Mean, mean_when_switched
from fairbench.analysis.outputs import as_numbers, paired
from fairbench.analysis.standing_in import StandIns
from fairbench.columns.arrays import BoolArray, FloatArray
from fairbench.columns.frames import as_pandas
from fairbench.columns.groups import MIN_GROUP_ROWS, group_name
from fairbench.columns.kinds import describe
from fairbench.columns.rows import Rows
from fairbench.columns.weights import for_fitting, normalised
from fairbench.errors import FairbenchError, FairbenchWarning, counted, listing
from fairbench.estimators.adapter import FairAdapter, weights_for
from fairbench.graph import confounded_component, in_order
from fairbench.rules.blanks import find_blanks

_COLUMNS = ["estimate", "low", "high"]


def decompose_gap(
    adapter: FairAdapter,
    X: pd.DataFrame,
    y: Any,
    *,
    by_mediator: bool = False,
    by_group: bool = False,
    positive: Any = None,
    predicted: bool = False,
    sample_weight: Any = None,
) -> pd.DataFrame:
    """Split the gap in `y` between the baseline b and the rest r, with W the mediators::

        total    = E[Y | b] - E[Y | r]                 = direct + indirect + spurious
        direct   = E[Y(b, W as observed) - Y | r]
        indirect = E[Y(b) - Y(b, W as observed) | r]
        spurious = E[Y | b] - E[Y(b) | r]

    Returns those four rows, with the columns `estimate`, `low` and `high` (95%). Where too few baseline rows are like
    the others, a warning says so, and the intervals are widened or infinite. Rows with blank cells count in
    the total, and are left out of the comparisons that need those cells, also with a warning.

    Parameters
    ----------
    adapter : gives the graph, the roles and the seed. It is not fitted, and its resolvers play no part.
    y : labels, decisions, scores or a continuous outcome
    by_mediator : add a row "indirect: NAME" for each mediator: the gap that enters there, with all that it then causes.
        A column that is computed from others is no mediator.
    by_group : compare the baseline with each other group in turn, under an outer index level
    positive : the label that counts as 1, where that is unclear. Labels of -1 and 1 count as 0 and 1.
    predicted : `y` is a model's output. That only matters if features are children of the outcome, or confounded
        with it: they can cause a prediction, but not the outcome.
    sample_weight : sampling weights. Only their ratios count, and intervals widen as they grow uneven.
    """
    gaps = gaps_in(adapter, X, y, positive=positive, predicted=predicted, sample_weight=sample_weight)
    found = {group: gaps.decompose(by_mediator, group) for group in (gaps.other_groups if by_group else [None])}
    tables = {}
    for group, gap in found.items():
        gap.warn()
        tables[group] = pd.concat([gap.parts, gap.mediators.rename(lambda name: f"indirect: {name}")])
    return pd.concat(tables, names=["group"]) if by_group else tables[None]


def gaps_in(adapter: FairAdapter, X: Any, y: Any, *, positive: Any, predicted: bool, sample_weight: Any) -> "Gaps":
    """For a user's arguments."""
    X, settings = as_pandas(X), settings_of(adapter)
    is_two_scores = np.ndim(y) == 2 and np.shape(y)[1] == 2
    numbers = as_numbers(paired(y, X, settings, positive), settings, None if is_two_scores else positive)
    return Gaps(settings, X, numbers, predicted, weights=weights_for(X, sample_weight))


def settings_of(adapter: FairAdapter) -> Settings:
    """For an analysis that draws nothing, and whose values of the outcome are numbers of its own."""
    if not isinstance(adapter, FairAdapter):
        raise FairbenchError(f"`adapter` must be a FairAdapter, not a {type(adapter).__name__}.")
    return Settings.of(adapter, id_column=None)


def for_numbers(settings: Settings) -> Settings:
    """The settings without what they say of the outcome's own values."""
    kept: dict[str, Any] = {
        option: {name: value for name, value in (getattr(settings, option) or {}).items() if name != settings.outcome}
        for option in ("kinds", "transport", "derived")
    }
    return replace(settings, **kept)


@dataclass(frozen=True, eq=False)
class Gap:
    """The four parts, the mediators' shares of the indirect one, and a sentence each for poor overlap and blanks.

    `robustness` is there if it was asked for.
    """

    parts: pd.DataFrame
    mediators: pd.DataFrame
    overlap: str | None
    blanks: str | None
    robustness: Robustness | None = None

    @property
    def doubts(self) -> list[str]:
        return [doubt for doubt in (self.overlap, self.blanks) if doubt]

    def warn(self) -> None:
        for doubt in self.doubts:
            warnings.warn(doubt, FairbenchWarning, stacklevel=3)


class Gaps:
    """The gaps in one set of numbers. The graph gives the order, and which variables descend from the group."""

    def __init__(
        self,
        settings: Settings,
        X: pd.DataFrame,
        y: pd.Series,
        predicted: bool,
        rules: Rulebook | None = None,
        weights: FloatArray | None = None,
    ) -> None:
        """Computed columns are no mediators: they are those of `rules`, or else those that these rows show."""
        self._kept = np.ones(len(X), dtype=bool) if weights is None else weights > 0
        if weights is not None:
            X, y, weights = X[self._kept], y[self._kept], normalised(weights[self._kept])
        folded, schema, _ = for_numbers(settings).inspect(X, y)
        for doubt in schema.complete(for_fitting(weights)):
            warnings.warn(doubt, FairbenchWarning, stacklevel=3)
        rows = replace(schema.encode(X, y, with_identities=False), weights=weights)
        self.groups, self.n_jobs = schema.groups, settings.n_jobs
        self._has_resolvers = bool(folded.plan().resolvers)
        finder = Finder(folded, schema, rows)
        computed = finder.redundant if rules is None else rules.redundant
        self.context, mediators = _causes(folded.plan(), predicted)
        self.mediators = tuple(name for name in mediators if name not in computed)
        self._unrecorded = _unrecorded(finder, rows, (*self.context, *self.mediators))
        fitter = Fitter(schema, rows, folded.engine, as_seed(settings.random_state), settings.n_jobs)
        self._stand_ins = StandIns(fitter, y.to_numpy(), describe(y, "y", None))
        self._codes = np.where(y.isna(), -1, rows.groups)
        if (counts := np.bincount(self._codes[self._codes >= 0], minlength=len(self.groups))).min() < MIN_GROUP_ROWS:
            raise FairbenchError(
                f"Group {self.groups.label(int(counts.argmin()))!r} has fewer than {MIN_GROUP_ROWS} rows with a value "
                "to compare. Fill them in, or remove its rows."
            )

    @property
    def other_groups(self) -> list[str]:
        return [self.groups.label(code) for code in range(len(self.groups)) if code != self.groups.baseline]

    def summary(self) -> pd.DataFrame:
        """Each group's rows, share of the weight and mean, the baseline first."""
        stand_ins, groups, records = self._stand_ins, self.groups, []
        order = sorted(range(len(groups)), key=lambda code: code != groups.baseline)
        for rows in (self._codes == code for code in order):
            share = stand_ins.weights @ rows / (stand_ins.weights @ (self._codes >= 0))
            records.append((rows.sum(), share, stand_ins.plain_mean(rows).value))
        return pd.DataFrame(records, [group_name(groups.levels(code)) for code in order], ["size", "share", "mean"])

    def by_group(self, switched: FloatArray | None = None) -> dict[str, Gap]:
        """The gap to each other group, if there are several. Mediators are only told apart for resolvers' sake."""
        several = self.other_groups if len(self.groups) > 2 else []
        return {group: self.decompose(self._has_resolvers, group, switched) for group in several}

    def decompose(
        self,
        by_mediator: bool,
        group: str | None = None,
        switched: FloatArray | None = None,
        robustness: bool = False,
    ) -> Gap:
        """`switched` is a model's answer for each row with only its group changed: into the baseline, or out of it."""
        labels = np.array([*map(self.groups.label, range(len(self.groups))), ""])[self._codes]
        others = np.isin(labels, self.other_groups if group is None else [group]) & (self._codes >= 0)
        stand_ins, last = self._stand_ins, len(self.mediators)
        sides = stand_ins.baseline, others
        # A model that can be asked sees a blank as it is, so there a blank hides nothing.
        unrecorded = self._unrecorded if switched is None else {}

        def with_mediators(count: int) -> Mean:
            if count == last and switched is not None:
                return mean_when_switched(switched[self._kept], stand_ins.y, stand_ins.weights * others)
            given = (*self.context, *self.mediators[:count])
            complete = _complete(unrecorded, given, len(others))
            if _are_too_few(complete, sides):
                return replace(stand_ins.mean(given, others, np.ones_like(others)), unmatched=np.inf)
            return stand_ins.mean(given, others, complete)

        def exposure(count: int, step: Mean) -> Exposure:
            if count == last and switched is not None:
                return Exposure(0.0)
            if step.unmatched > MOST_UNMATCHED:
                return Exposure(np.inf, step.unmatched)
            given = (*self.context, *self.mediators[:count])
            compared = given, others, _complete(unrecorded, given, len(others))
            return Exposure(stand_ins.bias_scale(*compared), step.unmatched, stand_ins.strengths(*compared))

        counts = list(range(last + 1)) if by_mediator else sorted({0, last})
        steps = map_in_threads(with_mediators, counts[::-1], self.n_jobs)[::-1]
        top, bottom = stand_ins.plain_mean(stand_ins.baseline), stand_ins.plain_mean(others)
        parts = {
            "total": top - bottom,
            "direct": steps[-1] - bottom,
            "indirect": steps[0] - steps[-1] if last else top - top,
            "spurious": top - steps[0],
        }
        shares = zip(self.mediators if by_mediator else (), pairwise(steps), strict=False)
        mediators, by_count = (
            {name: before - after for name, (before, after) in shares},
            dict(zip(counts, steps, strict=True)),
        )
        intervals = Intervals(stand_ins.y, (stand_ins.weights * sides[0], stand_ins.weights * sides[1]))
        table, ends = _table(parts, intervals), sorted({0, last}, reverse=True) if robustness else []
        exposures = map_in_threads(lambda count: exposure(count, by_count[count]), ends, self.n_jobs)
        return Gap(
            table,
            _table(mediators, intervals),
            self._overlap(by_count, group),
            _of_blanks(unrecorded, sides),
            Robustness.of(table, *exposures) if robustness else None,
        )

    def _overlap(self, steps: dict[int, Mean], group: str | None) -> str | None:
        steps = {count: step for count, step in steps.items() if np.isfinite(step.unmatched)}  # blanks have their say
        worst = max((step.unmatched for step in steps.values()), default=0)
        if worst <= FEW_UNMATCHED:
            return None
        first = next(count for count, step in steps.items() if step.unmatched > worst / 2)
        return (
            f"Poor overlap: about {worst:.0%} of {group or 'those outside the baseline'} have next to no baseline rows "
            f"like them in {listing((*self.context, *self.mediators[:first]))}. The data cannot say what those would "
            f"get in the baseline, so the parts that need it have {'no' if worst > MOST_UNMATCHED else 'wider'} bounds."
        )


def _table(means: dict[str, Mean], intervals: Intervals) -> pd.DataFrame:
    return pd.DataFrame([intervals.of(mean) for mean in means.values()], list(means), _COLUMNS, dtype=float)


def _unrecorded(finder: Finder, rows: Rows, causes: tuple[str, ...]) -> dict[str, BoolArray]:
    """The blanks that may hide a value. Those that an earlier column explains mean "does not apply", and are one."""
    blanks = {name: cells for name in causes if (cells := np.isnan(rows.data[name])).any()}
    for rule in find_blanks(finder.evidence, [name for name in finder.evidence.columns if name in causes], blanks):
        blanks[rule.column] &= rule.is_blank(rows.data) != 1
    return blanks


def _complete(unrecorded: dict[str, BoolArray], given: Iterable[str], n_rows: int) -> BoolArray:
    return ~np.any([np.zeros(n_rows, dtype=bool), *(unrecorded[name] for name in given if name in unrecorded)], axis=0)


def _are_too_few(complete: BoolArray, sides: tuple[BoolArray, BoolArray]) -> bool:
    return any((side & complete).sum() < MIN_GROUP_ROWS for side in sides)


def _of_blanks(unrecorded: dict[str, BoolArray], sides: tuple[BoolArray, BoolArray]) -> str | None:
    compared = sides[0] | sides[1]
    if not (names := [name for name, cells in unrecorded.items() if cells[compared].any()]):
        return None
    complete = _complete(unrecorded, names, len(compared))
    start = f"{counted((compared & ~complete).sum(), 'row')} of {compared.sum():,} with a blank in {listing(names)}"
    if _are_too_few(complete, sides):
        return f"{start}: too few are left to compare, so the parts that need those columns have no bounds."
    return (
        f"{start}: they count in the whole gap, but are left out where people are compared on those columns. The "
        "parts assume that the gap splits for them as it does for the others."
    )


def _causes(plan: Plan, predicted: bool) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The variables that the group does not affect, and those that it does, in causal order."""
    graph, outcome = plan.graph, plan.outcome
    effects = () if predicted or outcome is None else graph.descendants(outcome)
    causes = [name for name in plan.order if name not in (outcome, *plan.protected, *effects)]
    mediators = [name for name in causes if name in plan.descendants]
    sides = [list(plan.protected), mediators, [] if predicted or outcome is None else [outcome]]
    for i, side in enumerate(sides):
        for name in side:
            joined = confounded_component(graph, name, among=[*causes, *sides[0], *sides[2]])
            for other in in_order(graph, joined.intersection(each for later in sides[i + 1 :] for each in later)):
                raise FairbenchError(
                    f"The gap cannot be split: confounding edges join {name!r} and {other!r}, so data cannot tell "
                    "an effect from their hidden cause. Measure that cause and add it to the graph, or drop the edge."
                )
    return tuple(name for name in causes if name not in mediators), tuple(mediators)
