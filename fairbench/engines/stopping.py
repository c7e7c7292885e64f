"""Let Ctrl-C, which only the main thread hears, end the fits that run in others."""

import threading

_local = threading.local()


class Stopped(BaseException):
    """Ends a thread whose result is no longer wanted."""


def stop_on(event: threading.Event) -> None:
    """Make this thread's checkpoints follow the event."""
    _local.event = event


def checkpoint() -> None:
    """Long loops call this in every turn."""
    if (event := getattr(_local, "event", None)) is not None and event.is_set():
        raise Stopped
