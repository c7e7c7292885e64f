"""One look for all figures: the Okabe-Ito colours, and one colour and marker for each method."""

import io
import warnings
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from PIL import Image

BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
    "#6B6B6B",
)
# A family shares a colour, and the marker tells its members apart.
_METHODS = {
    "fairadapt": (BLUE, "o"),
    "fairadapt_auto": (BLUE, "s"),
    "fairadapt_original": (BLUE, "^"),
    "fairadapt_original_labels": (BLUE, "D"),
    "fairadapt_all_worlds": (BLUE, "v"),
    "plain": (GREY, "s"),
    "unaware": (GREY, "^"),
    "non_descendants": (GREY, "X"),
    "correlation_remover": (PURPLE, "P"),
    "reweighing": (GREEN, "D"),
    "reductions_0.1": (ORANGE, "v"),
    "reductions_0.01": (ORANGE, "<"),
    "reductions_0.001": (ORANGE, ">"),
    "reductions_odds": (ORANGE, "X"),
    "threshold_parity": (RED, "p"),
    "threshold_odds": (RED, "P"),
}
_SPARE = [(colour, marker) for colour in ("black", SKY, PURPLE) for marker in "*hdHos^vX"]
_SETTINGS: Any = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "grid.color": "#E8E8E8",
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
    "savefig.dpi": 170,
    "pdf.fonttype": 42,
    # A name such as "pay in $ or $k" is text, not a formula.
    "text.parse_math": False,
    "text.usetex": False,
}


@contextmanager
def styled() -> Iterator[None]:
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def method_styles(methods: Iterable[str]) -> dict[str, dict[str, Any]]:
    """A user's method takes a spare look by its name, so that it keeps it from run to run."""
    looks: dict[str, tuple[str, str]] = {}
    for method in dict.fromkeys(methods):
        start = zlib.crc32(method.encode()) % 4
        free = (look for look in _SPARE[start:] + _SPARE[:start] if look not in looks.values())
        looks[method] = _METHODS.get(method) or next(free, _SPARE[start])
    return {method: {"color": colour, "marker": marker} for method, (colour, marker) in looks.items()}


def short(text: str, most: int = 44) -> str:
    text = " ".join(str(text).split())
    return text if len(text) <= most else f"{text[: most - 1]}…"


def render(figure: Figure) -> tuple[bytes, bytes]:
    """The PNG and the PDF."""
    full, png, pdf = io.BytesIO(), io.BytesIO(), io.BytesIO()
    figure.savefig(full, format="png", pil_kwargs={"compress_level": 0})
    figure.set_layout_engine("none")  # the layout is settled, and costs as much as the drawing
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    # A palette makes the file, and so the page that embeds it, a third of the size.
    Image.open(full).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(png, "png")
    return png.getvalue(), pdf.getvalue()
