"""Find siblings that depend on each other although the graph has no edge between them.

Adapted one by one, such variables each match the baseline, but their combinations still reveal the group.
"""

from collections import defaultdict
from collections.abc import Mapping
from itertools import combinations

import numpy as np

from fairbench.adapt.association import association
from fairbench.adapt.plan import Step
from fairbench.adapt.variable import VariableModel
from fairbench.columns.rows import Rows
from fairbench.columns.weights import taken

_P_VALUE, _LEAST_EFFECT = 1e-4, 0.05
_MOST_LINKS = 4
_MOST_ROWS = 10_000


def find_links(
    steps: list[Step], models: Mapping[str, VariableModel], rows: Rows, seed: int
) -> dict[str, tuple[str, ...]]:
    """For each variable, the earlier siblings whose held-out quantiles are clearly associated with its own."""
    families = defaultdict(list)
    for step in steps:
        families[step.conditioning, step.switched].append(step.variable)
    placed = np.flatnonzero(rows.keys >= 0)
    tested = placed[:: -(-len(placed) // _MOST_ROWS)]
    n_bins = int(np.clip(np.sqrt(len(tested) / 50), 2, 8))
    links = {}
    for family in (names for names in families.values() if len(names) > 1):
        levels = {name: models[name].training_levels(rows.data, tested, rows.keys, seed) for name in family}
        found = defaultdict(list)
        for earlier, later in combinations(family, 2):
            both = ~np.isnan(levels[earlier] + levels[later])
            first, second = ((levels[name][both] * n_bins).astype(np.int64) for name in (earlier, later))
            size, p_value = association(first, second, taken(rows.weights, tested[both]))
            if p_value < _P_VALUE and size > _LEAST_EFFECT:
                found[later].append((size, earlier))
        for later, sizes in found.items():
            strongest = {name for _, name in sorted(sizes, key=lambda entry: -entry[0])[:_MOST_LINKS]}
            links[later] = tuple(name for name in family if name in strongest)
    return links
