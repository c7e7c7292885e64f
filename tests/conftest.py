import os
import sys

# Tests run in as many processes as there are cores, so a library's own threads would only wait for each other.
os.environ.setdefault("OMP_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings
from support import loans_frame

from fairbench.cli import main

settings.register_profile(
    "quick", derandomize=True, database=None, deadline=None, max_examples=25, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


@pytest.fixture
def workdir(tmp_path, tmp_path_factory, monkeypatch):
    """An empty working folder, with none of the user's own configs in reach."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path_factory.getbasetemp() / "xdg"))
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield tmp_path
    for name, module in list(sys.modules.items()):
        if str(tmp_path) in str(vars(module).get("__file__") if module else ""):
            del sys.modules[name]


@pytest.fixture
def cli(workdir, capsys, request, monkeypatch):
    """Run a command in this process, check its exit status, and return all that it printed."""
    if not any(map(request.node.get_closest_marker, ("renders", "browser"))):
        # Figures are still built. Turning them into files is half of a small run's time.
        for module in ("build", "audit_page"):
            monkeypatch.setattr(f"fairbench.report.{module}.render", lambda figure: (b"", b""))

    def run(*words, status=0):
        returned = main([str(word) for word in words])
        printed = "".join(capsys.readouterr())
        assert returned == status, printed
        return printed

    return run


@pytest.fixture
def loans():
    frame = loans_frame(600)
    return frame.drop(columns="repaid"), frame["repaid"]
