"""What a release made public keeps working. The stored lists are never regenerated; a release adds one beside them."""

import inspect
import json
from importlib import import_module

import pytest
from support import ROOT

from fairbench.cli import _parser
from fairbench.runner.reading.config import load_configs
from fairbench.runner.reading.schema import as_plain_data

RELEASES = [json.loads(path.read_text()) for path in sorted((ROOT / "tests/fixtures").glob("surface_*.json"))]


def released(part):
    return [entry for release in RELEASES for entry in release[part].items()]


def find(name):
    module, _, path = name.partition(":")
    found = import_module(module)
    for part in path.split("."):
        # A dataclass's field without a default is no attribute of the class.
        found = getattr(found, "__dataclass_fields__", {}).get(part) or getattr(found, part)
    return found


def parameters(function):
    return [
        [name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for name, each in inspect.signature(function).parameters.items()
    ]


def keys(config, prefix=""):
    for key, value in config.items():
        yield prefix + key
        if isinstance(value, dict):
            yield from keys(value, f"{prefix}{key}.")


def flags():
    commands = _parser()._subparsers._group_actions[0].choices
    return {
        name: sorted(flag for action in command._actions for flag in action.option_strings or [action.dest])
        for name, command in commands.items()
    }


def test_released_names_take_their_released_arguments():
    assert len(released("names")) > 100
    for name, old in released("names"):
        found = find(name)
        if old is not None:
            new = parameters(found)
            positional = [each for each in old if each[1].startswith("POSITIONAL")]
            assert new[: len(positional)] == positional, name
            assert all(each in new for each in old), name
            assert all(each[2] is not None or each[1].startswith("VAR") for each in new if each not in old), name


def test_released_flags_exist():
    for command, old in released("flags"):
        assert set(old) <= set(flags()[command]), command


@pytest.mark.parametrize(
    ("command", "old"), released("config_keys"), ids=[entry[0] for entry in released("config_keys")]
)
def test_released_options_and_config_keys_exist(command, old):
    now = {key for part in load_configs(command.split())[1] for key in keys(as_plain_data(part))}
    assert set(old) <= now
