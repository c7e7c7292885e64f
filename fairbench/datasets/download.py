"""Download a wheel with the user's own index settings, also in an environment that has no pip, as uv makes them."""

import importlib.util
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

_OPTIONS = (
    "--no-deps",
    "--only-binary",
    ":all:",
    "--no-input",
    "--ignore-requires-python",
    "--disable-pip-version-check",
)


class DownloadError(Exception):
    """Its message is what went wrong, in pip's words."""


def download_wheel(requirement: str, folder: Path) -> Path:
    pip = next(_pips(), None)
    if pip is None:
        raise DownloadError("  No pip was found. Add it, as with `uv pip install pip`.")
    index = os.environ.get("UV_DEFAULT_INDEX") or os.environ.get("UV_INDEX_URL")
    environment = ({"PIP_INDEX_URL": index} if index else {}) | dict(os.environ)
    command = [*pip, "download", *_OPTIONS, "--dest", str(folder), requirement]
    finished = subprocess.run(command, capture_output=True, text=True, errors="replace", env=environment)
    wheel = next(folder.glob("*.whl"), None)
    if finished.returncode or wheel is None:
        # pip's last line only says that no version was found. The reason, such as a refused connection, comes before.
        lines = [line for line in finished.stderr.splitlines() if line.strip() and not line.startswith("[notice]")]
        raise DownloadError("\n".join(f"  {line[:600]}" for line in lines[-4:]) or "  pip gave no reason.")
    return wheel


def _pips() -> Iterator[list[str]]:
    """Commands that run pip: this environment's, the one that Python bundles, any on the path, and uv's."""
    if importlib.util.find_spec("pip"):
        yield [sys.executable, "-m", "pip"]
    if (bundle := importlib.util.find_spec("ensurepip")) and bundle.origin:
        for wheel in Path(bundle.origin).parent.glob("_bundled/pip-*.whl"):
            yield [sys.executable, str(wheel / "pip")]
    for name, *words in (["pip3"], ["pip"], ["uv", "tool", "run", "pip"]):
        if program := shutil.which(name):
            yield [program, *words]
