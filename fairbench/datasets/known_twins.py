"""The one interface of rows whose true twins are known: a draw from an equation model, or a planted table."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from fairbench import measures
from fairbench.columns.frames import as_pandas
from fairbench.datasets.base import SEM, Dataset
from fairbench.datasets.normal_scores import ScoredColumn
from fairbench.errors import FairbenchError
from fairbench.graph import as_names


class KnownTwins(Dataset, ABC):
    """A subclass gives `counterfactual`. It has one protected column."""

    @abstractmethod
    def counterfactual(self, level: Any, resolvers: Iterable[str] = ()) -> pd.DataFrame:
        """Every row's true twin at this level of the protected column, with the resolvers held."""

    def twin_error(self, twins: pd.DataFrame, resolvers: Iterable[str] = ()) -> float:
        """The root mean squared distance from the true twins in the baseline group, in their normal scores.

        It is taken over the rows outside that group, and the features that descend from the protected column and are
        not held. `twins` may be any of the rows, such as a test set, under their index labels.
        """
        twins, index, truth = as_pandas(twins), self.frame.index, self._truth(tuple(as_names(resolvers)))
        if not index.is_unique or (rows := index.get_indexer(twins.index)).min(initial=0) < 0:
            raise FairbenchError("Twins are matched to people by the index. Keep the table's, and make it unique.")
        if lacking := [name for name in truth if name not in twins]:
            raise FairbenchError(f"The twins lack the column {lacking[0]!r}. Pass all of the features.")
        if not (moved := (self.frame[self.spec.protected] != self.spec.baseline).to_numpy()[rows]).any():
            raise FairbenchError("All of these rows are in the baseline group. Pass more of them.")
        misses, weights = [np.zeros(0)], [np.zeros(0)]
        sizes = np.ones(len(rows)) if self.sample_weight is None else self.sample_weight.to_numpy(dtype=float)[rows]
        for name, column in truth.items():
            scored = moved & column.known[rows]
            misses.append((column.scores_of(twins[name]) - column.middles[rows])[scored])
            weights.append(sizes[scored])
            if np.isnan(misses[-1]).any():
                raise FairbenchError(f"Some twins have no {name!r}, or a level that the table lacks. Give each one.")
        return measures.mean(np.concatenate(misses) ** 2, np.concatenate(weights)) ** 0.5

    @cached_property
    def _truths(self) -> dict[tuple[str, ...], dict[str, ScoredColumn]]:
        return {}

    def _truth(self, held: tuple[str, ...]) -> dict[str, ScoredColumn]:
        if held not in self._truths:
            spec, rng = self.spec, np.random.default_rng(0)
            frame = self.counterfactual(spec.baseline, held)
            outcome = ScoredColumn(frame[spec.outcome], None, rng).middles
            moving = [name for name in spec.graph.descendants(spec.protected) if name not in (*held, spec.outcome)]
            self._truths[held] = {name: ScoredColumn(frame[name], outcome, rng) for name in moving}
        return self._truths[held]

    def _for_repeat(self, seed: int) -> Self:
        return self


class Drawn(KnownTwins):
    """`n` rows of an equation model."""

    def __init__(self, model: SEM, n: int, seed: int) -> None:
        self._model, self._seed = model, seed
        super().__init__(model.sample(n, seed), model.spec)

    def counterfactual(self, level: Any, resolvers: Iterable[str] = ()) -> pd.DataFrame:
        return self._model.counterfactual(len(self.frame), self._seed, level, resolvers)


def rows_of(data: Dataset | SEM, n: int, seed: int) -> Dataset:
    """The rows for one seed: `n` new ones of a model, a new planting of a planted world, or a table as it is."""
    if isinstance(data, SEM):
        return Drawn(data, n, seed)
    return data._for_repeat(seed) if isinstance(data, KnownTwins) else data
