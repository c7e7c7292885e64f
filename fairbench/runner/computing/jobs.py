"""The work that executors carry out. A job yields one result for each of its task keys."""

import random
import threading
import traceback
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from fairbench.adapt.sharing import shared_fits
from fairbench.errors import FairbenchWarning, counting_in
from fairbench.runner.computing.splits import Splits
from fairbench.runs.tasks import Result

# Seeds, warnings and thread limits belong to the process, so a worker with several threads takes jobs in turn.
_ONE_AT_A_TIME = threading.Lock()


class Job(ABC):
    """Tasks that share a dataset and can share fits."""

    @abstractmethod
    def tasks(self, splits: Splits) -> dict[str, Callable[[], Result]]:
        """Each task's key and computation."""

    def run(self, splits: Splits) -> dict[str, Result]:
        """A task that raises gives a result with its `error` and `traceback`."""
        # One thread for each job: workers fill the cores, and sums then round alike on every executor.
        with _ONE_AT_A_TIME, threadpool_limits(1), shared_fits(rows=splits.n_validation > 0):
            states = np.random.get_state(), random.getstate()
            try:
                return {key: _attempt(task) for key, task in self.tasks(splits).items()}
            finally:
                np.random.set_state(states[0])
                random.setstate(states[1])


def failure(error: BaseException) -> Result:
    return {"error": f"{type(error).__name__}: {error}", "traceback": traceback.format_exc()}


def _attempt(task: Callable[[], Result]) -> Result:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FairbenchWarning)
        try:
            with counting_in("the training split, which holds only part of each group"):
                result = task()
        except (Exception, SystemExit) as error:
            return failure(error)
    heard = [entry for entry in caught if not issubclass(entry.category, DeprecationWarning | FutureWarning)]
    return result | {"warnings": sorted({str(entry.message).strip().partition("\n")[0] for entry in heard})}


@dataclass(frozen=True)
class DetailJob(Job):
    """Something for the report beside the metrics: a function of the splits and of some settings."""

    key: str
    function: Callable[..., Result]
    settings: dict[str, Any]

    def tasks(self, splits: Splits) -> dict[str, Callable[[], Result]]:
        return {self.key: lambda: {"details": self.function(splits, **self.settings)}}
