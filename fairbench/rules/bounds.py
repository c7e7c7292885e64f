"""Find pairs of columns of which one is never above the other, although columns like them would cross."""

from collections.abc import Collection, Sequence

import networkx as nx
import numpy as np
from scipy.stats import rankdata

from fairbench.columns.arrays import FloatArray
from fairbench.rules.evidence import Evidence
from fairbench.rules.rule import Bound

_SCREENED_ROWS, _SIMULATED_ROWS = 500, 5_000
_TYPOS = 0.005
_MOST_TRIED = 6  # for each side of a column
_LEAST_OVERLAP, _LEAST_OVERLAP_WITH_TYPOS = 0.02, 0.05  # the share of pairs from different rows that cross
_LEAST_CROSSINGS, _CROSSINGS_A_TYPO = 12, 10


def find_bounds(evidence: Evidence, names: Sequence[str], targets: Collection[str]) -> list[Bound]:
    """Each bound belongs to the later of its two columns in `names`, which must be among the `targets`."""
    names = [name for name in names if evidence.columns[name].levels is None and evidence.quantities[name].n_values > 2]
    if len(names) < 2:
        return []
    table = evidence.numbers(names, _SCREENED_ROWS)
    strangers = np.roll(table, 1, axis=0)
    filled = [name for name in names if not np.isnan(evidence.sample[name]).any()]
    found, above = [], nx.empty_graph(names, nx.DiGraph)
    for j, name in enumerate(names):
        for sign in (1, -1) if name in targets else ():
            gaps, apart = (sign * (table[:, [j]] - others[:, :j]) for others in (table, strangers))
            known = (~np.isnan(gaps)).sum(axis=0)  # none, for columns that apply to different people
            crossed, could = ((each < 0).sum(axis=0) / np.maximum(known, 1) for each in (gaps, apart))
            is_likely = (crossed <= 4 * _TYPOS) & (could >= _LEAST_OVERLAP) & (could > 4 * crossed)
            likely = np.flatnonzero(is_likely & (known > 0))
            # The tightest first, as it may imply the others.
            for i in sorted(likely, key=lambda i: np.nanmean(gaps[:, i]))[:_MOST_TRIED]:
                high, low = (name, names[i])[::sign]
                chain = above.subgraph([high, low, *filled])  # a blank cell breaks a chain of bounds
                if not nx.has_path(chain, high, low) and (bound := _tested(evidence, name, names[i], sign)):
                    found.append(bound)
                    above.add_edge(high, low)
    return found


def _tested(evidence: Evidence, column: str, other: str, sign: int) -> Bound | None:
    high, low = sign * evidence.sample[column], sign * evidence.sample[other]
    is_known = ~np.isnan(high + low)
    high, low = high[is_known], low[is_known]
    crossed = np.count_nonzero(high < low)
    if crossed > _TYPOS * len(high) or not (np.ptp(high) and np.ptp(low)):
        return None
    if crossed and np.mean(high < np.roll(low, 1)) < _LEAST_OVERLAP_WITH_TYPOS:
        return None
    is_strict = not (high == low).any()
    alike_high, alike_low = _look_alikes(high[:_SIMULATED_ROWS], low[:_SIMULATED_ROWS])
    expected = len(high) * np.mean(alike_high <= alike_low if is_strict else alike_high < alike_low)
    if expected < _LEAST_CROSSINGS + _CROSSINGS_A_TYPO * crossed:
        return None
    return Bound(column, (other,), sign, is_strict)


def _look_alikes(first: FloatArray, second: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Columns with these values and this rank correlation, and no bound: a Gaussian copula."""
    shared, own = np.random.default_rng(0).standard_normal((2, _SIMULATED_ROWS))
    places = np.arange(_SIMULATED_ROWS) * len(first) // _SIMULATED_ROWS
    ranks = rankdata(first), rankdata(second)
    wanted, shared = np.corrcoef(*ranks)[0, 1], np.sort(shared)
    first_ranks, second_ranks = (np.sort(each)[places] for each in ranks)
    # Ties weaken a correlation, so the copula's own is found by bisection.
    low, high = 0.0, np.pi
    for _ in range(12):
        angle = (low + high) / 2
        order = np.argsort(np.cos(angle) * shared + np.sin(angle) * own)
        low, high = (angle, high) if np.corrcoef(first_ranks[order], second_ranks)[0, 1] > wanted else (low, angle)
    return np.sort(first)[places][order], np.sort(second)[places]
