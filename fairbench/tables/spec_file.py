"""Spec files: plain YAML data in which every value is the text that was typed."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from fairbench.adapt.settings import Settings
from fairbench.columns.kinds import KINDS
from fairbench.errors import FairbenchError, listing, nearest, require_choice
from fairbench.graph import CausalGraph
from fairbench.graph_text import read_any
from fairbench.spec import Spec
from fairbench.tables.numbers import COMMA, POINT
from fairbench.tables.plain_yaml import load_plain_yaml
from fairbench.tables.table import ReadOptions, tidy

SPEC_FORMAT_VERSION = 1
NEEDED_ROLES = {
    "protected": "the column whose groups are compared, or several as [a, b]",
    "baseline": "the group that the others are compared with and moved to",
    "outcome": "the column whose gap matters, such as a decision or a score",
}
_KEYS = (
    *("protected", "baseline", "outcome", "positive", "id", "weight", "resolvers", "graph", "order", "confounded"),
    *("kinds", "transport", "adaptation_parents", "derived", "find_rules", "adapt_missing", "read", "format_version"),
)
_DECIMAL_SIGNS = {".": POINT, ",": COMMA, "dot": POINT, POINT: POINT, COMMA: COMMA}


@dataclass(frozen=True)
class SpecFile:
    """A spec whose levels are still the typed words, which a table has yet to confirm."""

    path: Path
    spec: Spec
    positive: str | None
    options: ReadOptions

    @property
    def words(self) -> list[str]:
        """The levels that it names."""
        orders = [level for kind in self.spec.kinds.values() if isinstance(kind, list) for level in kind]
        return [*self.spec.baseline, *[self.positive or ""], *orders]


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Put the file's name before the message of any error in the block."""
    try:
        yield
    except FairbenchError as error:
        raise FairbenchError(f"{path}: {error}") from error


def read_options(given: dict[str, Any], base: ReadOptions) -> ReadOptions:
    """`base`, overridden by the entries that are reading options and are set."""
    given = {key: value for key, value in given.items() if key in vars(base) and value is not None}
    if "decimal" in given:
        require_choice("decimal sign", given["decimal"].lower(), _DECIMAL_SIGNS)
        given["decimal"] = _DECIMAL_SIGNS[given["decimal"].lower()]
    return replace(base, **given)


def read_spec(path: Path) -> SpecFile:
    content = load_plain_yaml(path)
    with blaming(path):
        entries = _keyed(content, _KEYS, "A spec")
        if _text(entries.get("format_version", "1"), "format_version") != str(SPEC_FORMAT_VERSION):
            raise FairbenchError(
                f"format_version is {entries['format_version']}, and this fairbench reads 1. Upgrade it."
            )
        if unfilled := [key for key in NEEDED_ROLES if not entries.get(key)]:
            lines = "".join(f"\n  `{key}:` is missing or empty. It names {NEEDED_ROLES[key]}." for key in unfilled)
            raise FairbenchError(f"fill in {listing(unfilled)}.{lines}")
        options = _options(entries.get("read", {}))
        positive = _text(entries["positive"], "positive") if "positive" in entries else None
        spec = _Names(options).spec(entries)
        Settings.of(spec).plan()
    return SpecFile(path, spec, positive, options)


def _keyed(content: Any, known: tuple[str, ...], what: str) -> dict[str, Any]:
    entries = {}
    for key, value in _mapping(content, what).items():
        name = key.casefold().replace("-", "_")
        if name not in known:
            raise FairbenchError(f"unknown key {key!r}. {nearest(key, known, 'Keys')}")
        if name in entries:
            raise FairbenchError(f"the key {key!r} is there twice. Keep one.")
        entries[name] = value
    return {name: value for name, value in entries.items() if value is not None}


def _options(content: Any) -> ReadOptions:
    given = _keyed(content, tuple(field.name for field in fields(ReadOptions)), "`read:`")
    missing = tuple(_texts(given.pop("missing", None), "missing"))
    base = ReadOptions(missing=missing, case_sensitive=_flag(given.pop("case_sensitive", "false"), "case_sensitive"))
    return read_options({key: _text(value, key) for key, value in given.items()}, base)


