"""Find formulas that give a column's very value in some rows: a copy, a fixed share, a sum or a difference."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from fairbench.columns.arrays import BoolArray, FloatArray
from fairbench.rules.evidence import Evidence
from fairbench.rules.formula import Formula, quoted
from fairbench.rules.quantity import significant
from fairbench.rules.rule import Sometimes

_SCREENED_ROWS, _TESTED_ROWS = 400, 5_000
_FEWEST_VALUES = 20  # the matches of a coarser column are left to its engine
_LEAST_SHARE, _FEWEST_MATCHES = 0.03, 15
_MOST_TRIED, _MOST_RULES = 8, 3  # for a column
_ODDS = 4  # how much commoner than chance, and than a near miss, a match must be


def find_sometimes(evidence: Evidence, names: Sequence[str], targets: Collection[str]) -> list[Sometimes]:
    """Each rule belongs to the last of its columns in `names`. A column's rules come commonest first."""
    names = [
        name
        for name in names
        if evidence.columns[name].levels is None and evidence.quantities[name].n_values >= _FEWEST_VALUES
    ]
    if len(names) < 2:
        return []
    table, texts = evidence.numbers(names, _SCREENED_ROWS), [quoted(name) for name in names]
    table = np.where(table == 0, np.nan, table)  # zeros match each other, and make any sum a copy
    proposals: list[list[tuple[int, str]]] = [[] for _ in names]
    for j, hits, text in (*_shares(table, texts), *_sums(table, texts)):
        proposals[j].append((-hits, text))
    rows, found = evidence.head(_TESTED_ROWS), []
    for name, own in zip(names, proposals, strict=True):
        values = rows[name]
        is_left, fewest = ~np.isnan(values), _LEAST_SHARE * np.count_nonzero(~np.isnan(values))
        rules: list[Sometimes] = []
        for _, text in sorted(own)[:_MOST_TRIED] if name in targets else ():
            rule = evidence.rule(Sometimes, name, Formula(text, names))
            matches = rule.obeyed(rows) == 1
            is_telling = is_left & np.all([rows[each] != 0 for each in (name, *rule.inputs)], axis=0)
            if len(rules) == _MOST_RULES or np.count_nonzero(matches & is_telling) < fewest:
                continue
            guesses = np.where(matches, values, rule.values(rows))
            if _matches_beyond_chance(values[is_telling], guesses[is_telling]) >= fewest:
                rules.append(rule)
                is_left &= ~matches
        found += rules
    return found


def _fewest_hits(table: FloatArray) -> float:
    return max(4, _LEAST_SHARE / 2 * np.median((~np.isnan(table)).sum(axis=0)))


def _shares(table: FloatArray, texts: list[str]) -> Iterator[tuple[int, int, str]]:
    """For each pair of columns, how often they are equal, and their commonest other ratio."""
    fewest = _fewest_hits(table)
    for j in range(1, len(texts)):
        ratios = table[:, [j]] / table[:, :j]
        equal = np.abs(ratios - 1) < 1e-6
        yield from ((j, int(equal[:, i].sum()), texts[i]) for i in np.flatnonzero(equal.sum(axis=0) >= fewest))
        ratios = np.sort(np.where(np.abs(ratios - 1) < 0.005, np.nan, significant(ratios, 3)), axis=0)
        run = int(2 * fewest)
        for i in np.flatnonzero((ratios[run:] == ratios[:-run]).any(axis=0)):
            values, counts = np.unique(ratios[~np.isnan(ratios[:, i]), i], return_counts=True)
            yield j, int(counts.max()), f"{values[counts.argmax()]:g} * {texts[i]}"


def _sums(table: FloatArray, texts: list[str]) -> Iterator[tuple[int, int, str]]:
    """In each row, look the sum of every two cells up among the cells. That spares trying every three columns."""
    if len(texts) < 3:
        return
    firsts, seconds = np.triu_indices(len(texts), 1)
    hits: Counter[int] = Counter()
    for row in table:
        order = np.argsort(row)
        sums = row[firsts] + row[seconds]
        totals = order[np.minimum(np.searchsorted(row[order], sums - 2e-7 * np.abs(sums)), len(row) - 1)]
        pairs = np.flatnonzero(np.abs(row[totals] - sums) <= 2e-7 * np.abs(sums))
        hits.update((pairs * len(row) + totals[pairs]).tolist())
    fewest = _fewest_hits(table)
    for key, count in hits.most_common(_MOST_TRIED * len(texts)):
        pair, total = divmod(key, len(texts))
        first, second = firsts[pair], seconds[pair]
        if count >= fewest and total > second:
            yield total, count, f"{texts[first]} + {texts[second]}"
        elif count >= fewest and total not in (first, second):
            yield second, count, f"{texts[total]} - {texts[first]}"


def _matches_beyond_chance(values: FloatArray, guesses: FloatArray) -> float:
    """How many more guesses hit than chance explains, or 0 if that is in doubt.

    Round numbers match by chance, and so do columns that are merely close. So a guess that is near its value is
    expected to hit it by the share that it has among the values near it.
    """
    is_known: BoolArray = ~np.isnan(guesses)
    distinct, codes, counts = np.unique(values, return_inverse=True, return_counts=True)
    if len(distinct) < _FEWEST_VALUES:
        return 0
    codes, guesses = codes[is_known], guesses[is_known]
    at = np.minimum(np.searchsorted(distinct, guesses), len(distinct) - 1)
    exists, below = distinct[at] == guesses, np.r_[0, np.cumsum(counts)]
    matches = exists & (at == codes)
    reach = max(3, len(distinct) // 50)
    around = below[np.minimum(at + reach + 1, len(distinct))] - below[np.maximum(at - reach, 0)]
    chances = exists * (np.abs(codes - at) <= reach) * (counts[at] - matches) / np.maximum(around - 1, 1)
    is_rare = counts[at] - matches < 0.3 * around
    hits = np.count_nonzero(matches & is_rare)
    near_misses = max(np.count_nonzero(is_rare & (codes == at + side)) for side in (-1, 1))
    if hits < _FEWEST_MATCHES + _ODDS * max(chances[is_rare].sum(), near_misses):
        return 0
    return float(matches.sum() - chances.sum())
