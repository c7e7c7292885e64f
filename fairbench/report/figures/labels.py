"""Put each point's label beside it, clear of the other labels and points, with a line to it where it is far."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

_DISTANCES = np.array([5, 12, 20, 30, 42, 56, 74, 96, 124])  # in points, from a point to its label's edge
_ANGLES = np.linspace(0, 2 * np.pi, 24, endpoint=False)
_ALONG = np.linspace(0.1, 1, 14)
_MARKER, _PASSES = 4.0, 6


def label_points(axes: Axes, spots: np.ndarray, texts: Sequence[str], colours: Sequence[str], ink: np.ndarray) -> None:
    """Call it once the layout is settled. `ink` are places on lines and bars, which labels had better avoid."""
    to_points = 72 / axes.figure.dpi
    anchors, marks = (axes.transData.transform(places.reshape(-1, 2)) * to_points for places in (spots, ink))
    frame = axes.get_window_extent().get_points() * to_points
    named = [i for i, text in enumerate(texts) if text]
    labels = [
        axes.annotate(texts[i], spots[i], (0, 0), textcoords="offset points", color=colours[i], fontsize=8)
        for i in named
    ]
    halves = [np.array(label.get_window_extent().size) * to_points / 2 + (1.5, 0.8) for label in labels]
    options = [_Options(anchors[i], half, anchors, marks, frame) for i, half in zip(named, halves, strict=True)]
    chosen: dict[int, int] = {}
    for _ in range(_PASSES):
        for i, own in enumerate(options):
            clashes = [own.clashes(options[j], pick) for j, pick in chosen.items() if j != i]
            chosen[i] = int(np.argmin(own.costs + sum(clashes)))
    for label, own, pick in zip(labels, options, chosen.values(), strict=True):
        label.set(position=tuple(own.centres[pick] - own.anchor), ha="center", va="center", in_layout=False, zorder=6)
        if own.distances[pick] > _DISTANCES[0]:
            line = {"arrowstyle": "-", "color": label.get_color(), "linewidth": 0.5, "shrinkA": 0, "shrinkB": 3}
            end = tuple(own.leaders[pick, -1] - own.anchor)
            axes.annotate("", label.xy, end, textcoords="offset points", arrowprops=line, in_layout=False)


class _Options:
    """The places that one label could take, and what each costs before other labels are counted."""

    def __init__(
        self, anchor: np.ndarray, half: np.ndarray, anchors: np.ndarray, marks: np.ndarray, frame: np.ndarray
    ) -> None:
        self.anchor, self.half = anchor, half
        self.distances = np.repeat(_DISTANCES, len(_ANGLES))
        directions = np.tile(np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]), (len(_DISTANCES), 1))
        reach = directions * self.distances[:, None]
        self.centres = anchor + reach + half * np.clip(2.5 * directions, -1, 1)
        self.leaders = anchor + reach[:, None] * _ALONG[:, None]
        outside = np.maximum(frame[0] - self.centres + half, self.centres + half - frame[1]).clip(0).sum(axis=1)
        # With no line, a label that is as near to another point could be taken for that one's.
        unclear = (self.distances == _DISTANCES[0]) * (self._covers(anchors, 9) - 1).clip(0)
        self.costs = self.distances + 300 * (outside > 0) + 5 * outside + 40 * unclear
        self.costs += 300 * self._covers(anchors, _MARKER - 1) + 3 * self._covers(marks, 0).clip(max=8)

    def _covers(self, places: np.ndarray, margin: float) -> np.ndarray:
        return (np.abs(self.centres[:, None] - places) < self.half + margin).all(axis=2).sum(axis=1)

    def clashes(self, other: "_Options", pick: int) -> np.ndarray:
        """The cost of each place, given where another label is."""
        centre = other.centres[pick]
        overlaps = (np.abs(self.centres - centre) < self.half + other.half).all(axis=1)
        crosses = (np.abs(self.leaders - centre) < other.half).all(axis=2).any(axis=1)
        return 500 * overlaps + 70 * crosses + 70 * (self._covers(other.leaders[pick], 0) > 0)
