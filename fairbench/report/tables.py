"""A table of text, and its forms in Markdown and LaTeX."""

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from fairbench.report.amounts import SHARE_DECIMALS, amount

_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "±": r"$\pm$",
    "²": r"\textsuperscript{2}",
    "→": r"$\to$",
    "≈": r"$\approx$",
    "†": r"\dag{}",
    "‡": r"\ddag{}",
    "–": "--",
    "—": "---",
    "…": r"\dots{}",
    "’": "'",
    "\u00a0": "~",
    **{sign: f"${name}$" for sign, name in zip("−×≤≥ε", ("-", r"\times", r"\le", r"\ge", r"\varepsilon"), strict=True)},
    "\t": " ",
    "\n": " ",
    "\r": " ",
}
_PDFLATEX_LETTERS = "ÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜÝßàáâãäåæçèéêëìíîïñòóôõöøùúûüýÿĆćČčĚěĞğŁłŃńŇňŐőŒœŘřŚśŞşŠšŮůŰűŹźŻżŽž"
_FITTED = (
    "% With graphicx, a table that is too wide shrinks to fit.",
    r"\ifdefined\resizebox\ifdim\wd0>\linewidth\sbox0{\resizebox{\linewidth}{!}{\usebox0}}\fi\fi\usebox0",
)
_LINE_CHARACTERS, _BREAK = 75, r"\\"


@dataclass(frozen=True)
class Cell:
    """Text that sorts by a number."""

    text: str
    number: float

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Table:
    """`name` is the stem of its files."""

    name: str
    title: str
    caption: str
    header: list[str]
    rows: Sequence[Sequence[str | Cell]]

    def is_numeric(self, column: int) -> bool:
        return any(isinstance(row[column], Cell) for row in self.rows)

    def _escaped(self, escape: Callable[[str], str]) -> list[list[str]]:
        return [list(map(escape, self.header)), *([escape(str(cell)) for cell in row] for row in self.rows)]

    def to_markdown(self) -> str:
        rule = ["---:" if self.is_numeric(column) else "---" for column in range(len(self.header))]
        header, *rows = self._escaped(escape_markdown)
        lines = [f"| {' | '.join(row)} |" for row in (header, rule, *rows)]
        return "\n".join([*lines, "", escape_markdown(self.caption), ""])

    def to_latex(self) -> str:
        align = "".join("r" if self.is_numeric(column) else "l" for column in range(len(self.header)))
        titles, *cells = self._escaped(escape_latex)
        widths = [max(len(str(row[column])) for row in (self.header, *self.rows)) for column in range(len(titles))]
        is_wide = sum(widths) + 2 * len(widths) > _LINE_CHARACTERS
        if is_wide:
            titles = [rf"\shortstack{{{_BREAK.join(map(escape_latex, title.split(' ', 1)))}}}" for title in self.header]
        header, *rows = (" & ".join(row) + r" \\" for row in (titles, *cells))
        lines = [
            r"% Needs \usepackage{booktabs}",
            r"\begin{table}",
            r"\centering",
            rf"\caption{{{escape_latex(self.caption)}}}",
        ]
        grid = [
            rf"\begin{{tabular}}{{{align}}}",
            r"\toprule",
            header,
            r"\midrule",
            *rows,
            r"\bottomrule",
            r"\end{tabular}",
        ]
        if is_wide:
            grid = [r"\scriptsize\setlength{\tabcolsep}{2pt}\sbox0{%", *grid[:-1], grid[-1] + "}", *_FITTED]
        return "\n".join([*lines, *grid, r"\end{table}", ""])


def escape_latex(text: str) -> str:
    return "".join(_LATEX.get(sign) or _latex_character(sign) for sign in unicodedata.normalize("NFC", text))


def _latex_character(sign: str) -> str:
    """pdfLaTeX stops at a character that its fonts lack, so it gets the code. XeLaTeX and LuaLaTeX get the sign."""
    if " " <= sign <= "~" or sign in _PDFLATEX_LETTERS:
        return sign
    code = f"{{[}}U+{ord(sign):04X}]"
    return rf"\ifdefined\Umathchar {sign}\else{code}\fi{{}}" if sign.isprintable() else code


def escape_markdown(text: str) -> str:
    """An underscore inside a word is no emphasis, and stays readable."""
    text = re.sub(r"[\\`*|\[\]$~]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", re.sub(r"\s+", " ", text))
    return text.replace("&", "&amp;").replace("<", "&lt;")


def number(
    value: float | None, spread: float | None = None, signed: bool = False, decimals: int = SHARE_DECIMALS
) -> str | Cell:
    """A number with its standard deviation; empty if there is none."""
    if value is None or math.isnan(value):
        return ""
    text = amount(value, decimals, signed)
    return Cell(text if spread is None or math.isnan(spread) else f"{text} ± {amount(spread, decimals)}", value)


def as_cell(value: Any) -> str:
    """A cell of the user's data."""
    if isinstance(value, float):
        return f"{value:.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:.6g}"
    return "missing" if value is None else str(value)
