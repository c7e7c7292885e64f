"""The model code of dagitty.net, which is also what R's `dagitty()` takes and prints."""

from itertools import product

from fairbench.errors import FairbenchError
from fairbench.graph_text.sketch import Sketch, check_size, marks_of
from fairbench.graph_text.tokens import Tokens, is_set

_EXAMPLE = "dag { a -> b }"
_ARROWS = ("->", "<-", "<->", "--", "@->", "<-@", "@-@", "@--", "--@")


def read_dagitty(text: str) -> Sketch:
    """A `dag`, or a `pdag` in which every edge has a direction."""
    tokens, sketch = Tokens(text, "dagitty", _EXAMPLE), Sketch()
    tokens.take("strict")
    kind = tokens.take("dag", "pdag", "mag", "pag")
    if tokens.next.is_name:
        tokens.pop()
    if not kind or not tokens.take("{"):
        raise FairbenchError(
            f"A dagitty graph is written as {_EXAMPLE}, and this text starts with {text.strip()[:20]!r}."
        )
    _block(tokens, sketch)
    tokens.finish()
    if kind in ("mag", "pag"):
        raise FairbenchError(
            f"A {kind} stands for many graphs, as its arrows may hide common causes. Give the one that you believe, "
            f"written as {_EXAMPLE}, with <-> for a hidden common cause."
        )
    return sketch


def _block(tokens: Tokens, sketch: Sketch) -> list[str]:
    """Read up to the closing brace, and return the nodes before it."""
    inside: list[str] = []
    while not tokens.take("}"):
        if tokens.take(";", ","):
            continue
        if tokens.take("{"):
            lefts = _block(tokens, sketch)
        else:
            is_bare, name = tokens.next.kind == "word", tokens.name()
            if tokens.take("="):  # a setting of the whole graph, such as bb="0,0,1,1"
                tokens.name()
                continue
            if is_bare and name == "graph" and tokens.is_at("["):
                tokens.attributes()
                continue
            lefts = [name]
        sketch.dag.add_nodes_from(lefts)
        inside += lefts
        if is_set(tokens.attributes(), "latent", "unobserved", "l", "u"):
            sketch.latent.update(lefts)
        while arrow := tokens.take(*_ARROWS):
            rights = _block(tokens, sketch) if tokens.take("{") else [tokens.name()]
            sketch.dag.add_nodes_from(rights)
            check_size(len(sketch.dag), len(lefts) * len(rights))
            for left, right in product(lefts, rights):
                sketch.connect(left, right, *marks_of(arrow))
            inside += rights
            lefts = rights
            tokens.attributes()  # the edge's, such as its position or coefficient
    return list(dict.fromkeys(inside))
