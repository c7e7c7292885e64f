"""Run jobs on a Dask cluster whose workers share no disk with this machine."""

import importlib
import logging
import sys
import tempfile
import threading
import warnings
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import cloudpickle
from joblib import effective_n_jobs

from fairbench.errors import FairbenchError
from fairbench.extras import require_extra
from fairbench.runner.computing.jobs import Result
from fairbench.runner.executors import Results, Work
from fairbench.runner.reading.plugins import digest, versions

_CONNECT_SECONDS = 15


class Dask:
    """The cluster at `address`, or with none a local cluster bound to loopback."""

    def __init__(self, address: str | None = None) -> None:
        self.address = address

    def run(self, work: Work, n_jobs: int, sources: Mapping[str, str]) -> Results:
        require_extra("dask", "executor=dask")
        import distributed

        with ExitStack() as stack:
            stack.enter_context(warnings.catch_warnings(action="ignore", category=UserWarning))
            client = self._connect(distributed, n_jobs, stack)
            if not client.nthreads():
                print(f"Waiting for workers to join {self.address}", file=sys.stderr)
            # Data go as tasks, not by scatter, so that the scheduler can restore what a dead worker held.
            distinct = {id(splits): splits for _, splits in work}
            data = {
                key: client.submit(bytes, cloudpickle.dumps(splits), pure=False) for key, splits in distinct.items()
            }
            code = client.submit(bytes, cloudpickle.dumps(sources), pure=False)
            futures = [
                client.submit(_run_on_worker, cloudpickle.dumps(job), data[id(splits)], code, versions(), pure=False)
                for job, splits in work
            ]
            try:
                for future in distributed.as_completed(futures, loop=client.loop):
                    yield future.result()
            except FairbenchError:
                raise
            except (Exception, distributed.CancelledError) as error:
                raise FairbenchError(
                    f"The cluster could not finish a task ({type(error).__name__}: {error}). Check that every worker "
                    "runs and has fairbench installed. Finished tasks are kept: run the command again."
                ) from error

    def _connect(self, distributed: Any, n_jobs: int, stack: ExitStack) -> Any:
        address = self.address
        if address is None:
            cluster = distributed.LocalCluster(
                n_workers=effective_n_jobs(n_jobs),
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
                silence_logs=logging.CRITICAL,
            )
            address = stack.enter_context(cluster)
        try:
            return stack.enter_context(distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False))
        except (OSError, ValueError) as error:
            raise FairbenchError(
                f"No Dask scheduler answers at {self.address} ({error}). Check executor.address=tcp://HOST:PORT."
            ) from error


_worker_lock = threading.Lock()
_installed: dict[str, tempfile.TemporaryDirectory[str]] = {}


def _run_on_worker(job: bytes, splits: bytes, sources: bytes, expected: dict[str, str]) -> dict[str, Result]:
    """Everything arrives pickled, since it can only be unpickled once the plug-ins are in place."""
    if differing := [name for name, version in versions().items() if expected.get(name) != version]:
        raise FairbenchError(
            f"A worker has another version of {', '.join(differing)} than this machine, so its results could differ. "
            "Install the same versions there, and restart the workers."
        )
    with _worker_lock:
        _install(cloudpickle.loads(sources))
        return cloudpickle.loads(job).run(cloudpickle.loads(splits))


def _install(sources: Mapping[str, str]) -> None:
    """Make exactly these files importable, in place of any earlier run's."""
    if digest(sources) in _installed:
        return
    stale = {Path(name).parts[0].removesuffix(".py") for name in sources}
    for name in [name for name in sys.modules if name.partition(".")[0] in stale]:
        del sys.modules[name]
    while _installed:
        earlier = _installed.popitem()[1]
        sys.path.remove(earlier.name)
        earlier.cleanup()
    folder = _installed[digest(sources)] = tempfile.TemporaryDirectory(prefix="fairbench-plugins-")
    for name, text in sources.items():
        path = Path(folder.name, name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text.encode("latin-1"))
    sys.path.insert(0, folder.name)
    importlib.invalidate_caches()
