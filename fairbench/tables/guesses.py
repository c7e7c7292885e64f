"""What a column of an unknown table seems to hold."""

import re
from dataclasses import dataclass, field

import numpy as np

from fairbench.columns.codes import look_like_codes, name_words
from fairbench.columns.kinds import MAX_LEVELS
from fairbench.errors import FairbenchError, listing
from fairbench.tables.cells import MISSING_WORDS, Cells, LevelColumn, NumberColumn

AN_ID = "an id"
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATE = re.compile(
    rf"\d{{1,4}}([-./])\d\d?\1\d{{2,4}}|(19|20)\d\d[-/](0\d|1[012]|q[1-4])$|\d\d?:\d\d"
    rf"|(\d\d?\.?[ -]?)?{_MONTH}[ -]?(\d\d?,? )?\d{{2,4}}",
    re.IGNORECASE,
)
_DIGITS_OF_A_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[012])(0[1-9]|[12]\d|3[01])")


@dataclass(frozen=True)
class Guess:
    """`levels` are the commonest first, and none for a column of many numbers."""

    description: str
    is_usable: bool = False
    levels: list[str] = field(default_factory=list)
    is_numeric: bool = False
    holds_codes: bool = False


def guess(cells: Cells) -> Guess:
    words, filled = (
        name_words(cells.header),
        [text for text in cells.texts if text and text.casefold() not in MISSING_WORDS],
    )
    if sum(map(bool, cells.texts)) < 2:
        return Guess("empty or constant")
    is_numeric = cells.looks_numeric()
    pattern = _DIGITS_OF_A_DATE.fullmatch if is_numeric else _DATE.match
    if filled and (all(map(pattern, filled)) or (len(filled) > 10 and {"date", "timestamp", "datetime"} & set(words))):
        return Guess("dates")
    all_differ = len(filled) == len(cells.codes) > 10
    holds_codes = is_numeric and _holds_codes(cells)
    if is_numeric and len(filled) > 10:
        if (
            all_differ
            and all(map(str.isdigit, filled))
            and (words[-1:] == ["id"] or np.ptp([float(text) for text in filled]) < 1.5 * len(filled))
        ):
            return Guess(AN_ID)
        if holds_codes and len(filled) > min(MAX_LEVELS, len(cells.codes) / 2):
            return Guess("codes, too many to adapt")
        stray = "".join(
            f", but also {cells.texts[i]!r}" for i in ([] if cells.plain_numbers is not None else cells.words[:1])
        )
        return Guess(f"numbers{stray}", True, [], is_numeric, holds_codes)
    if len(filled) > min(MAX_LEVELS, max(20, len(cells.codes) / 10)):
        return Guess(AN_ID if all_differ and not any(" " in text for text in filled) else "an id or free text")
    reader = LevelColumn(cells.options)
    try:
        reader.parse(cells)
    except FairbenchError:
        return Guess("dates or lists")
    levels = list(reader.names.values())
    known = [level for level in levels if level.casefold() not in MISSING_WORDS]  # R writes NA among a flag's values
    description = f"Levels: {listing(levels, most=6)}"
    return Guess(description, True, known if len(known) == 2 else levels, is_numeric, holds_codes)


def _holds_codes(cells: Cells) -> bool:
    try:
        values = NumberColumn().parse(cells).values[cells.codes]
    except FairbenchError:
        return False
    return look_like_codes(cells.header, *np.unique(values[~np.isnan(values)], return_counts=True))
