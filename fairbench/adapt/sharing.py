"""Share work between adapters and learners whose rows, settings and seeds agree, as in a sweep or a search."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import joblib

_store: ContextVar[dict[Any, Any] | None] = ContextVar("shared_fits", default=None)
_KEEPS_ROWS = "keeps rows"


@contextmanager
def shared_fits(rows: bool = False) -> Iterator[None]:
    """Inside this block models are fitted once. With `rows`, twins are computed once too, which takes memory."""
    token = _store.set({_KEEPS_ROWS: rows})
    try:
        yield
    finally:
        _store.reset(token)


def shared(identity: Any, compute: Callable[[], Any]) -> Any:
    """Inside `shared_fits`, compute once for each `identity`, which must hold all that the result depends on."""
    if (store := _store.get()) is None:
        return compute()
    key = joblib.hash(identity)
    if key not in store:
        store[key] = compute()
    return store[key]


def shared_rows(owner: object, identity: Any, compute: Callable[[], Any]) -> Any:
    """The same for a result as large as the rows, which also depends on the very object `owner`."""
    if not (_store.get() or {}).get(_KEEPS_ROWS):
        return compute()
    return shared((id(owner), identity), lambda: (compute(), owner))[0]  # kept alive, so that no other gets its id
