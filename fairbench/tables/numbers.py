"""Numbers as people write them: with a decimal point or comma, thousands separators, and a currency or percent sign."""

import re
from collections.abc import Iterable
from typing import NamedTuple

POINT, COMMA = "point", "comma"
_UNIT = r"[$€£¥₹%]"
_WRAPPED = re.compile(
    rf"(?P<sign>[-+−]?)(?P<before>{_UNIT} ?)?(?P<body>[-+−]?[\d.,].*?)(?P<after> ?{_UNIT})?", re.ASCII
)
_SIMPLE = re.compile(r"-?\d+(\.(\d{1,2}|\d{4,}))?", re.ASCII)


def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    western = rf"[1-9]\d{{0,2}}(?P<separator>[{thousands} '’])\d{{3}}(?:(?P=separator)\d{{3}})*"
    indian = r"[1-9]\d?(?:,\d\d)+,\d{3}" if thousands == "," else "(?!)"
    whole = rf"(?P<whole>\d+|{western}|{indian}|(?=[{decimal}]\d))"
    return re.compile(rf"{whole}(?:[{decimal}](?P<fraction>\d*))?(?P<exponent>[eE][-+]?\d+)?", re.ASCII)


_GRAMMARS = {POINT: _grammar(".", ","), COMMA: _grammar(",", ".")}


class NumberText(str):
    """A number in plain form, such as 1234.50. Text files keep its digits; other formats store its value."""

    def value(self) -> int | float:
        return int(self) if self.lstrip("-").isdigit() else float(self)


class Reading(NamedTuple):
    """One way to read a cell. `unit` is the text before and after the number."""

    number: NumberText
    unit: tuple[str, str] = ("", "")


def readings(text: str) -> dict[str, Reading]:
    """The cell's number under each decimal sign that can make sense of it."""
    if simple := _SIMPLE.fullmatch(text):
        return dict.fromkeys((POINT,) if simple[1] else (POINT, COMMA), Reading(NumberText(text)))
    in_brackets = text.startswith("(") and text.endswith(")")  # an accountant's minus
    wrapped = _WRAPPED.fullmatch(text[1:-1] if in_brackets else text)
    if wrapped is None:
        return {}
    body = wrapped["body"].lstrip("-+−")
    signs = "-" * in_brackets + wrapped["sign"] + wrapped["body"].removesuffix(body)
    found = {}
    for style, grammar in _GRAMMARS.items():
        if len(signs) <= 1 and (parts := grammar.fullmatch(body)):
            digits = re.sub(r"\D", "", parts["whole"]) or "0"
            fraction = f".{parts['fraction']}" if parts["fraction"] else ""
            number = NumberText(f"{'-' * (signs in ('-', '−'))}{digits}{fraction}{parts['exponent'] or ''}")
            found[style] = Reading(number, (wrapped["before"] or "", wrapped["after"] or ""))
    return found


def is_ambiguous(options: dict[str, Reading]) -> bool:
    """As with 1,234."""
    return len(options) == 2 and options[POINT] != options[COMMA]


def proven_styles(cells: Iterable[dict[str, Reading]]) -> set[str]:
    """The decimal signs that some cell needs."""
    return {next(iter(options)) for options in cells if len(options) == 1}
