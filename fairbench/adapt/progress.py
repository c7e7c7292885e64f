"""A bar over the variables of a fit, on standard error."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn


class Watcher:
    """Hears of the models that a fit needs and of each one that is done. This one shows nothing."""

    def expect(self, n_models: int) -> None: ...

    def done(self, variable: str) -> None: ...


class _Bar(Watcher, event.Listener):
    def __init__(self, progress: Progress, title: str) -> None:
        self._progress, self._title, self._total = progress, title, 0
        self._task, self._is_compiling = progress.add_task(title, total=None), False

    def expect(self, n_models: int) -> None:
        self._total += n_models
        self._progress.update(self._task, total=self._total)

    def done(self, variable: str) -> None:
        self._progress.advance(self._task)
        if not self._progress.console.is_terminal:  # a log gets a line for each, as it cannot redraw a bar
            self._progress.console.print(f"{self._title}: {variable} done")

    def on_start(self, _: Any) -> None:
        if not self._is_compiling:
            self._is_compiling = True
            self._progress.console.print("Compiling the kernels. This takes some seconds, once after an install.")

    def on_end(self, _: Any) -> None: ...


@contextmanager
def watched(title: str, verbose: bool) -> Iterator[Watcher]:
    if not verbose:
        yield Watcher()
        return
    console = Console(stderr=True, markup=False, emoji=False, highlight=False)
    columns = (TextColumn("{task.description}"), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    with Progress(*columns, console=console, redirect_stdout=False) as progress:
        bar = _Bar(progress, title)
        with event.install_listener("numba:compile", bar):
            yield bar
