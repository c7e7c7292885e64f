"""Each function returns a matplotlib Figure, and is called inside `style.styled()`."""

from collections.abc import Callable
from dataclasses import dataclass

from matplotlib.figure import Figure


@dataclass(frozen=True)
class Drawing:
    """A figure that is yet to be drawn. `name` ends the names of its files."""

    name: str
    caption: str
    draw: Callable[[], Figure]
