"""Split a gap between groups into direct, indirect and spurious parts (Plečko and Bareinboim, 2024)."""

import warnings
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
from fairbench.analysis.standing_in import FEW_UNMATCHED, MOST_UNMATCHED, Mean, StandIns, mean_over
from fairbench.columns.arrays import FloatArray
from fairbench.columns.frames import as_pandas
from fairbench.columns.groups import MIN_GROUP_ROWS
from fairbench.columns.kinds import describe
from fairbench.columns.rows import as_series, check_frame
from fairbench.columns.scored_rows import ScoredRows
from fairbench.errors import FairbenchError, FairbenchWarning, listing, require_choice
from fairbench.estimators.adapter import FairAdapter
from fairbench.graph import confounded_component, in_order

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
) -> pd.DataFrame:
    """Split the gap in `y` between the baseline b and the rest r, with W the mediators::

        total    = E[Y | b] - E[Y | r]                 = direct + indirect + spurious
        direct   = E[Y(b, W as observed) - Y | r]
        indirect = E[Y(b) - Y(b, W as observed) | r]
        spurious = E[Y | b] - E[Y(b) | r]

    Returns those four rows, with the columns `estimate`, `low` and `high` (95%). Where too few baseline rows are like
    the others, a warning says so, and the intervals are widened or infinite.

    Parameters
    ----------
    adapter : gives the graph, the roles and the seed. It is not fitted, and its resolvers play no part.
    y : labels, decisions, scores or a continuous outcome
    by_mediator : add a row "indirect: NAME" for each mediator: the gap that enters there, with all that it then causes.
        A column that is computed from others is no mediator.
    by_group : compare the baseline with each other group in turn, under an outer index level
    positive : of two labels in words, the one that counts as 1, where that is unclear
    predicted : `y` is a model's output. That only matters if features are children of the outcome, or confounded
        with it: they can cause a prediction, but not the outcome.
    """
    X, settings = as_pandas(X), settings_of(adapter)
    gaps = Gaps(settings, X, as_numbers(y, X, settings, positive), predicted)
    found = {group: gaps.decompose(by_mediator, group) for group in (gaps.other_groups if by_group else [None])}
    tables = {}
    for group, gap in found.items():
        gap.warn()
        tables[group] = pd.concat([gap.parts, gap.mediators.rename(lambda name: f"indirect: {name}")])
    return pd.concat(tables, names=["group"]) if by_group else tables[None]


def settings_of(adapter: FairAdapter) -> Settings:
    """For an analysis that draws nothing, and whose values of the outcome are numbers of its own."""
    if not isinstance(adapter, FairAdapter):
        raise FairbenchError(f"`adapter` must be a FairAdapter, not a {type(adapter).__name__}.")
    return Settings.of(adapter, id_column=None)


def as_numbers(y: Any, X: pd.DataFrame, settings: Settings, positive: Any = None) -> pd.Series:
    """Two labels count as 0 and 1, and levels whose order is known as their positions. Missing stays missing."""
    check_frame(X, settings.plan().roles)
    if np.ndim(y) == 2 and np.shape(y)[1] == 2:
        y = ScoredRows(positive, scores=y).numbers()
    y = as_series(y, X, settings.outcome)
    known, order = y.dropna().infer_objects(), (settings.kinds or {}).get(str(settings.outcome))
    if isinstance(y.dtype, pd.CategoricalDtype):
        order = order or (y.cat.categories.tolist() if y.cat.ordered else None)
        known = pd.Series(known.tolist())
    numbers = np.full(len(y), np.nan)
    is_ordered = order is not None and not isinstance(order, str) and known.isin(list(order)).all()
    if positive is not None and known.nunique() > 2:
        require_choice("positive label", positive, known.unique())
        numbers[y.notna()] = known == positive
    elif is_ordered and positive is None and not pd.api.types.is_numeric_dtype(known):
        numbers[y.notna()] = known.map({level: i for i, level in enumerate(order or ())})
    elif len(known):
        numbers[y.notna()] = ScoredRows(positive, values=known).numbers("values")
    return pd.Series(numbers, X.index, name=settings.outcome)


