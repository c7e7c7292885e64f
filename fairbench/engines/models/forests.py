"""Quantile regression forests. Training rows get out-of-bag quantiles, as in-bag ones are not uniform."""

from abc import abstractmethod
from dataclasses import replace

import numpy as np

from fairbench.columns.arrays import FloatArray, distinct_rows
from fairbench.engines.base import CrossFit, Distribution, Sample
from fairbench.engines.models.builtin import BuiltInEngine
from fairbench.engines.models.forest_kernels import grow_tree
from fairbench.engines.models.leaves import Interpolated, LeafFrequencies, RankBins, Tree
from fairbench.engines.stopping import checkpoint

# quantile-forest pads every leaf to the size of the largest, so its memory can grow with the square of this.
_MOST_ROWS_A_TREE = 5_000
_SPLIT_CLASSES = 8


class _Forest(BuiltInEngine):
    takes_weights = True  # in the leaves; splits count rows

    @abstractmethod
    def _grow(self, sample: Sample) -> tuple[list[Tree], np.ndarray]:
        """The trees, and how often each tree drew each row."""

    def _fit_both(self, sample: Sample) -> tuple[Distribution, Distribution]:
        """The forest and its out-of-bag view."""
        if sample.n_levels:
            forest = LeafFrequencies(sample, *self._grow(sample))
            return forest, forest.out_of_bag()
        bins = RankBins(sample.values, sample.weights)
        binned = replace(sample, values=bins.locate(sample.values)[0].astype(float), n_levels=bins.n_bins)
        forest = LeafFrequencies(binned, *self._grow(sample))
        return Interpolated(bins, forest), Interpolated(bins, forest.out_of_bag())

    def _fit_discrete(self, sample: Sample) -> Distribution:
        return self._fit_both(sample)[0]

    _fit_continuous = _fit_discrete

    def _cross_fit_plain(self, sample: Sample) -> CrossFit:
        forest, out_of_bag = self._fit_both(sample)
        return CrossFit(out_of_bag, forest)


class ForestEngine(_Forest):
    """The paper's engine: a quantile regression forest grown by quantile-forest.

    Its leaves are read by a compiled kernel that uses every row in them, once for each distinct parent row.
    Small leaves make noisy twins, so `min_samples_leaf` by default grows with the rows that a tree draws (at most
    5,000). With such leaves, more trees change little.
    """

    def __init__(self, n_estimators: int = 25, min_samples_leaf: int | None = None, max_features: float = 0.6) -> None:
        self.n_estimators = n_estimators
        self.min_samples_leaf = min_samples_leaf
        self.max_features = max_features

    def _grow(self, sample: Sample) -> tuple[list[Tree], np.ndarray]:
        from quantile_forest import RandomForestQuantileRegressor

        # Trees compare in float32. Ranks survive that rounding; raw values may not.
        distinct, ranks = zip(*(np.unique(column, return_inverse=True) for column in sample.parents.T), strict=True)
        n_drawn = min(len(sample.values), _MOST_ROWS_A_TREE)
        forest = RandomForestQuantileRegressor(
            self.n_estimators,
            min_samples_leaf=self.min_samples_leaf or _leaf_size(n_drawn, len(ranks), bool(sample.n_levels)),
            max_features=int(np.ceil(self.max_features * len(ranks))),
            max_samples=n_drawn,
            max_samples_leaf=None,
            random_state=sample.seed,
        ).fit(np.column_stack(ranks), (sample.values - sample.values.mean()) / sample.values.std())
        midpoints = _Thresholds([(values[:-1] + values[1:]) / 2 for values in distinct])
        trees = [
            Tree(tree.feature, midpoints(tree.feature, tree.threshold), tree.children_left, tree.children_right)
            for tree in (estimator.tree_ for estimator in forest.estimators_)
        ]
        counts = [np.bincount(drawn, minlength=len(sample.values)) for drawn in forest.estimators_samples_]
        return trees, np.column_stack(counts).astype(np.uint8)


