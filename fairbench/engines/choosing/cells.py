"""A sample as the rank model's search needs it: counts of cells, and the terms that it may try."""

from copy import copy
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Self

import numpy as np
from scipy.special import ndtri

from fairbench.columns.arrays import FloatArray, distinct_rows, scramble, thin
from fairbench.columns.weights import taken
from fairbench.engines.base import N_FOLDS, Distribution, Sample, groups_of
from fairbench.engines.models.rank_basis import Basis, Parent, shapes_at, spread_cuts

LEVEL, SPREAD, SHAPE, FORM, DETAIL = range(1), range(1, 2), range(2, 8), range(1, 5), range(8, 999)
_PROBES, _PROBES_SHARE = 32, 0.01
_SEARCH_VALUES, _FEWEST_SEARCHED = 500_000, 4_000  # cells times functions, and cells
_PAIRED = 12  # parents whose products are tried, and the most levels of one


@dataclass(frozen=True)
class Term:
    """These shapes, times these basis functions, times a partner and a group's contrast. Function 0 is constant."""

    kind: str
    shapes: range
    functions: range = range(1)
    partner: int = 0
    contrast: int = 0


class Cells:
    """A cell is a bin of the variable with one row of parents. Probes are made-up cells that keep knots in order.

    `cuts` are the places at which the variable may be cut. The terms are: `start`, which every fit has; `shared` and
    `curved`, the same for all groups, of which the latter are beyond a number's line; and `effects`.
    `watched` are the functions in which a fit is asked what it has left of the group's effect. With sampling weights,
    `counts` are their sums and `squares` the sums of their squares, on which the variance of a test rests.
    """

    def __init__(self, sample: Sample, marginal: Distribution, cuts: FloatArray, grouped: bool) -> None:
        n, groups = len(sample.values), groups_of(sample.parents, grouped)
        shares, first = np.unique(np.searchsorted(np.sort(sample.values), cuts, side="right") / n, return_index=True)
        inside = (shares > 0) & (shares < 1)
        cuts = cuts[first][inside][spread_cuts(shares[inside])]
        levels, first = np.unique(marginal.cdf(np.empty((len(cuts), 0)), cuts)[1].round(9), return_index=True)
        self.marginal, self.knots, cuts = marginal, ndtri(levels.clip(1e-10, 1 - 1e-10)), cuts[first]
        self.shapes = np.pad(shapes_at(self.knots), ((1, 1), (0, 0)))

        cells, cell_of = distinct_rows(np.column_stack([sample.parents, np.searchsorted(cuts, sample.values)]))
        by_fold = np.bincount(cell_of * N_FOLDS + sample.keys % N_FOLDS, sample.weights, len(cells) * N_FOLDS)
        total = sample.counts.sum()
        tried = sample.parents[thin(groups, sample.keys, _PROBES + 2 * groups.max())]
        probes = np.column_stack([np.tile(tried, (len(cuts) - 1, 1)), np.repeat(np.arange(1, len(cuts)), len(tried))])
        weights = np.full((len(probes), N_FOLDS), _PROBES_SHARE * total / N_FOLDS / max(len(probes), 1))
        order = np.argsort(np.r_[cells[:, -1], probes[:, -1]], kind="stable")
        self.is_probe, cells = order >= len(cells), np.vstack([cells, probes])[order]
        self.by_fold, self.bins = np.vstack([by_fold.reshape(-1, N_FOLDS), weights])[order], cells[:, -1].astype(int)
        self.squares: FloatArray | None = None
        if sample.weights is not None:
            self.squares = np.bincount(cell_of, sample.weights**2, len(cells)).astype(float)[order]

        self.shares = np.bincount(groups, sample.weights) / total
        n_groups = len(self.shares)
        self.contrasts = range(1, n_groups + 1 if n_groups > 2 else n_groups)  # two groups have only one
        constants = np.vstack([np.ones(n_groups), np.eye(n_groups) - self.shares[:, None]])[: self.contrasts.stop]
        varying = np.flatnonzero(np.ptp(sample.parents, axis=0) > 0)
        members = [np.flatnonzero(groups == group) for group in range(n_groups)]
        parents = [Parent(sample, column, members) for column in varying[varying >= grouped]]
        self.basis = Basis.of(constants, parents, grouped)
        self.values, self.groups = self.basis(cells, np.float32), groups_of(cells, grouped)
        self._index()
        self._list_terms(parents)

    def _index(self) -> None:
        self.counts, self.starts = self.by_fold.sum(axis=1), np.searchsorted(self.bins, np.arange(len(self.knots) + 2))
        self.members = [np.flatnonzero((self.groups == group) & ~self.is_probe) for group in range(len(self.shares))]
        self.by_group = [(own := self.values[rows], own**2) for rows in self.members]

    def thinned(self) -> Self:
        """Few enough cells to compare models on."""
        step = len(self.bins) // max(_SEARCH_VALUES // self.values.shape[1], _FEWEST_SEARCHED)
        if step < 2:
            return self
        few, kept = copy(self), np.flatnonzero(scramble(np.arange(len(self.bins), dtype=np.uint64)) % step == 0)
        for name in ("values", "bins", "by_fold", "groups", "is_probe"):
            setattr(few, name, getattr(self, name)[kept])
        few.squares = taken(self.squares, kept)
        few._index()
        return few

    def _list_terms(self, parents: list[Parent]) -> None:
        self.start, self.curved, self.watched = [Term("free", range(2))], list[Term](), list[int]()
        self.shared = [Term("shape", SHAPE), Term("detail", DETAIL)]
        effects, first, placed = [Term("spread", SPREAD), *self.shared], self.contrasts.stop, {}
        for parent in parents:
            own, shared = first + parent.width, self.curved if parent.width > parent.lines else self.shared
            lines, own_lines = range(first, first + parent.lines), range(own, own + parent.lines)
            self.start.append(Term("free" if parent.lines == 1 else "levels", LEVEL, lines))
            shared.append(Term("form", FORM, lines))
            effects += [Term("slope", LEVEL, own_lines), Term("form", FORM, own_lines)]
            if waves := range(lines.stop, own):
                shared += [Term("curve", LEVEL, waves), Term("surface", FORM, waves)]
                effects.append(Term("curve", LEVEL, range(own_lines.stop, own + parent.width)))
            placed[first] = parent
            first = own + parent.width
            self.watched += range(own, own + min(parent.width, parent.lines + 3))
        strength = np.abs((self.bins * self.counts).astype(np.float32) @ self.values)
        paired = sorted(placed, key=lambda line: -strength[line : line + placed[line].lines].max())
        paired = [line for line in paired if placed[line].lines <= _PAIRED][:_PAIRED]
        for one, other in combinations(sorted(paired, key=lambda line: -placed[line].lines), 2):
            wide, narrow = placed[one], placed[other]
            if wide.lines == 1:
                shared = self.curved if wide.width + narrow.width > 2 else self.shared
                shared.append(Term("product", LEVEL, range(one, one + 1), other))
            own_lines = range(one + wide.width, one + wide.width + wide.lines)
            effects += [Term("product", LEVEL, own_lines, other + narrow.width + i) for i in range(narrow.lines)]
        self.start += [Term("level", LEVEL, contrast=contrast) for contrast in self.contrasts]
        self.effects = [replace(term, contrast=contrast) for term in effects for contrast in self.contrasts]
