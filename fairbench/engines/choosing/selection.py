"""Fit the engine that a variable was given, and score it on held-out rows."""

from dataclasses import dataclass, replace

from fairbench.columns.arrays import IntArray
from fairbench.engines.base import CrossFit, Engine, Sample, join_groups, split_by_group
from fairbench.engines.choosing import scoring
from fairbench.engines.models.forests import BinnedForestEngine, ForestEngine
from fairbench.engines.models.neural import NeuralEngine
from fairbench.engines.models.regression import LinearEngine, RoundedEngine, SmoothEngine, SmoothForestEngine
from fairbench.engines.wrappers.coarsening import Coarsener
from fairbench.engines.wrappers.condensing import Condenser
from fairbench.engines.wrappers.hurdle import every_group_leaves_the_point, join_at_point, split_at_point
from fairbench.engines.wrappers.resampling import Resampling

ENGINES: dict[str, type[Engine]] = {
    "linear": LinearEngine,
    "smooth": SmoothEngine,
    "rounded": RoundedEngine,
    "smooth_forest": SmoothForestEngine,
    "binned_forest": BinnedForestEngine,
    "forest": ForestEngine,
    "neural": NeuralEngine,
}
ENGINE_NAMES = ("auto", *ENGINES)
_NAMES = {kind: name for name, kind in ENGINES.items()}


@dataclass(frozen=True)
class Selection:
    """A fit, and a record of scores for each candidate.

    Groups with one number in `alike` have one distribution. A fit `by_ranks` keeps to the values that rows have.
    """

    fit: CrossFit
    scores: list[dict[str, object]]
    alike: IntArray | None = None
    by_ranks: bool = False


def select(engine: str | Engine, sample: Sample, grouped: bool) -> Selection:
    """`grouped` says that the first parent column is the protected group, and each group then gets its own fit."""
    engine = ENGINES[engine]() if isinstance(engine, str) else engine
    # The paper's engine, and the user's own, get the parents and levels as they are.
    if _NAMES.get(type(engine), "forest") == "forest":
        return _fit(engine, sample, grouped)
    if sample.point_masses and every_group_leaves_the_point(sample, grouped):
        # Each part gets its own parents. The scores are those of the other values.
        chance, rest = (select(engine, part, grouped) for part in split_at_point(sample))
        return replace(rest, fit=join_at_point(sample, chance.fit, rest.fit))
    coarsener = Coarsener(sample, grouped)
    condenser = Condenser(coarsener.sample, grouped)
    selection = _fit(engine, condenser.sample, grouped)
    return replace(selection, fit=coarsener.wrap(condenser.wrap(selection.fit)))


def _fit(engine: Engine, sample: Sample, grouped: bool) -> Selection:
    name = _NAMES.get(type(engine), type(engine).__name__)
    if sample.weights is not None and not engine.takes_weights:
        engine = Resampling(engine)
    if grouped:
        fit = join_groups({group: engine._cross_fit(part) for group, part in split_by_group(sample).items()})
    else:
        fit = engine._cross_fit(sample)
    (record,) = scoring.records({name: scoring.losses(fit.held_out, sample)}, sample, name)
    return Selection(fit, [record | {"by_group": grouped, "effect": "all" if grouped else "none"}])
