"""Find blanks that mean "does not apply": another column says where they are."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from fairbench.columns.arrays import BoolArray, FloatArray, IntArray
from fairbench.rules.evidence import Evidence
from fairbench.rules.rule import Blank, States
from fairbench.rules.weighted_sum import roundest

_MOST_STATES, _FEWEST_ROWS = 30, 10
_NATS = 25
_TYPOS = 0.003


def find_blanks(evidence: Evidence, names: Sequence[str], targets: Collection[str]) -> list[Blank]:
    """For each target with blanks, the earlier column of `names` that settles most of them."""
    gapped = [name for name in names if name in targets and np.isnan(evidence.sample[name]).any()]
    sources = {name: _Source(evidence, name) for name in (names if gapped else ())}
    found = []
    for name in gapped:
        is_blank, best, most = np.isnan(evidence.sample[name]), None, _NATS + np.log(len(names))
        for source in names[: names.index(name)]:
            for states, codes in sources[source].ways_to_split(is_blank):
                counts = (np.bincount(each, minlength=len(states.names)) for each in (codes, codes[is_blank]))
                verdicts, surprise = _verdicts(*counts)
                if surprise > most:
                    best, most = Blank(name, (source,), states, verdicts), surprise
        found += [best] if best else []
    return found


class _Source:
    def __init__(self, evidence: Evidence, name: str) -> None:
        self.column, self.sample, values = evidence.columns[name], evidence.sample, evidence.sample[name]
        has_few = self.column.support is None or len(self.column.support) <= _MOST_STATES
        self.plain = [(States(self.column), States(self.column).of(self.sample))] if has_few else []
        self.order = np.argsort(values, kind="stable")[: np.count_nonzero(~np.isnan(values))]
        self.sorted = values[self.order]

    def ways_to_split(self, is_blank: BoolArray) -> Iterator[tuple[States, IntArray]]:
        """A number is also cut where a run of like cells from either end stops all at once, as at working age."""
        yield from self.plain
        for side in (1, -1) if self.column.levels is None and len(self.order) else ():
            cells, values = is_blank[self.order][::side], self.sorted[::side]
            end = np.argmax(values == values[np.argmax(cells != cells[0])])
            beyond = cells[end : end + 2 * _FEWEST_ROWS]
            if end >= _FEWEST_ROWS and np.count_nonzero(beyond != cells[0]) >= 1.5 * _FEWEST_ROWS:
                below, above = sorted(values[end - 1 : end + 1])
                cut = roundest(below, above)
                states = States(self.column, cut if below < cut else above)
                yield states, states.of(self.sample)


def _verdicts(rows: IntArray, blanks: IntArray) -> tuple[FloatArray, float]:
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
