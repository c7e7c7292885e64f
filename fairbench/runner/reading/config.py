"""Compose Hydra overrides into checked configs, with errors that name the mend."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields, replace
from pathlib import Path
from typing import cast

import yaml
from hydra import compose, initialize_config_dir
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from fairbench.errors import FairbenchError, nearest, require_choice
from fairbench.runner.reading.catalogue import GROUPS, PACKAGE_CONFIGS, options
from fairbench.runner.reading.overrides import TypedText, is_pattern, names_in, quote, split_override
from fairbench.runner.reading.schema import Config, Sweep, check_ranges, tolerances_for

ConfigStore.instance().store(name="schema", node=Config)
OmegaConf.register_new_resolver("fairbench.tolerances", tolerances_for, replace=True)
_KEYS = tuple(field.name for field in fields(Config))
_SEVERAL_VALUES = "A comma or glob() lists several values. Add -m to run each, or write a list as [a,b]."
Pairs = list[tuple[str, str | None]]


def load_configs(overrides: Sequence[str], folders: Sequence[Path] = ()) -> tuple[Config, list[Config]]:
    """The experiment's config, and one config for each dataset that it runs on."""
    pairs = [split_override(override) for override in overrides]
    given = {key.lstrip("+") for key, _ in pairs}
    if "experiment" not in given:
        for key in given - {*GROUPS, *_KEYS}:
            if "." not in key and not key.startswith("~"):
                raise _unknown_key(key)
        raise FairbenchError(f"Name an experiment, with experiment=NAME. {nearest('', options('experiment', folders))}")
    whole = _compose(pairs, folders)
    parts = list(_parts(whole, pairs, folders))
    for part in parts:
        if "_target_" not in part.dataset:
            raise FairbenchError(f"Name a dataset, with dataset=NAME. {nearest('', options('dataset', folders))}")
    return whole, parts


def _parts(whole: Config, pairs: Pairs, folders: Sequence[Path]) -> Iterator[Config]:
    if not whole.parts or "dataset" in {key.lstrip("+") for key, _ in pairs}:
        yield from _with_stresses(whole)
        return
    for entry in whole.parts:
        own = [split_override(override) for override in ([entry] if isinstance(entry, str) else entry)]
        keys = {key.lstrip("+") for key, _ in own}
        joined = [*(pair for pair in pairs if pair[0].lstrip("+") not in keys), *own]
        part = _compose(joined, folders)
        # A part that is another experiment brings that one's parts.
        yield from _parts(part, joined, folders) if part.parts != whole.parts else _with_stresses(part)


def _with_stresses(world: Config) -> Iterator[Config]:
    """The world, and with `stress=true` a copy of it for each level of each stress."""
    yield world
    for key, stress in world.stresses.items() if world.stress else ():
        if key not in world.dataset:
            raise FairbenchError(
                f"stress=true varies dataset.{key}, which {world.dataset.get('name')} does not have. Choose a dataset "
                f"that has it, or leave this stress out with '~stresses.{key}'."
            )
        for level in stress.levels:
            name, title = world.dataset["name"], world.dataset.get("_label_", world.dataset["name"])
            changed = {key: level, "name": f"{name}-{key}-{level:g}", "_label_": f"{title}, {key} {level:g}"}
            yield replace(
                world,
                dataset=world.dataset | changed | {"_stress_": {"world": name, "key": key}},
                repeats=min(world.repeats, world.stress_repeats),
                details=False,
                estimated_flips=False,
            )


def _compose(pairs: Pairs, folders: Sequence[Path]) -> Config:
    typed = TypedText(_KEYS)
    try:
        return _compose_typed(pairs, folders, typed)
    except FairbenchError as error:
        raise FairbenchError(typed.restore(str(error))) from error


