"""One look for all figures, whatever the user's matplotlibrc says: seaborn's theme and colour-blind palette."""

import io
import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.font_manager
import matplotlib.style
import seaborn as sns
from matplotlib.figure import Figure
from PIL import Image

from fairbench.errors import FairbenchWarning, listing

BLUE, ORANGE, GREEN, RED, PURPLE, BROWN, PINK, _, _, SKY = sns.color_palette("colorblind").as_hex()
GREY = "#6B6B6B"
FAMILY_COLOURS = (BLUE, GREY, GREEN, RED, PURPLE, ORANGE, BROWN, SKY, PINK)
# Matplotlib's own font comes first. The others are common ones with the scripts that it lacks.
_FONTS = ("DejaVu Sans", "Noto Sans CJK JP", "Noto Sans", "Arial Unicode MS", "Microsoft YaHei", "Malgun Gothic")
_SETTINGS = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.labelsize": 9,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "#ECECEC",
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
    "savefig.dpi": 170,
    "pdf.fonttype": 42,
    # A name such as "pay in $ or $k" is text, not a formula.
    "text.parse_math": False,
}


@contextmanager
def styled() -> Iterator[None]:
    """Draw and save inside this. It ends with one warning if no font has some characters."""
    installed = matplotlib.font_manager.get_font_names()
    fonts = {"font.family": [font for font in _FONTS if font in installed]}
    theme: Any = ["default", sns.axes_style("whitegrid"), sns.plotting_context("paper"), _SETTINGS | fonts]
    # A fallback font in another weight is fine, and would be logged for every text.
    logger = logging.getLogger("matplotlib.font_manager")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with matplotlib.style.context(theme), warnings.catch_warnings(record=True) as caught:
            warnings.filterwarnings("always", "Glyph")
            yield
    finally:
        logger.setLevel(level)
    missing = set()
    for warning in caught:
        if glyph := re.match(r"Glyph (\d+)", str(warning.message)):
            missing.add(chr(int(glyph[1])))
        else:
            warnings.warn_explicit(warning.message, warning.category, warning.filename, warning.lineno)
    if missing:
        warnings.warn(
            f"The figures' font lacks {listing(sorted(missing), most=8)}, which show as boxes there; tables and pages "
            "have them. Install the font Noto Sans CJK, or give those columns and levels other names.",
            FairbenchWarning,
            stacklevel=3,
        )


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
