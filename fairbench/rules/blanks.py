"""Find blanks that mean "does not apply": another column says where they are."""

from collections.abc import Collection, Sequence

import numpy as np

from fairbench.columns.arrays import FloatArray
from fairbench.rules.evidence import Evidence
from fairbench.rules.rule import Blank, states

_MOST_STATES, _FEWEST_ROWS = 30, 10
_NATS = 25
_TYPOS = 0.003


def find_blanks(evidence: Evidence, names: Sequence[str], targets: Collection[str]) -> list[Blank]:
    """For each target with blanks, the earlier column of `names` that settles most of them."""
    gapped = [name for name in names if name in targets and np.isnan(evidence.sample[name]).any()]
    sources = {
        name: states(column, evidence.sample[name])
        for name in (names if gapped else ())
        if (column := evidence.columns[name]).support is None or len(column.support) <= _MOST_STATES
    }
    found = []
    for name in gapped:
        is_blank, best, most = np.isnan(evidence.sample[name]), None, _NATS + np.log(len(names))
        for source in (each for each in names[: names.index(name)] if each in sources):
            column = evidence.columns[source]
            size = 4 if column.support is None else len(column.support) + 2
            verdicts, surprise = _verdicts(*(np.bincount(sources[source], each, size) for each in (None, is_blank)))
            if surprise > most:
                best, most = Blank(name, (source,), column, verdicts), surprise
        found += [best] if best else []
    return found


def _verdicts(rows: FloatArray, blanks: FloatArray) -> tuple[FloatArray, float]:
    """From each state's rows and blanks: 1 if it is always blank, 0 if never, and the nats of surprise in that."""
    is_full, is_large = blanks > rows / 2, rows >= _FEWEST_ROWS
    exceptions = np.minimum(blanks, rows - blanks)
    is_pure = exceptions <= _TYPOS * np.minimum(rows, rows.sum() - rows)
    # A steep trend has pure ends too, so a pure state must stand out from the most extreme of the mixed ones.
    rates = np.r_[(blanks / np.maximum(rows, 1))[~is_pure & is_large], blanks.sum() / rows.sum()]
    surprise = -rows * np.log(np.maximum(np.where(is_full, rates.max(), 1 - rates.min()), 0.5))
    # Where all states are pure, they bear each other out.
    is_settled = is_pure & is_large & (is_pure.all() | (surprise >= _NATS))
    return np.where(is_settled, is_full, np.nan), float(surprise[is_settled].sum())
