"""Threads for the adapter's independent fits."""

import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, TypeVar

from joblib import cpu_count
from threadpoolctl import ThreadpoolController

from fairbench.engines.stopping import stop_on

Item = TypeVar("Item")
Result = TypeVar("Result")


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


def single_threaded_blas() -> AbstractContextManager[Any]:
    """BLAS threads only slow these small matrices, and their number would change the rounding."""
    return _controller().limit(limits=1, user_api="blas")


def map_in_threads(function: Callable[[Item], Result], items: Iterable[Item], n_jobs: int | None) -> list[Result]:
    """The results in order; `n_jobs` is read as scikit-learn reads it."""
    n_threads = max(1, cpu_count() + 1 + n_jobs) if n_jobs and n_jobs < 0 else n_jobs or 1
    with single_threaded_blas():
        if n_threads == 1:
            return [function(item) for item in items]
        ended = threading.Event()
        pool = ThreadPoolExecutor(n_threads, initializer=stop_on, initargs=(ended,))
        try:
            return list(pool.map(function, items))
        finally:
            ended.set()
            pool.shutdown(wait=False, cancel_futures=True)
