"""Finished tasks on disk, one JSON file for each key."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from fairbench.files import to_json, write_file
from fairbench.runs.folder import FORMAT_VERSION

Result = dict[str, Any]


def load_results(folder: Path, keys: Iterable[str]) -> dict[str, Result]:
    """The stored results among these keys. A damaged file counts as missing, and is computed again."""
    results = {}
    for key in keys:
        try:
            stored = json.loads((folder / "tasks" / f"{key}.json").read_bytes())
            if stored["format_version"] == FORMAT_VERSION and stored["key"] == key:
                results[key] = stored["result"]
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            continue
    return results


def save_result(folder: Path, key: str, result: Result) -> None:
    """Store a result. A failure is not stored, so that the next run tries again."""
    if "error" not in result and "failed_metrics" not in result:
        stored = {"format_version": FORMAT_VERSION, "key": key, "result": result}
        write_file(folder / "tasks" / f"{key}.json", to_json(stored))
