"""Read a graph from the text that other tools write. Each format's reader fills a `Sketch`."""

import re

from fairbench.graph_text.dagitty import read_dagitty
from fairbench.graph_text.dot import read_dot
from fairbench.graph_text.sketch import Sketch
from fairbench.graph_text.tetrad import is_tetrad, read_tetrad
from fairbench.graph_text.tokens import COMMENT

__all__ = ["read_any", "read_dagitty", "read_dot", "read_tetrad"]


def read_any(text: str) -> Sketch:
    """Tell the format by its first words."""
    if is_tetrad(text):
        return read_tetrad(text)
    is_dot = re.match(rf"(?:[\s\ufeff]|{COMMENT})*+(strict\s+)?(di)?graph\b", text, re.IGNORECASE | re.DOTALL)
    return read_dot(text) if is_dot else read_dagitty(text)