def _leaf_size(n_rows: int, n_parents: int, is_discrete: bool) -> int:
    """Quantiles need more rows than a few shares do, and a single parent leaves room for much wider leaves."""
    if is_discrete:
        return max(5, int(n_rows**0.5 / 4))
    return max(5, int(n_rows ** (2 / 3) / 2 if n_parents == 1 else n_rows**0.5 / 1.5))


class BinnedForestEngine(_Forest):
    """A fast forest that splits on the whole distribution, not only its mean, and stops where only noise is left.

    Each tree draws half of the rows. `min_samples_leaf` defaults to a quarter of the square root of their number.
    `min_gain` is how many times more than a random split a split must lower the ranked probability score.
    """

    def __init__(self, n_estimators: int = 48, min_samples_leaf: int | None = None, min_gain: float = 3.0) -> None:
        self.n_estimators = n_estimators
        self.min_samples_leaf = min_samples_leaf
        self.min_gain = min_gain

    def _grow(self, sample: Sample) -> tuple[list[Tree], np.ndarray]:
        rng = np.random.default_rng(sample.seed)
        n, n_features = sample.parents.shape
        edges = [cut_points(column, 255) for column in sample.parents.T]
        binned = [np.searchsorted(cuts, column) for cuts, column in zip(edges, sample.parents.T, strict=True)]
        class_edges = cut_points(sample.values, _SPLIT_CLASSES)
        cells, cell_of = distinct_rows(np.column_stack([*binned, np.searchsorted(class_edges, sample.values)]) + 0.0)
        columns = np.ascontiguousarray(cells.T.astype(np.int64))
        n_bins = np.array([len(cuts) + 1 for cuts in edges])
        least_leaf = self.min_samples_leaf or max(3, int(np.sqrt(n) / 4))
        # Trees come in pairs that share out the rows, so every row is out of bag for half of them.
        halves = rng.integers(0, 2, size=((self.n_estimators + 1) // 2, n), dtype=np.uint8)
        halves[:, :2] = 0, 1
        in_bag = np.concatenate([halves, 1 - halves])[: self.n_estimators]
        feature_draws = rng.random((self.n_estimators, 64, n_features))
        feature_draws /= np.maximum(0.8 if n_features > 2 else 1.0, feature_draws.min(axis=2, keepdims=True) + 1e-9)
        thresholds = _Thresholds(edges)
        trees = []
        for drawn, draws in zip(in_bag, feature_draws, strict=True):
            checkpoint()
            weights = np.bincount(cell_of, drawn, minlength=len(cells)).astype(np.int64)
            feature, cut, left = grow_tree(
                columns[:-1],
                n_bins,
                columns[-1],
                len(class_edges) + 1,
                weights,
                least_leaf,
                float(self.min_gain),
                draws,
            )
            trees.append(Tree(feature, thresholds(feature, cut), left, left + 1))
        return trees, np.ascontiguousarray(in_bag.T)


class _Thresholds:
    """Turns a split's position among a feature's cut points into the cut point."""

    def __init__(self, cuts: list[FloatArray]) -> None:
        self.values = np.concatenate([*cuts, [0.0]])
        self.offsets = np.cumsum([0, *map(len, cuts)])

    def __call__(self, feature: np.ndarray, position: np.ndarray) -> FloatArray:
        return self.values[np.where(feature < 0, -1, self.offsets[np.maximum(feature, 0)] + position.astype(int))]


def cut_points(values: FloatArray, most_bins: int) -> FloatArray:
    """Points between distinct values that cut them into bins of about equal size."""
    distinct, counts = np.unique(values, return_counts=True)
    midpoints = (distinct[:-1] + distinct[1:]) / 2
    if len(distinct) <= most_bins:
        return midpoints
    shares = np.cumsum(counts[:-1]) / len(values)
    after = np.minimum(np.searchsorted(shares, np.arange(1, most_bins) / most_bins), len(shares) - 1)
    # A value that fills several bins gets a cut on both sides.
    crowded = after[1:][after[1:] == after[:-1]]
    return midpoints[np.unique(np.r_[after, np.maximum(crowded - 1, 0)])]
