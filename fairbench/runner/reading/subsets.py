"""The resolver sets that a config asks for."""

import random
from itertools import combinations
from math import comb

from fairbench.adapt.plan import Plan
from fairbench.adapt.settings import Settings
from fairbench.errors import FairbenchError, require_choice
from fairbench.graph import as_names
from fairbench.runner.reading.schema import Config, Sweep
from fairbench.spec import Spec, with_resolvers

Resolvers = tuple[str, ...]


def label(resolvers: Resolvers) -> str:
    """A set's name in tables."""
    return "+".join(resolvers) or "none"


def plan_for(spec: Spec, resolvers: list[str] | Resolvers) -> Plan:
    """The checked plan for these resolvers."""
    return Settings.of(with_resolvers(spec, resolvers)).plan()


def resolver_sets(config: Config, spec: Spec) -> list[Resolvers]:
    """The sets in the order to report them, each in graph order."""
    sweep = config.sweep
    require_choice("sweep.mode", sweep.mode, ("single", "all", "chain", "list"))
    features = [name for name in spec.graph.descendants(spec.protected) if name != spec.outcome]
    variables = list(dict.fromkeys(features if sweep.variables is None else sweep.variables))
    plan_for(spec, variables if sweep.variables else [])
    if config.resolvers is not None:
        sets = [config.resolvers]
    elif sweep.sets is not None or sweep.mode == "list":
        if not sweep.sets:
            raise FairbenchError("List the resolver sets, as in 'sweep.sets=[[],[X1],[X1,X2]]'.")
        sets = [[str(name) for name in as_names(names)] for names in sweep.sets]
    elif sweep.mode == "single":
        sets = [list(spec.resolvers)]
    else:
        largest = len(variables) if sweep.max_size is None else min(sweep.max_size, len(variables))
        sizes = range(largest + 1)
        sets = (
            [variables[:size] for size in sizes]
            if sweep.mode == "chain"
            else _subsets(variables, sizes, sweep, config.seed)
        )
    _check_count(len(sets), sweep)
    sets = [[] if names == ["none"] and "none" not in spec.graph else names for names in sets]
    return list(dict.fromkeys(plan_for(spec, names).resolvers for names in sets))


def _subsets(variables: list[str], sizes: range, sweep: Sweep, seed: int) -> list[list[str]]:
    total = sum(comb(len(variables), size) for size in sizes)
    _check_count(min(total, sweep.sample or total), sweep)
    if sweep.sample is None or sweep.sample >= total:
        return [list(subset) for size in sizes for subset in combinations(variables, size)]
    # The two ends anchor the frontier. Sizes are drawn evenly, or nearly all sets would be of middling size.
    rng = random.Random(seed)
    chosen = {(), tuple(range(sizes[-1]))}
    while len(chosen) < sweep.sample:
        chosen.add(tuple(sorted(rng.sample(range(len(variables)), rng.choice(sizes)))))
    return [[variables[i] for i in subset] for subset in sorted(chosen, key=lambda subset: (len(subset), subset))]


def _check_count(count: int, sweep: Sweep) -> None:
    if count > sweep.limit:
        raise FairbenchError(
            f"This sweep has {count:,} resolver subsets and sweep.limit is {sweep.limit}. Narrow it with "
            "sweep.max_size=2, sweep.mode=chain or 'sweep.variables=[a,b]', or draw some with sweep.sample=100."
        )
