"""The run folder's manifest and lock: who owns a folder, and whether its results are whole."""

import hashlib
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from fairbench.errors import FairbenchError, listing
from fairbench.files import PARTIAL_PREFIX, to_json, write_file

FORMAT_VERSION = 1
MANIFEST, _LOCK = "manifest.json", ".lock"


def file_stem(text: str) -> str:
    """A file name for a user's text that is safe everywhere, and distinct for distinct texts."""
    safe = re.sub(r"[^A-Za-z0-9_-]+", "_", text).strip("_-")[:60]
    return safe if safe and safe == text else f"{safe}_{hashlib.sha256(text.encode()).hexdigest()[:6]}"


def read_manifest(folder: Path) -> dict[str, Any] | None:
    """The manifest, or None if the folder has none of ours."""
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return None
    if not isinstance(manifest, dict) or manifest.get("written_by") != "fairbench":
        return None
    if not isinstance(manifest.get("format_version"), int) or manifest["format_version"] > FORMAT_VERSION:
        raise FairbenchError(
            f"{folder} has format version {manifest.get('format_version')}, and this fairbench reads up to "
            f"{FORMAT_VERSION}. Upgrade fairbench."
        )
    return manifest


def drawn_files(folder: Path) -> list[str]:
    """The files that the folder's last report wrote."""
    return (read_manifest(folder) or {}).get("drawn", [])


def write_manifest(folder: Path, manifest: dict[str, Any], complete: bool) -> None:
    """Readers trust the other files only while `complete` is true."""
    stamp = {"format_version": FORMAT_VERSION, "written_by": "fairbench", "complete": complete}
    write_file(folder / MANIFEST, to_json(stamp | manifest | stamp, indent=1) + "\n")


@contextmanager
def claim_folder(folder: Path, identity: dict[str, Any], command: str) -> Iterator[None]:
    """Hold a folder that is new, empty, or an earlier run of the same experiment on the same datasets."""
    _refuse_if_foreign(folder, identity)
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / _LOCK)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise FairbenchError(
            f"Another fairbench is writing to {folder}. Wait for it, or choose another folder."
        ) from None
    try:
        _refuse_if_foreign(folder, identity)
        for partial in folder.rglob(f"{PARTIAL_PREFIX}*"):
            partial.unlink()
        if read_manifest(folder) is None:
            write_manifest(folder, identity | {"commands": [command]}, complete=False)
        yield
    finally:
        lock.release()


def _refuse_if_foreign(folder: Path, identity: dict[str, Any]) -> None:
    if not folder.exists():
        return
    if not folder.is_dir():
        raise FairbenchError(f"{folder} is a file. Choose a folder for the output.")
    manifest = read_manifest(folder)
    if manifest is None:
        others = [
            path.name for path in folder.iterdir() if path.name != _LOCK and not path.name.startswith(PARTIAL_PREFIX)
        ]
        if others:
            raise FairbenchError(
                f"{folder} holds other files ({listing(sorted(others), most=3)}) and is not a fairbench run, so it "
                "is left alone. Choose a new or empty folder."
            )
    elif any(manifest.get(key) != value for key, value in identity.items()):
        raise FairbenchError(
            f"{folder} holds another run, {manifest.get('experiment')} on {listing(manifest.get('datasets', ()))}, "
            "so it is left alone. Choose another folder."
        )
