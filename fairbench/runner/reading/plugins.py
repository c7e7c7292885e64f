"""Build objects from configs, and find the source code that decides what they do."""

import ast
import hashlib
import importlib.util
import json
import site
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from copy import copy, deepcopy
from functools import cache, reduce
from importlib import import_module, metadata
from pathlib import Path
from typing import Any

import cloudpickle
import joblib
from hydra.errors import InstantiationException
from hydra.utils import instantiate

from fairbench import __version__, methods
from fairbench.errors import FairbenchError, nearest
from fairbench.files import to_json
from fairbench.runner.reading.search import Space, without_search

_PACKAGE = Path(__file__).parents[2]
_LIBRARIES = ("numpy", "scipy", "pandas", "scikit-learn", "numba", "quantile-forest", *methods.LIBRARIES)
# Keys that describe a method or dataset to the report, and change no result.
_DESCRIPTIONS = ("_name_", "_label_", "_family_", "_variables_", "_stress_")


def digest(content: Any) -> str:
    """A short hash of plain data."""
    return hashlib.sha256(to_json(content, sort_keys=True).encode()).hexdigest()[:24]


def settings_text(settings: dict[str, Any]) -> str:
    """JSON, in which an object from Python stands as its repr and a hash of it."""
    return json.dumps(settings, ensure_ascii=False, default=lambda value: f"{value!r} {joblib.hash(value)[:6]}")


@cache
def versions() -> dict[str, str]:
    """All that can change a result besides the config: fairbench's own source, and the libraries' versions."""
    # Figures and wording are redrawn by every run, so editing them need not cost a refit.
    drawing = {"report", "chapter"}
    deciding = [path for path in sorted(_PACKAGE.rglob("*.py")) if not drawing & {*path.relative_to(_PACKAGE).parts}]
    source = digest([path.read_text(encoding="utf-8") for path in deciding])
    return {"fairbench": __version__, "fairbench_source": source} | {
        name: metadata.version(name) for name in _LIBRARIES
    }


def locate(target: str) -> Any:
    """Import `module.Name`."""
    module_name, _, name = str(target).rpartition(".")
    if not module_name:
        raise FairbenchError(f"_target_={target} must be written as module.Name, such as my_module.MyClassifier.")
    # Python trusts cached bytecode if size and second match, which a quick edit can leave unchanged.
    cached, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        module = import_module(module_name)
    except ModuleNotFoundError as error:
        if error.name == module_name and "." in module_name:
            module = locate(module_name)
        else:
            local = [path.stem for path in Path.cwd().glob("*.py")]
            raise FairbenchError(
                f"Cannot import {target}: {error}. Install it, or run from the folder that holds it. "
                + nearest(error.name, local, "Modules here")
            ) from error
    except Exception as error:
        raise FairbenchError(f"Importing {module_name} raised {type(error).__name__}: {error}. Mend it.") from error
    finally:
        sys.dont_write_bytecode = cached
    if not hasattr(module, name):
        public = [known for known in dir(module) if not known.startswith("_")]
        raise FairbenchError(f"{module_name} has no {name!r}. {nearest(name, public, 'It has')}")
    return getattr(module, name)