def for_numbers(settings: Settings) -> Settings:
    """The settings without what they say of the outcome's own values."""
    kept: dict[str, Any] = {
        option: {name: value for name, value in (getattr(settings, option) or {}).items() if name != settings.outcome}
        for option in ("kinds", "transport", "derived")
    }
    return replace(settings, **kept)


@dataclass(frozen=True, eq=False)
class Gap:
    """The four parts, the mediators' shares of the indirect one, and a sentence if the overlap is poor."""

    parts: pd.DataFrame
    mediators: pd.DataFrame
    overlap: str | None

    def warn(self) -> None:
        if self.overlap:
            warnings.warn(self.overlap, FairbenchWarning, stacklevel=3)


class Gaps:
    """The gaps in one set of numbers. Only the graph's order is used, so a missing edge forces no part to zero."""

    def __init__(
        self, settings: Settings, X: pd.DataFrame, y: pd.Series, predicted: bool, rules: Rulebook | None = None
    ) -> None:
        """Computed columns are no mediators: they are those of `rules`, or else those that these rows show."""
        folded, schema, _ = for_numbers(settings).inspect(X, y)
        for doubt in schema.complete():
            warnings.warn(doubt, FairbenchWarning, stacklevel=3)
        rows, self.groups, self.n_jobs = schema.encode(X, y, with_identities=False), schema.groups, settings.n_jobs
        computed = Finder(folded, schema, rows).redundant if rules is None else rules.redundant
        self.context, mediators = _causes(folded.plan(), predicted)
        self.mediators = tuple(name for name in mediators if name not in computed)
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

    def decompose(self, by_mediator: bool, group: str | None = None, as_baseline: FloatArray | None = None) -> Gap:
        """`as_baseline` is each row's value with only its group changed, where a model can be asked for that."""
        labels = np.array([*map(self.groups.label, range(len(self.groups))), ""])[self._codes]
        others = np.isin(labels, self.other_groups if group is None else [group]) & (self._codes >= 0)
        stand_ins, last = self._stand_ins, len(self.mediators)

        def with_mediators(count: int) -> Mean:
            if count == last and as_baseline is not None:
                return mean_over(as_baseline, others)
            return stand_ins.mean((*self.context, *self.mediators[:count]), others)

        counts = list(range(last + 1)) if by_mediator else sorted({0, last})
        steps = map_in_threads(with_mediators, counts[::-1], self.n_jobs)[::-1]
        top, bottom = mean_over(stand_ins.y, stand_ins.baseline), mean_over(stand_ins.y, others)
        parts = {
            "total": top - bottom,
            "direct": steps[-1] - bottom,
            "indirect": steps[0] - steps[-1] if last else top - top,
            "spurious": top - steps[0],
        }
        shares = zip(self.mediators if by_mediator else (), pairwise(steps), strict=False)
        mediators, spread = {name: before - after for name, (before, after) in shares}, float(np.nanstd(stand_ins.y))
        return Gap(
            _table(parts, spread),
            _table(mediators, spread),
            self._overlap(dict(zip(counts, steps, strict=True)), group),
        )

    def _overlap(self, steps: dict[int, Mean], group: str | None) -> str | None:
        worst = max(step.unmatched for step in steps.values())
        if worst <= FEW_UNMATCHED:
            return None
        first = next(count for count, step in steps.items() if step.unmatched > worst / 2)
        return (
            f"Poor overlap: about {worst:.0%} of {group or 'those outside the baseline'} have next to no baseline rows "
            f"like them in {listing((*self.context, *self.mediators[:first]))}. The data cannot say what those would "
            f"get in the baseline, so the parts that need it have {'no' if worst > MOST_UNMATCHED else 'wider'} bounds."
        )


def _table(means: dict[str, Mean], spread: float) -> pd.DataFrame:
    return pd.DataFrame([mean.interval(spread) for mean in means.values()], list(means), _COLUMNS, dtype=float)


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
