import json
import socket
import subprocess
import sys
from contextlib import ExitStack

from pandas.testing import assert_frame_equal
from support import SMALL_RUN, results, start, wait_until

from fairbench.runner import dask_executor

RUN = ("run", "experiment=compare", "dataset=synthetic_b", *SMALL_RUN)
# On the worker whose folder holds `doomed`, a fit says that it has begun and then hangs until the test kills it.
PLUG_IN = """
import pathlib, time
from sklearn.linear_model import LogisticRegression
from helpers.settings import C

class Mine(LogisticRegression):
    def fit(self, X, y):
        if pathlib.Path("doomed").exists():
            pathlib.Path("busy").touch()
            time.sleep(300)
        self.C = C
        return super().fit(X, y)
"""


def test_a_cluster_that_loses_a_worker_gives_the_serial_results(cli, workdir, tmp_path_factory):
    (workdir / "mine.py").write_text(PLUG_IN)
    (workdir / "helpers").mkdir()
    (workdir / "helpers/settings.py").write_text("C = 0.001\n")
    words = (*RUN, "+methods.mine._target_=mine.Mine", "method=[mine,fairadapt]", "repeats=10", "details=false")
    homes = [tmp_path_factory.mktemp(name) for name in ("scheduler", "doomed", "survivor")]
    (homes[1] / "doomed").touch()
    loopback = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")

    with ExitStack() as stack:

        def launch(process):
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        def dask(home, *arguments):
            return launch(
                subprocess.Popen(
                    [sys.executable, "-m", "dask", *arguments, *loopback], cwd=home, stderr=subprocess.DEVNULL
                )
            )

        details = homes[0] / "scheduler.json"
        dask(homes[0], "scheduler", "--port", "0", "--scheduler-file", str(details))
        wait_until(lambda: details.exists() and details.read_text().endswith("}"))
        address = json.loads(details.read_text())["address"]
        worker = ("worker", address, "--nthreads", "1", "--no-nanny")
        doomed = dask(homes[1], *worker)
        run = launch(start(*words, "executor=dask", f"executor.address={address}", "output=cluster"))
        wait_until(lambda: (homes[1] / "busy").exists() or run.poll() is not None)
        dask(homes[2], *worker)  # only now, or it might take every task
        doomed.kill()
        printed = run.communicate(timeout=180)[0]

    assert run.returncode == 0 and (homes[1] / "busy").exists(), printed
    cli(*words, "output=serial")
    assert_frame_equal(results("cluster"), results("serial"), check_exact=True)


def test_without_an_address_a_local_cluster_runs_trials(cli, workdir):
    words = (*RUN, "method=[plain,fairadapt]", "trials=2", "repeats=1", "estimated_flips=true", "details=false")
    run = start(*words, "executor=dask", "output=out")
    cli(*words, "output=serial")
    printed = run.communicate(timeout=180)[0]
    assert run.returncode == 0 and "Traceback" not in printed, printed
    assert (workdir / "out/trials.csv").read_text() == (workdir / "serial/trials.csv").read_text()


def test_a_scheduler_that_does_not_answer_is_explained(cli, monkeypatch):
    monkeypatch.setattr(dask_executor, "_CONNECT_SECONDS", 1)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"executor.address=tcp://127.0.0.1:{silent.getsockname()[1]}"
        assert "No Dask scheduler answers" in cli(*RUN, "method=plain", "executor=dask", address, status=2)
