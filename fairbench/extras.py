"""The optional extras, and the one message for when one is not installed."""

from importlib import metadata
from importlib.util import find_spec

from fairbench.errors import FairbenchError

_PACKAGES = {"acs": ("folktables",), "dask": ("distributed",), "neural": ("torch", "causalflows")}


class MissingExtraError(FairbenchError):
    """A method that was asked for needs an extra that is not installed."""


def lacks_extra(extra: str) -> str | None:
    """What is missing and how to install it, or None. Nothing is imported, as torch takes seconds to load."""
    missing = [package for package in _PACKAGES[extra] if find_spec(package) is None]
    return f"needs {' and '.join(missing)}. Install the extra: pip install '.[{extra}]'" if missing else None


def extra_versions(extra: str) -> dict[str, str]:
    return {package: metadata.version(package) for package in _PACKAGES[extra]}


def require_extra(extra: str, user: str) -> None:
    """`user` is what was asked for, such as "engine=neural"."""
    if lack := lacks_extra(extra):
        raise FairbenchError(f"{user} {lack}.")
