"""Share fitted models between adapters. They do not depend on the resolvers, so a sweep needs each only once."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_store: ContextVar[dict[Any, Any] | None] = ContextVar("shared_fits", default=None)


@contextmanager
def shared_fits() -> Iterator[None]:
    """Inside this block, adapters with the same rows, settings and seed reuse each other's models."""
    token = _store.set({})
    try:
        yield
    finally:
        _store.reset(token)


def current_store() -> dict[Any, Any] | None:
    """The open block's store, if there is one."""
    return _store.get()
