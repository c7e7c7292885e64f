"""Twins for rows that have no true ones, against which every method's flips are counted."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from fairbench.adapt.draws import derive_seed
from fairbench.adapt.settings import Settings
from fairbench.adapt.training import Training
from fairbench.columns.weights import normalised, taken
from fairbench.runner.computing.jobs import Job
from fairbench.runner.computing.splits import Splits
from fairbench.runner.reading.subsets import Resolvers
from fairbench.runs.tasks import Result
from fairbench.spec import with_resolvers

_WHOLE_GROUP = 50  # rows, below which a group is not halved


@dataclass(frozen=True)
class TwinJob(Job):
    """One split's estimated twins for some resolver sets, which all methods then share. They are never stored."""

    key: str
    repeat: int
    resolver_sets: list[Resolvers]

    def tasks(self, splits: Splits) -> dict[str, Callable[[], Result]]:
        return {self.key: partial(self._estimate, splits)}

    def _estimate(self, splits: Splits) -> Result:
        parts, twins = splits.parts(self.repeat), {}
        # On the same rows, an adapting method would meet its own models again and seem flawless. A fit to a random
        # half is as far from a fit to all as that is from the truth, in all but the bias that they share.
        train, seed = parts.pop("train"), derive_seed(splits.seed_of(self.repeat), "estimated twins")
        order, sizes = np.random.default_rng(seed).permutation(len(train.X)), np.bincount(train.groups)
        place = pd.Series(order).groupby(train.groups).rank().to_numpy()
        half = place <= np.maximum(sizes / 2, _WHOLE_GROUP)[train.groups]
        for resolvers in self.resolver_sets:
            settings = Settings.of(with_resolvers(splits.spec, resolvers), random_state=seed)
            adaptation = Training(
                settings, train.X[half], train.y[half], normalised(taken(train.weights, half))
            ).adaptation
            for side, rows in parts.items():
                frame = adaptation.in_other_groups(rows.X)
                twins[resolvers, side] = {
                    name: frame[name].array for name in frame if not frame[name].equals(rows.X[name])
                }
        return {"twins": twins}
