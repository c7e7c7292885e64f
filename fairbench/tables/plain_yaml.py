"""Load YAML as text, lists and mappings alone. Nothing in it is constructed or run, and `No` stays "No"."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from fairbench.errors import FairbenchError
from fairbench.tables.decoding import decode
from fairbench.tables.table import check_file

_MAX_BYTES, _MAX_VALUES, _MAX_DEPTH = 1_000_000, 300_000, 10


def load_plain_yaml(path: Path) -> Any:
    """A value that is left empty is None."""
    check_file(path, _MAX_BYTES)
    text = decode(path, None)[0].replace("\xa0", " ")
    # YAML forbids tabs in most places, though editors insert them.
    text = "\n".join(
        re.sub(r"""(["']).*?\1|\t""", lambda m: m[0] if m[1] else "    ", line) for line in re.split("\r\n?|\n", text)
    )
    try:
        _check_events(path, text)
        documents = [node for node in yaml.compose_all(text, yaml.BaseLoader) if node.value]
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        where, problem = (
            f", line {mark.line + 1}" if mark else "",
            getattr(error, "problem", "it has a control character"),
        )
        raise FairbenchError(
            f"{path}{where}: not valid YAML ({problem}). Check the indents, brackets and quotes."
        ) from None
    if len(documents) != 1:
        raise FairbenchError(
            f"{path} must hold one spec, and holds {len(documents)}. `fairbench init TABLE` writes one."
        )
    return _convert(path, documents[0], iter(range(_MAX_VALUES)), 0)


def _check_events(path: Path, text: str) -> None:
    depth = 0
    for event in yaml.parse(text, yaml.BaseLoader):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        if depth > _MAX_DEPTH:
            raise FairbenchError(f"{path} is nested more than {_MAX_DEPTH} deep, which no spec needs. Flatten it.")
        if (tag := getattr(event, "tag", None)) not in (None, "tag:yaml.org,2002:str"):
            raise FairbenchError(
                f"{path}: a spec is plain data, and the tag {tag} is not allowed. Remove it, or quote the value."
            )


def _convert(path: Path, node: yaml.Node, budget: Iterator[int], depth: int) -> Any:
    if next(budget, None) is None or depth > _MAX_DEPTH:
        raise FairbenchError(
            f"{path}: its aliases expand past the limit of {_MAX_VALUES:,} values. Write the spec out."
        )
    if isinstance(node, yaml.ScalarNode):
        # A word processor's curly quotes are meant as quotes.
        return node.value if node.style else re.sub("^[“„‘](.*)[”“’]$", r"\1", node.value) or None
    if isinstance(node, yaml.SequenceNode):
        return [_convert(path, entry, budget, depth + 1) for entry in node.value]
    mapping = {}
    for key_node, value_node in node.value:
        key, where = _convert(path, key_node, budget, depth + 1), f"{path}, line {key_node.start_mark.line + 1}"
        if not isinstance(key, str):
            raise FairbenchError(f"{where}: a key must be one name. Give each name its own line.")
        if key in mapping:
            raise FairbenchError(f"{where}: the key {key!r} is there twice. Keep one.")
        mapping[key] = _convert(path, value_node, budget, depth + 1)
    return mapping
