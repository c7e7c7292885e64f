"""The executor interface, and the default: processes on this machine."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Generator, Mapping
from concurrent.futures.process import BrokenProcessPool
from typing import Protocol

from joblib import Parallel, delayed, effective_n_jobs, parallel_config
from joblib.externals.loky import get_reusable_executor

from fairbench.errors import FairbenchError
from fairbench.runner.computing.jobs import Job, Result
from fairbench.runner.computing.splits import Splits

Work = list[tuple[Job, Splits]]
Results = Generator[dict[str, Result], None, None]


class Executor(Protocol):
    """Runs jobs somewhere."""

    def run(self, work: Work, n_jobs: int, sources: Mapping[str, str]) -> Results:
        """Yield each job's results as it ends. `sources` are the files of the user's plug-ins."""


class Joblib:
    """Worker processes with one thread each."""

    def run(self, work: Work, n_jobs: int, sources: Mapping[str, str]) -> Results:
        n_workers = min(effective_n_jobs(n_jobs), len(work))
        if n_workers <= 1:
            yield from (job.run(splits) for job, splits in work)
            return
        # joblib replaces a worker that has grown, as by importing torch. Nothing is lost, but it warns of a leak.
        warnings.filterwarnings("ignore", "A worker stopped while some jobs were given to the executor", UserWarning)
        with parallel_config("loky", inner_max_num_threads=1, initializer=_follow_parent, initargs=(os.getpid(),)):
            parallel = Parallel(n_workers, return_as="generator_unordered", batch_size=1, max_nbytes=None)
            outputs = parallel(delayed(job.run)(splits) for job, splits in work)
        try:
            for output in outputs:  # noqa: UP028, as `yield from` would close it outside the warning filter
                yield output
        except BrokenProcessPool as error:
            raise FairbenchError(
                "A worker process died, from a crash in a method or for lack of memory. Finished tasks are kept: "
                "run the command again, with n_jobs=1 to use less memory."
            ) from error
        finally:
            with warnings.catch_warnings(action="ignore"):  # joblib warns of cancelled tasks
                outputs.close()
            # Idle workers would keep a plug-in's old code for the next call from the same Python session.
            get_reusable_executor(reuse=True).shutdown(kill_workers=True)


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end with it even if it is killed outright."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.getppid() == parent:  # on Windows a launcher may stand between the two
        threading.Thread(target=watch, daemon=True).start()
    elif os.name == "posix":
        os._exit(1)
