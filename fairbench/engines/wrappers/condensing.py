"""Bring many parents, and parents with many levels, down to a few numbers, so that no engine's cost grows with them.

Both steps learn from the variable's values. So a training row is condensed by a fit that left out its fold.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from fairbench.columns.arrays import FloatArray, IntArray
from fairbench.engines.base import CrossFit, Distribution, Sample, with_classes
from fairbench.engines.models.additive import AdditiveFit, Predictor, main_effects
from fairbench.engines.models.terms import Design, Hinges

MOST_PARENTS, MOST_LEVELS = 8, 24
_MOST_RANKED_LEVELS = 60  # for the rank model, which needs no screen either
_KEPT_PARENTS, _SCREENED_ROWS = 6, 20_000
_FOLDS = 10  # and one more for new rows, whose fit leaves nothing out


class Condenser:
    """`sample` is the condensed one. The group, if it is the first parent, stays there, or its class in `classes`."""

    def __init__(self, sample: Sample, grouped: bool, screen: bool = True, classes: IntArray | None = None) -> None:
        self._steps: list[Callable[[FloatArray, IntArray], FloatArray]] = []
        self._classes, sample = classes, replace(sample, parents=with_classes(sample.parents, classes))
        folds = sample.keys % _FOLDS
        large = [
            j
            for j in np.flatnonzero(sample.nominal).tolist()
            if j >= grouped and sample.parents[:, j].max() >= (MOST_LEVELS if screen else _MOST_RANKED_LEVELS)
        ]
        if large:
            self._steps.append(effects := _LevelEffects(sample, large))
            nominal = sample.nominal & ~np.isin(np.arange(len(sample.nominal)), large)
            sample = replace(sample, parents=effects(sample.parents, folds), nominal=nominal)
        if screen and sample.parents.shape[1] - grouped > MOST_PARENTS:
            self._steps.append(chosen := _Screen(sample, grouped))
            parents = chosen(sample.parents, folds)
            sample = replace(
                sample, parents=parents, nominal=np.r_[sample.nominal[chosen.kept], False][: parents.shape[1]]
            )
        self.sample = sample

    def wrap(self, fit: CrossFit) -> CrossFit:
        """A fit to the condensed parents as one to the given parents."""
        if not self._steps and self._classes is None:
            return fit
        how = self._steps, self._classes
        return CrossFit(_Condensed(fit.held_out, *how, takes_keys=True), _Condensed(fit.full, *how, takes_keys=False))


@dataclass(frozen=True)
class _Condensed(Distribution):
    inner: Distribution
    steps: list[Callable[[FloatArray, IntArray], FloatArray]]
    classes: IntArray | None
    takes_keys: bool

    def _condense(self, parents: FloatArray) -> FloatArray:
        parents, keys = np.hsplit(with_classes(parents, self.classes), [parents.shape[1] - self.takes_keys])
        folds = keys[:, 0].astype(np.int64) % _FOLDS if self.takes_keys else np.full(len(parents), _FOLDS)
        for step in self.steps:
            parents = step(parents, folds)
        return np.hstack([parents, keys])

    def cdf(self, parents: FloatArray, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        return self.inner.cdf(self._condense(parents), values)

    def quantile(self, parents: FloatArray, levels: FloatArray) -> FloatArray:
        return self.inner.quantile(self._condense(parents), levels)

    def quantiles(self, parents: FloatArray, grid: FloatArray) -> FloatArray:
        return self.inner.quantiles(self._condense(parents), grid)

    def cumulative(self, parents: FloatArray, n_levels: int) -> FloatArray:
        return self.inner.cumulative(self._condense(parents), n_levels)


def _normal_scores(values: FloatArray) -> FloatArray:
    scores = ndtri((rankdata(values) - 0.5) / len(values))
    return (scores - scores.mean()) / (scores.std() or 1)


class _LevelEffects:
    """Codes each level by its effect beyond the other parents, shrunk by how few rows it has."""

    def __init__(self, sample: Sample, columns: list[int]) -> None:
        others = np.delete(sample.parents, columns, axis=1)
        matrix = Design(others).matrix(main_effects(others, np.delete(sample.nominal, columns), smooth=False))
        projection = np.linalg.pinv(matrix.T @ matrix, hermitian=True)
        codes = {column: sample.parents[:, column].astype(np.int64) for column in columns}
        left, parts = _normal_scores(sample.values), dict.fromkeys(columns, np.zeros(len(matrix)))
        self.tables: dict[int, FloatArray] = {}
        for _ in range(4):
            left = left - matrix @ (projection @ (left @ matrix))
            for column in columns:
                left = left + parts[column]
                self.tables[column] = _shrunken_means(codes[column], left, sample.keys % _FOLDS)
                parts[column] = self.tables[column][_FOLDS, codes[column]]
                left = left - parts[column]

    def __call__(self, parents: FloatArray, folds: IntArray) -> FloatArray:
        coded = parents.copy()
        for column, table in self.tables.items():
            coded[:, column] = table[folds, np.minimum(parents[:, column].astype(np.int64), table.shape[1] - 1)]
        return coded


def _shrunken_means(codes: IntArray, values: FloatArray, folds: IntArray) -> FloatArray:
    """By fold left out and level. The last level is an empty one, for those that these rows lack."""
    shape = (_FOLDS + 1, codes.max() + 2)
    counts, sums = (
        np.bincount(folds * shape[1] + codes, each, shape[0] * shape[1]).reshape(shape) for each in (None, values)
    )
    counts, sums = counts.sum(axis=0) - counts, sums.sum(axis=0) - sums
    # One-way analysis of variance gives the levels' own variance, beside that of the noise.
    seen = counts[-1] > 0
    between = (sums[-1, seen] ** 2 / counts[-1, seen]).sum()
    noise = max(values @ values - between, 1e-9) / max(len(values) - seen.sum(), 1)
    signal = max(between - seen.sum() * noise, 0.5 * noise * np.sqrt(seen.sum())) / len(values)
    return sums / (counts + noise / signal)


class _Screen:
    """Keeps the parents that matter most, by their mean, scale or interactions. The others become one weighted sum."""

    def __init__(self, sample: Sample, grouped: bool) -> None:
        sample = sample.take(np.arange(0, len(sample.values), -(-len(sample.values) // _SCREENED_ROWS)))
        X, design = sample.parents, Design(sample.parents)
        factors = main_effects(X, sample.nominal, smooth=False)
        factors += [Hinges(X, j) for j in np.flatnonzero(~sample.nominal).tolist() if len(np.unique(X[:1000, j])) > 2]
        fit = AdditiveFit(design, factors, shrink_lines=True)
        residuals = y = _easier_target(sample, design.matrix(fit.terms))
        for turn in range(3):
            weights = np.full(len(y), 1 / max(residuals.var(), 1e-9))
            if turn:
                fit.add_main_effects(residuals, weights)
            residuals = y - fit.solve(y, weights)
        importance = _importance(fit, residuals, X.shape[1])
        importance[:grouped] = np.inf
        ranked = np.argsort(-importance, kind="stable")[: grouped + _KEPT_PARENTS]
        self.kept = np.sort(ranked[importance[ranked] > 2 * np.log(X.shape[1]) + 4])
        rest = [term for term in fit.terms if term.column not in self.kept]
        owners = [None, *(term for term in fit.terms for _ in range(design.block(term).shape[1]))]
        wanted = np.array([owner in rest for owner in owners])
        self.sums = (
            [Predictor(rest, np.r_[0, each[wanted]]) for each in _by_fold(fit, y, weights, sample.keys % _FOLDS)]
            if rest
            else []
        )

    def __call__(self, parents: FloatArray, folds: IntArray) -> FloatArray:
        if not self.sums:
            return parents[:, self.kept]
        total = np.empty(len(parents))
        for fold in np.unique(folds):
            total[folds == fold] = self.sums[fold](parents[folds == fold])
        return np.column_stack([parents[:, self.kept], total])


def _easier_target(sample: Sample, matrix: FloatArray) -> FloatArray:
    """The values or their normal scores, whichever lines explain better."""
    clipped = np.clip(sample.values, *np.quantile(sample.values, [0.001, 0.999]))
    targets = np.column_stack([(clipped - clipped.mean()) / (clipped.std() or 1), _normal_scores(sample.values)])
    moments = matrix.T @ targets
    explained = (moments * np.linalg.solve(matrix.T @ matrix + 1e-3 * np.eye(matrix.shape[1]), moments)).sum(axis=0)
    return targets[:, int(explained[1] > explained[0])]


def _importance(fit: AdditiveFit, residuals: FloatArray, n_parents: int) -> FloatArray:
    """For each parent, chi-squared statistics of its effect on the mean, on the scale, and together with another."""
    importance = np.zeros(n_parents)
    for term in fit.terms:
        importance[term.column] += fit.strength(term)
    ranks = rankdata(fit.design.X, axis=0)
    ranks = (ranks - ranks.mean(axis=0)) / np.maximum(ranks.std(axis=0), 1e-12)
    size = _normal_scores(np.abs(residuals))
    scale = ((size @ ranks) ** 2 + (size @ ranks**2) ** 2 / 0.8) / len(size)
    weighted = ranks * residuals[:, None]
    products = (weighted.T @ ranks) ** 2 / np.maximum((weighted**2).T @ ranks**2, 1e-300)
    np.fill_diagonal(products, 0)
    # Parents that go together share these two signs, so only the clearest few count.
    for statistics in (scale - 2, products.max(axis=1) - 2 * np.log(n_parents)):
        clearest = np.argsort(-statistics)[:3]
        importance[clearest] += np.maximum(statistics[clearest], 0)
    return importance


def _by_fold(fit: AdditiveFit, y: FloatArray, weights: FloatArray, folds: IntArray) -> list[FloatArray]:
    """The last solution's coefficients with each fold left out, and then with none."""
    parts = [(fit.matrix[folds == fold], y[folds == fold]) for fold in range(_FOLDS + 1)]
    grams, moments = np.array([rows.T @ rows for rows, _ in parts]), np.array([values @ rows for rows, values in parts])
    penalised = grams.sum(axis=0) + np.diag(fit.penalties / weights[0] + 1e-9)
    return [
        np.linalg.solve(penalised - gram, moments.sum(axis=0) - moment)
        for gram, moment in zip(grams, moments, strict=True)
    ]
