"""Overrides as people type them. Hydra's grammar has no room for most paths and names, so they go round it."""

import glob
import os
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import is_dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob, Override, Quote, QuotedString
from hydra.errors import HydraException

from fairbench.errors import FairbenchError, nearest

_PATH_KEYS = ("output", "dataset.path", "dataset.spec", "executor.address")
_LIST_KEYS = ("resolvers", "sweep.variables", "sweep.sets", "to_beat")
_NAME_KEYS = ("name", "reference", "dataset.name")
# In a list, a name runs to the next comma or bracket, apart from brackets of its own. Quotes count only at its edges.
_NAME = re.compile(
    r"""\s*(?:(?P<quote>['"])(?P<quoted>(?:\\.|(?!(?P=quote))[^\\])*)(?P=quote)\s*(?=[],]|$)|(?P<bare>[^][,\s](?:[^][,]|\[[^][]*\])*))"""
)


def split_override(override: str) -> tuple[str, str | None]:
    key, equals, value = override.partition("=")
    if not equals and not key.startswith("~"):
        raise FairbenchError(f"{override!r} is not an override. Write KEY=VALUE, as in experiment={override}.")
    return key, value if equals else None


def quote(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


def parsed(value: str) -> Override | None:
    """What Hydra makes of a value, if anything."""
    try:
        return OverridesParser.create().parse_override(f"key={value}")
    except HydraException:
        return None


def _unquoted(value: str) -> str:
    override = parsed(value) if value.startswith(("'", '"')) else None
    return str(override.value()) if override and not override.is_sweep_override() else value


def is_pattern(value: str | None) -> bool:
    return (value or "").startswith("glob(")


def names_in(value: str, known: Collection[str] = ()) -> list[str]:
    """The names in `a`, `[a,b]` or `glob(a*)`, which picks from the known ones."""
    override = parsed(value) if is_pattern(value) else None
    if override is None:
        return [_name(match) for match in _NAME.finditer(value)]
    pattern = override.value()
    assert isinstance(pattern, Glob)
    # A file's name has _ where a method's has a point.
    either = Glob(
        *([*texts, *(text.replace(".", "_") for text in texts)] for texts in (pattern.include, pattern.exclude))
    )
    if not (chosen := either.filter(list(known))):
        raise FairbenchError(f"{value} matches nothing. {nearest('', known)}")
    return chosen


def _name(match: re.Match[str]) -> str:
    return match["bare"].strip() if match["bare"] else _unquoted(match[0].strip())


class TypedText:
    """Stands a plain token in for each text on its way through Hydra, and puts the texts back afterwards."""

    def __init__(self, config_keys: Collection[str]) -> None:
        self._texts: list[str] = []
        self._interpolation = re.compile(rf"\$\{{(?:(?:{'|'.join(config_keys)})(?:\.\w+)*|(?:oc\.\w+|now):[^{{}}]*)\}}")

    def token(self, text: str) -> str:
        if text not in self._texts:
            self._texts.append(text)
        return f"_typed{self._texts.index(text)}_"

    def key(self, key: str) -> str:
        signs, path = re.findall(r"([+~]*)(.*)", key, re.DOTALL)[0]
        return signs + ".".join(
            part if re.fullmatch(r"[\w@/$-]*", part, re.ASCII) else self.token(part) for part in path.split(".")
        )

    def override(self, key: str, value: str | None) -> str:
        """The override in Hydra's grammar."""
        name = key.lstrip("+")
        if value is None or value == "null":
            return self.key(key) if value is None else f"{self.key(key)}=null"
        if name in _LIST_KEYS:
            value = _NAME.sub(lambda match: self.token(_name(match)), value)
            value = value if value.startswith("[") else f"[{value}]"
        elif name in (*_PATH_KEYS, *_NAME_KEYS) or name.endswith(("._name_", "._label_")) or _is_free_text(value):
            value = self._text(_unquoted(value))
        return f"{self.key(key)}={value}"

    def _text(self, text: str) -> str:
        """Only a reference to a config key or a resolver, such as ${seed}, is left for Hydra to fill in."""
        if os.path.exists(text) or not self._interpolation.search(text):
            return self.token(text) if text else "''"
        literals, references = self._interpolation.split(text), [*self._interpolation.findall(text), ""]
        return quote(
            "".join(self.token(literal) + reference for literal, reference in zip(literals, references, strict=True))
        )

    def restore(self, value: Any) -> Any:
        """A config, or a message, with the texts in place of their tokens."""
        if isinstance(value, str):
            return re.sub(r"_typed(\d+)_", lambda match: self._texts[int(match[1])], value) if self._texts else value
        if isinstance(value, dict):
            return {self.restore(key): self.restore(entry) for key, entry in value.items()}
        if isinstance(value, list):
            return [self.restore(entry) for entry in value]
        return (
            replace(value, **self.restore(vars(value)))
            if is_dataclass(value) and not isinstance(value, type)
            else value
        )


def _is_free_text(value: str) -> bool:
    """A broken list, mapping or function call is a mistake, not text."""
    return not re.match(r"[\[{]|(choice|range|interval|glob|sort|int|float)\(", value) and parsed(value) is None


def expand_multirun(overrides: Sequence[str], options_of: Callable[[str], Collection[str]]) -> list[list[str]]:
    """Every combination of the overrides' choices. `options_of` gives the names that a key's glob() picks from."""
    choices = []
    for override in overrides:
        key, value = split_override(override)
        choices.append(
            [key] if value is None else [f"{key}={choice}" for choice in _choices(key.lstrip("+"), value, options_of)]
        )
    return [list(combination) for combination in product(*choices)]


def _choices(key: str, value: str, options_of: Callable[[str], Collection[str]]) -> list[str]:
    if key in _PATH_KEYS and os.path.exists(value):
        return [value]
    if is_pattern(value):
        if key not in _PATH_KEYS:
            return names_in(value, options_of(key))
        if not (paths := sorted(glob.glob(_unquoted(value[5:-1])))):
            raise FairbenchError(f"{key}={value} matches no file in {Path.cwd()}. Check the pattern.")
        return paths
    override = parsed(value) if re.match(r"\w+\(", value) else None
    if override is not None and override.is_sweep_override():
        if not override.is_discrete_sweep():
            raise FairbenchError(f"{key}={value} is not a list of values. Use range() or commas.")
        return list(override.sweep_string_iterator())
    return _split_at_commas(value)


def _split_at_commas(value: str) -> list[str]:
    """Commas inside brackets, or inside a quoted entry, do not count."""
    parts, depth, start = [], 0, 0
    for match in re.finditer(
        r"""(?:^|(?<=[,\[:]))\s*(['"])(?:\\.|(?!\1)[^\\])*\1(?=\s*(?:[],}]|$))|\\,|[][(){},]""", value
    ):
        depth += (match[0] in "[({") - (match[0] in "])}")
        if match[0] == "," and depth <= 0:
            parts.append(value[start : match.start()].strip())
            start = match.end()
    return [*parts, value[start:].strip()] if parts else [value]