def _compose_typed(pairs: Pairs, folders: Sequence[Path], typed: TypedText) -> Config:
    """`method=[a,b]` keeps only those methods, and `+method=a` adds one from a file."""
    overrides: list[str] = []
    only: list[str] = []
    added: list[str] = []
    named: list[str] = []  # a pattern asks for no method in particular
    files = options("method", folders)
    for key, value in pairs:
        if key in ("method", "+method"):
            names = [name.replace(".", "_") for name in names_in(value or "", files) or [""]]
            (only if key == "method" else added).extend(names)
            named += [] if is_pattern(value) else names
        elif key.lstrip("+~").partition(".")[0] == "hydra":
            raise FairbenchError(f"{key} has no effect here. Use output=DIR or --config-dir DIR.")
        elif key.lstrip("+") in GROUPS:
            if re.search(r",|\w\(.*\)", value or ""):
                raise FairbenchError(_SEVERAL_VALUES)
            require_choice(key.lstrip("+"), value, options(key.lstrip("+"), folders))
            overrides.append(f"{key.lstrip('+')}={quote(str(value))}")
        else:
            overrides.append(typed.override(key, value))
    choices = [override for override in overrides if override.partition("=")[0] in GROUPS]
    present = _hydra_compose(choices, folders).methods if only or added else {}
    for name in added:
        require_choice("method", name, files)
    overrides += [
        f"+method@methods.{typed.key(name)}={quote(name)}"
        for name in dict.fromkeys(added + only)
        if name in files and name not in present
    ]
    composed = _hydra_compose(overrides, folders)
    for key in set(composed) - set(_KEYS):  # Hydra lets `+` add any key
        raise _unknown_key(str(key))
    with _explained():
        _pin(composed, [override.partition("=")[0] for override in overrides if not override.startswith("~")])
        if not composed.reweighted_classifier:
            composed.reweighted_classifier = composed.classifier
        config = cast(Config, typed.restore(OmegaConf.to_object(composed)))
    for name in only:
        require_choice("method", name, {*files, *config.methods})
    if only:
        # Limits that are shares of one method's violation need that method.
        kept = [*only, *(name for name in config.methods if name == config.limits_of)]
        config.methods = {name: config.methods[name] for name in kept}
    typed_names = [key.split(".")[1] for key, _ in pairs if re.fullmatch(r"\+*methods\.[^.]+\._target_", key)]
    config.required = [*config.required, *named, *typed_names]
    config.name = config.name or str(dict(pairs).get("experiment"))
    if "_target_" in config.dataset:
        config.dataset["name"] = config.dataset.get("name") or str(config.dataset["_target_"]).rpartition(".")[2]
    check_ranges(config)
    return config


def _pin(composed: DictConfig, keys: list[str]) -> None:
    """A setting that the command gives is taken out of the search, which would otherwise overrule it unnoticed."""
    for key in keys:
        owner, _, name = key.lstrip("+").rpartition(".")
        search = OmegaConf.select(composed, f"{owner}._search_") if owner and "@" not in key else None
        if isinstance(search, DictConfig) and name in search:
            search[name] = None


def _hydra_compose(overrides: list[str], folders: Sequence[Path]) -> DictConfig:
    places = (quote(f"file://{folder}".replace("${", "\\${")) for folder in folders)
    search = f"hydra.searchpath=[{','.join(places)}]"
    # A caller may be a Hydra app itself. Its state is put back on the way out.
    outer = GlobalHydra.instance().hydra
    GlobalHydra.instance().clear()
    try:
        with _explained(), initialize_config_dir(str(PACKAGE_CONFIGS), version_base="1.3"):
            return compose("config", [*overrides, search])
    finally:
        GlobalHydra.instance().hydra = outer


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except MissingMandatoryValue as error:
        raise FairbenchError(f"{error.full_key} has no value. Add {error.full_key}=... to the command.") from error
    except (HydraException, OmegaConfBaseException, yaml.YAMLError, UnicodeError) as error:
        text = str(error)
        if unknown := re.match(r"Could not override '([^']+)'", text):
            raise _unknown_key(unknown[1]) from error
        if "Ambiguous value" in text or "Sweep parameters" in text:
            raise FairbenchError(_SEVERAL_VALUES) from error
        cause = (
            f": {str(error.__cause__).splitlines()[0]}" if isinstance(error.__cause__, OmegaConfBaseException) else ""
        )
        lines = text.splitlines() if isinstance(error, yaml.YAMLError) else text.splitlines()[:1]
        raise FairbenchError(f"Bad config. {' '.join(map(str.strip, lines))}{cause}") from error


def _unknown_key(key: str) -> FairbenchError:
    if key == "executor.address":
        return FairbenchError("executor.address is for a Dask cluster. Add executor=dask.")
    if key.partition(".")[0] in (
        "methods",
        "metrics",
        "classifier",
        "reweighted_classifier",
        "dataset",
        "executor",
    ):
        return FairbenchError(f"The config has no key {key!r}. Check its spelling, or write +{key}=... to add it.")
    known = [name for name in _KEYS if name not in ("name", "parts", "paper", "densities", "sweep", "required")]
    known += [*GROUPS, *(f"sweep.{field.name}" for field in fields(Sweep))]
    return FairbenchError(
        f"Unknown config key {key!r}. {nearest(key, [name for name in dict.fromkeys(known) if name != key], 'Keys')}"
    )