class Recipe:
    """How to make a method, metric or dataset: a config with `_target_`, or an object that came from Python."""

    def __init__(self, label: str, given: Any) -> None:
        self.space = Space(given if isinstance(given, Mapping) else {}, label)
        if isinstance(given, Mapping) and "_object_" in given:
            given = given["_object_"]
        self._settings: dict[str, Any] = {}
        self.descriptions = {key: given[key] for key in _DESCRIPTIONS if isinstance(given, Mapping) and key in given}
        self.config = (
            {key: value for key, value in without_search(given).items() if key not in _DESCRIPTIONS}
            if isinstance(given, Mapping)
            else None
        )
        if isinstance(given, str) or (self.config is not None and "_target_" not in self.config):
            raise FairbenchError(f"{label} needs a _target_, as in +{label}._target_=my_module.MyClass.")
        if self.config is None:
            self._pickled = cloudpickle.dumps(given)
            parts = [given, *(given.get_params().values() if hasattr(given, "get_params") else ())]
            modules = {getattr(part, "__module__", None) or "builtins" for part in parts}
            identity: Any = hashlib.sha256(self._pickled).hexdigest()
        else:
            targets = list(_targets(self.config))
            modules = {getattr(locate(target), "__module__", "builtins") for target in targets}
            modules |= {target.partition(".")[0] for target in targets}
            identity = self.config
        self.target = str(self.config["_target_"]) if self.config else type(given).__module__
        self.sources = _local_sources(modules)
        self.fingerprint = digest([identity, self.sources, {name: _installed_state(name) for name in modules}])

    def with_settings(self, settings: dict[str, Any]) -> "Recipe":
        """The recipe of a trial."""
        trial = copy(self)
        trial._settings, trial.space = settings, Space({}, "")
        trial.fingerprint = digest([self.fingerprint, settings_text(settings)]) if settings else self.fingerprint
        return trial

    def build(self, **options: Any) -> Any:
        """A new object."""
        if self.config is None:
            built, settings = cloudpickle.loads(self._pickled), deepcopy(self._settings)
            if settings and hasattr(built, "set_params"):
                return built.set_params(**{path.replace(".", "__"): value for path, value in settings.items()})
            for name, value in settings.items():
                if not hasattr(built, name):
                    raise FairbenchError(f"{type(built).__name__} has no setting {name!r}. Check the search space.")
                setattr(built, name, value)
            return built
        config = deepcopy(self.config)
        for path, value in self._settings.items():
            *outer, name = path.split(".")
            reduce(lambda inner, key: inner.setdefault(key, {}), outer, config)[name] = value
        for target in _targets(config):
            locate(target)
        try:
            return instantiate(config, _convert_="all", **options)
        except InstantiationException as error:
            raise (error.__cause__ or error) from None


def _targets(config: Any) -> Iterator[str]:
    if isinstance(config, Mapping):
        if "_target_" in config:
            yield config["_target_"]
        config = list(config.values())
    if isinstance(config, list):
        for entry in config:
            yield from _targets(entry)


def _installed_state(module_name: str) -> list[Any]:
    package, module = sys.modules.get(module_name.partition(".")[0]), sys.modules.get(module_name)
    file = getattr(module, "__file__", None)
    if module_name.partition(".")[0] == "fairbench" or not file or not Path(file).is_file():
        return []
    return [getattr(package, "__version__", None), hashlib.sha256(Path(file).read_bytes()).hexdigest()]


def _local_sources(modules: set[str]) -> dict[str, str]:
    """The files of these modules and of all that they import, as far as they are the user's own, not installed."""
    installed = [
        _PACKAGE,
        *map(Path, [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]),
    ]
    waiting, seen, sources = {name.partition(".")[0] for name in modules}, {"__main__"}, {}
    while waiting - seen:
        seen.add(name := min(waiting - seen))
        try:
            found = importlib.util.find_spec(name)
        except (ImportError, ValueError):
            continue
        places = [] if found is None else list(found.submodule_search_locations or [found.origin or ""])
        for place in map(Path, places):
            # Another environment's packages can be on the path too, and reading them all would take minutes.
            is_installed = "site-packages" in place.parts or any(map(place.is_relative_to, installed))
            if not place.is_absolute() or is_installed:
                continue
            for path in sorted(place.rglob("*.py")) if place.is_dir() else [place] * (place.suffix == ".py"):
                # Latin-1 carries any bytes unchanged.
                sources[path.relative_to(place.parent).as_posix()] = path.read_bytes().decode("latin-1")
                waiting |= _imports(path)
    return sources


def _imports(path: Path) -> set[str]:
    try:
        nodes = list(ast.walk(ast.parse(path.read_bytes())))
    except (SyntaxError, ValueError):
        return set()
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.module and not node.level]
    return {name.partition(".")[0] for name in names}