def _mapping(value: Any, what: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise FairbenchError(f"{what} must be lines of `key: value`, with a space after each colon.")
    return value


def _text(value: Any, key: str) -> str:
    if not isinstance(value, str):
        raise FairbenchError(
            f"`{key}:` takes plain values, not {value!r}. Put quotes around one with a colon or brackets."
        )
    return value


def _flag(value: Any, key: str) -> bool:
    word = _text(value, key).casefold()
    require_choice(f"value of {key}", word, ("true", "false", "yes", "no"))
    return word in ("true", "yes")


def _texts(value: Any, key: str) -> list[str]:
    return [] if value is None else [_text(entry, key) for entry in (value if isinstance(value, list) else [value])]


class _Names:
    """Gives every spelling of a column's name the form in which the spec first has it."""

    def __init__(self, options: ReadOptions) -> None:
        self.options = options
        self.known: dict[str, str] = {}

    def one(self, value: Any, key: str) -> str:
        return self.known.setdefault(self.options.key(_text(value, key)), tidy(value))

    def several(self, value: Any, key: str) -> list[str]:
        nothing = isinstance(value, str) and value in ("~", "null") and value not in self.known
        return [] if nothing else [self.one(text, key) for text in _texts(value, key)]

    def by_name(self, content: Any, key: str) -> dict[str, Any]:
        entries = {}
        for text, value in _mapping(content, f"`{key}:`").items():
            if self.one(text, key) in entries:
                raise FairbenchError(f"{text!r} is under `{key}:` twice. Keep one.")
            entries[self.one(text, key)] = value
        return entries

    def lists(self, content: Any, key: str) -> list[list[str]]:
        if not isinstance(content, list):
            raise FairbenchError(f"`{key}:` must be a list, with a line such as `- [a, b]` for each entry.")
        return [self.several(entry, key) for entry in content]

    def graph(self, entries: dict[str, Any]) -> CausalGraph:
        if ("graph" in entries) == ("order" in entries):
            raise FairbenchError(
                "give exactly one of `graph:` (each child with its parents) and `order:` (a list of tiers)."
            )
        confounded = []
        if "order" in entries:
            parents = CausalGraph.from_tiers(self.lists(entries["order"], "order")).to_dict()
        elif isinstance(entries["graph"], str) and any(sign in entries["graph"] for sign in ("{", "Graph Nodes")):
            drawn = CausalGraph(*read_any(entries["graph"]).observed())
            parents = {
                self.one(child, "graph"): self.several(names, "graph") for child, names in drawn.to_dict().items()
            }
            confounded = [self.several(list(pair), "graph") for pair in drawn.confounded]
        else:
            parents = {
                child: self.several(names, "graph") for child, names in self.by_name(entries["graph"], "graph").items()
            }
        return CausalGraph(parents, confounded + self.lists(entries.get("confounded", []), "confounded"))

    def spec(self, entries: dict[str, Any]) -> Spec:
        graph, protected = self.graph(entries), self.several(entries["protected"], "protected")
        baseline = entries["baseline"]
        if isinstance(baseline, dict):
            levels = self.by_name(baseline, "baseline")
            baseline = [levels[name] for name in protected if name in levels]
        if len(_texts(baseline, "baseline")) != len(protected):
            raise FairbenchError(f"`baseline:` needs one level for each of the {len(protected)} protected columns.")
        kinds, transport, parents, derived = (
            self.by_name(entries.get(key, {}), key) for key in ("kinds", "transport", "adaptation_parents", "derived")
        )
        for name, kind in kinds.items():
            kinds[name] = _texts(kind, "kinds") if isinstance(kind, list) else _text(kind, "kinds").casefold()
            if not isinstance(kind, list):
                require_choice(f"kind for {name!r}:", kinds[name], KINDS)
        return Spec(
            graph,
            protected[0] if len(protected) == 1 else protected,
            _texts(baseline, "baseline"),
            self.one(entries["outcome"], "outcome"),
            tuple(self.several(entries.get("resolvers"), "resolvers")),
            kinds,
            {name: _text(value, "transport").casefold() for name, value in transport.items()},
            {name: self.several(value, "adaptation_parents") for name, value in parents.items()},
            self.one(entries["id"], "id") if "id" in entries else None,
            derived={name: _text(value, "derived") for name, value in derived.items()},
            find_rules=_flag(entries.get("find_rules", "true"), "find_rules"),
            adapt_missing=_flag(entries.get("adapt_missing", "false"), "adapt_missing"),
            weight=self.one(entries["weight"], "weight") if "weight" in entries else None,
        )
