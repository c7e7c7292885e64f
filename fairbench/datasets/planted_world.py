"""A world of the counterfactual leaderboard: a table's baseline group, planted anew in each repeat."""

from collections.abc import Iterable
from copy import copy
from dataclasses import replace
from math import ceil, comb
from numbers import Real
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from fairbench.columns.groups import Groups, group_name
from fairbench.datasets.base import Dataset
from fairbench.datasets.known_twins import KnownTwins
from fairbench.datasets.planted import Planted, planted_graph
from fairbench.datasets.table import load_table
from fairbench.errors import FairbenchError, counted, listing

_FEWEST_ROWS = 100


class PlantedWorld(KnownTwins):
    """The real groups' own differences would hide the planted one, so only the baseline group is used.

    Its columns keep the order of the table's graph, and what the real protected attribute does not affect stays as it
    is. Each repeat draws the people, their groups and the features that move, so that no result rests on one planting.

    Parameters
    ----------
    rows : at most this many people in a repeat; None for all
    misorder : the share of the pairs of affected features that are the wrong way round in the graph that methods get
    above_median : whether the outcome becomes 1 above its median and 0 elsewhere
    planting : further arguments of `Planted`
    """

    _people: pd.DataFrame
    _rows: int
    _planting: dict[str, Any]
    _weight_columns: list[str]
    _planted: Planted

    def __init__(
        self,
        table: Dataset,
        rows: int | None = 10_000,
        misorder: float = 0.0,
        above_median: bool = False,
        **planting: Any,
    ) -> None:
        if rows is not None and (not isinstance(rows, int) or rows < _FEWEST_ROWS):
            raise FairbenchError(f"rows must be a whole number of at least {_FEWEST_ROWS}, or null, not {rows!r}.")
        if not isinstance(misorder, Real) or not 0 <= float(misorder) <= 1:
            raise FairbenchError(f"misorder must lie between 0 and 1, not {misorder!r}.")
        spec, frame = table.spec, table.frame.dropna(subset=table.spec.outcome)
        groups = Groups(frame, tuple(spec.protected_columns), spec.baseline)
        people = frame[groups.of(frame) == groups.baseline].reset_index(drop=True)
        source = f"the baseline group ({group_name(groups.levels(groups.baseline))})"
        if len(people) < _FEWEST_ROWS:
            raise FairbenchError(
                f"A disadvantage is planted in {source}, which has only {counted(len(people), 'row')}. It needs "
                f"{_FEWEST_ROWS}: choose a larger group as the baseline."
            )
        if above_median:
            people[spec.outcome] = (people[spec.outcome] > people[spec.outcome].median()).astype(np.int64)
        # Planting would break a derived column's formula in one group alone, and so give the group away.
        dropped = (*spec.protected_columns, spec.outcome, *spec.derived)
        features = [name for name in spec.graph.order if name not in dropped]
        affected = [name for name in features if name in spec.graph.descendants(spec.protected)]
        if not affected:
            raise FairbenchError(
                "In the graph, no feature descends from the protected attribute, so there is none to plant a "
                "disadvantage in. Add an edge, or list the variables under `order:` with the protected one first."
            )
        background, protected = [name for name in features if name not in affected], "disadvantaged"
        while protected in people:
            protected += "_"
        self._people, self._rows = people, min(rows or len(people), len(people))
        self._planting = planting | {"order": [*affected, spec.outcome], "background": background}
        self._planting["protected"], self._weight_columns = protected, [spec.weight] if spec.weight else []
        self._planted = self._plant(0)
        told = replace(
            self._planted.spec,
            graph=planted_graph(protected, background, [*_misordered(affected, misorder), spec.outcome]),
            resolvers=tuple(name for name in spec.resolvers if name in features),
            kinds={name: kind for name, kind in spec.kinds.items() if name in features},
            weight=spec.weight,
        )
        some = "" if self._rows == len(people) else f"{self._rows:,} of "
        note = f"In each repeat, {some}the {len(people):,} rows of {source} are put into two new groups."
        if derived := [name for name in spec.derived if name != spec.outcome]:
            note += f" Derived columns are left out: {listing(derived)}."
        if unused := [key for key in ("adaptation_parents", "transport", "adapt_missing") if getattr(spec, key)]:
            note += f" These keys of the spec are about the real groups, and are not used: {listing(unused)}."
        super().__init__(self._weighted(), told, table.checksums, (*table.notes, note))

    def counterfactual(self, level: Any, resolvers: Iterable[str] = ()) -> pd.DataFrame:
        return self._planted.counterfactual(level, resolvers)

    def _plant(self, seed: int) -> Planted:
        return Planted(self._people.sample(self._rows, random_state=seed), seed=seed, **self._planting)

    def _weighted(self) -> pd.DataFrame:
        return self._planted.frame.join(self._people[self._weight_columns])

    def _for_repeat(self, seed: int) -> Self:
        again = copy(self)
        again._planted = self._plant(seed)
        vars(again).update(frame=again._weighted(), _truths={})
        return again


def load_planted(path: str | Path, spec: str | Path, **options: Any) -> PlantedWorld:
    """The user's own table as a world."""
    return PlantedWorld(load_table(path, spec), **options)


def _misordered(names: list[str], share: float) -> list[str]:
    """Swapping two neighbours that are still in order turns exactly one more pair round."""
    places, rng = list(range(len(names))), np.random.default_rng(0)
    for _ in range(ceil(share * comb(len(names), 2))):
        i = rng.choice(np.flatnonzero(np.diff(places) > 0))
        places[i], places[i + 1] = places[i + 1], places[i]
    return [names[place] for place in places]
