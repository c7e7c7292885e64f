"""What Tetrad saves and causal-learn prints: `Graph Nodes:`, then `Graph Edges:` such as `1. a --> b`."""

import re

from fairbench.errors import FairbenchError, nearest
from fairbench.graph_text.sketch import Sketch, check_size, marks_of

_NODES = re.compile(r"\bGraph Nodes:", re.IGNORECASE)
_EDGES = re.compile(r"\bGraph Edges:", re.IGNORECASE)
_ARROW = re.compile(r" ([-<o]-[->o]) ")
_NUMBER = re.compile(r"\A\d+\. ")
_PROPERTIES = {"dd", "nl", "pd", "pl"}
_LATER_SECTION = re.compile(r"Graph (Node )?Attributes:|[\w ]* triples\b.*:", re.IGNORECASE)


def is_tetrad(text: str) -> bool:
    return bool(_NODES.search(text.partition("{")[0]))


def read_tetrad(text: str) -> Sketch:
    """A node in round brackets is latent. Scores, triples and what follows an edge on its line are passed over."""
    sections = _EDGES.split(_NODES.split(text, maxsplit=1)[-1])
    if len(_NODES.findall(text)) != 1 or len(sections) != 2:
        raise FairbenchError(
            "Tetrad's text holds one graph: `Graph Nodes:` with names such as a;b, then `Graph Edges:` with lines "
            "such as `1. a --> b`."
        )
    sketch = Sketch()
    separator = next((sign for sign in ";," if sign in sections[0]), " ")  # it differs between Tetrad's versions
    for entry in re.split(rf"[{separator}\r\n]", sections[0]):
        if name := " ".join(entry.split()):
            if name.startswith("(") and name.endswith(")"):
                name = name[1:-1]
                sketch.latent.add(name)
            sketch.dag.add_node(name)
    check_size(len(sketch.dag), 0)
    for line in (" ".join(line.split()) for line in sections[1].splitlines()):
        parts = _ARROW.split(_NUMBER.sub("", line), maxsplit=1)
        if len(parts) == 3:
            left, arrow, rest = parts
            sketch.connect(_node(left, sketch, False), _node(rest, sketch, True), *marks_of(arrow))
        elif _LATER_SECTION.match(line[:200]):
            break
        elif line:
            raise FairbenchError(f"The line {line[:60]!r} under `Graph Edges:` is no edge. Write it as `1. a --> b`.")
    return sketch


def _node(text: str, sketch: Sketch, may_have_notes: bool) -> str:
    """Tetrad's notes are properties such as `dd nl`, and a bootstrap's shares in square brackets."""
    names = [text]
    if may_have_notes:
        words = text.partition(" [")[0].split(" ")
        names += [" ".join(words[:-n] if n else words) for n in range(5) if not n or {*words[-n:]} <= _PROPERTIES]
    for name in names:
        for spelling in (name, name.removeprefix("(").removesuffix(")")):
            if spelling in sketch.dag:
                return spelling
    raise FairbenchError(
        f"{text[:60]!r} has an edge and is not under `Graph Nodes:`. {nearest(text[:60], sketch.dag, 'Nodes')}"
    )
