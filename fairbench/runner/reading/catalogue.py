"""The config files that exist: the package's, and the user's own."""

from collections.abc import Sequence
from pathlib import Path

import platformdirs

from fairbench.errors import FairbenchError

_PACKAGE = Path(__file__).resolve().parents[2]
# Inside the package in a wheel; beside it in a clone.
PACKAGE_CONFIGS = (_PACKAGE if (_PACKAGE / "configs/config.yaml").is_file() else _PACKAGE.parent) / "configs"
GROUPS = ("experiment", "dataset", "method", "classifier", "executor")


def user_folders(given: Sequence[str] = ()) -> list[Path]:
    """The folders given with --config-dir, then ./configs, then the user's config folder."""
    for folder in given:
        if not Path(folder).is_dir():
            raise FairbenchError(
                f"--config-dir {folder} is not a folder. It should hold method/NAME.yaml and the like."
            )
    folders = [*map(Path, given), Path("configs"), platformdirs.user_config_path("fairbench")]
    return [folder.resolve() for folder in folders if folder.is_dir() and folder.resolve() != PACKAGE_CONFIGS]


def options(group: str, folders: Sequence[Path]) -> dict[str, str]:
    """Each option of a group, with the first comment in its file."""
    found: dict[str, str] = {}
    for folder in (PACKAGE_CONFIGS, *folders):
        for path in sorted((folder / group).glob("*.yaml")):
            lines = path.read_text(encoding="utf-8-sig", errors="replace").splitlines()
            comments = [line.lstrip("# ") for line in lines if line.startswith("#") and "@package" not in line]
            found.setdefault(path.stem, comments[0] if comments else "")
    return found
