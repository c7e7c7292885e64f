"""Find flags and bands of a number, and codes that determine a column."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from fairbench.columns.arrays import FloatArray
from fairbench.errors import listing
from fairbench.rules.evidence import Evidence, is_beyond_chance, unusual
from fairbench.rules.formula import quoted
from fairbench.rules.rule import Bands, Computed, Lookup, label
from fairbench.rules.weighted_sum import roundest

_SCREENED_ROWS = 2_000
_TYPOS = 0.005


class CodeSearch:
    """Sorted by its input, such a column seldom changes from one row to the next. One sort screens all columns."""

    def __init__(self, evidence: Evidence, inputs: Collection[str]) -> None:
        self.evidence = evidence
        names = list(evidence.columns)
        table = np.column_stack([pd.factorize(values)[0] for values in evidence.head(_SCREENED_ROWS).values()])
        table = table.astype(np.int16)
        at_random = np.array([1 - ((np.bincount(c[c >= 0]) / max((c >= 0).sum(), 1)) ** 2).sum() for c in table.T])
        has_levels = np.array([column.support is not None for column in evidence.columns.values()])
        self._likely: dict[str, list[str]] = {name: [] for name in names}
        for name in (name for name in names if name in inputs):
            source = evidence.sample[name][:_SCREENED_ROWS]
            order = np.argsort(source, kind="stable")[: np.count_nonzero(~np.isnan(source))]
            cells, is_tied = table[order], np.diff(source[order]) == 0
            is_known = (cells[1:] >= 0) & (cells[:-1] >= 0)
            changes = (cells[1:] != cells[:-1]) & is_known
            is_likely = has_levels & (changes.sum(axis=0) < 0.2 * at_random * is_known.sum(axis=0))
            if evidence.columns[name].support is not None:
                is_likely |= changes[is_tied].sum(axis=0) < 0.1 * at_random * is_known[is_tied].sum(axis=0)
            for j in np.flatnonzero(is_likely):
                self._likely[names[j]].append(name)

    def find(self, column: str, barred: Collection[str]) -> Computed | None:
        for source in self._likely[column]:
            if source != column and source not in barred and (rule := self._fit(column, source)):
                return rule
        return None

    def _fit(self, column: str, source: str) -> Computed | None:
        data, kind = self.evidence.data, self.evidence.columns[source]
        pairs = pd.DataFrame({"code": data[source], "value": data[column]}).dropna()
        counts = pairs.groupby(["code", "value"]).size().rename("rows").reset_index()
        usual = counts.sort_values(["code", "rows"], kind="stable").drop_duplicates("code", keep="last")
        codes, results, rows = (usual[name].to_numpy() for name in ("code", "value", "rows"))
        values, choices = pairs["value"].to_numpy(), np.log(len(self._likely))
        typos = _TYPOS * unusual(values) - (len(pairs) - rows.sum())
        if typos < 0:
            return None
        if kind.kind != "nominal" and self.evidence.columns[column].support is not None:
            # A typo is a lone row in the middle of another value's stretch.
            padded = np.pad(results, 3, mode="edge")
            around = np.array([padded[i : i + len(results)] for i in (0, 1, 2, 4, 5, 6)])
            is_typo = (rows == 1) & (around == around[0]).all(axis=0) & (results != around[0])
            kept = ~is_typo if is_typo.sum() <= typos else slice(None)
            starts = np.flatnonzero(np.diff(results[kept])) + 1
            is_banded = len(starts) <= len(np.unique(results)) and len(starts) < len(codes) - 1
            if is_banded and is_beyond_chance(values, choices + 3 * len(starts)):
                return self._bands(column, source, codes[kept], results[kept], starts)
        # The first row of each code only sets its value.
        if kind.support is not None and is_beyond_chance(np.repeat(results, rows - 1), choices):
            return Lookup(column, (source,), codes, results)
        return None

    def _bands(self, column: str, source: str, codes: FloatArray, results: FloatArray, starts: np.ndarray) -> Bands:
        """Each cut is the roundest number between the rows on its two sides."""
        own, kind = self.evidence.columns[column], self.evidence.columns[source]
        cuts, clauses, values = [], [], results[np.r_[0, starts]]
        for below, above, value in zip(codes[starts - 1], codes[starts], values[1:], strict=True):
            cut = above if kind.levels else roundest(below, above)
            cuts.append(np.nextafter(cut, np.inf) if cut == below else cut)
            clauses.append(f"{label(own, value)} {'above' if cut == below else 'from'} {label(kind, cut)}")
        words = f"{quoted(column)} follows {quoted(source)}: {listing([label(own, values[0]), *clauses], 6)}"
        return Bands(column, (source,), np.array(cuts), values, words)
