"""A commented spec to start from."""

import json
import re

import numpy as np

from fairbench.errors import FairbenchError, listing
from fairbench.tables.cells import Cells, LevelColumn
from fairbench.tables.spec_file import SPEC_FORMAT_VERSION
from fairbench.tables.table import ReadOptions, Table

_OFTEN_PROTECTED = ("sex", "gender", "race", "ethnicity", "religion", "nationality", "disability", "group")


def starter_spec(table: Table, options: ReadOptions) -> str:
    """It runs as it is, on guesses that it marks: the order of the columns is not a causal order."""
    levels: dict[str, list[str]] = {}
    descriptions, usable = {}, []
    for header in table.columns:
        descriptions[header], found = _describe(Cells(table, header, options))
        if found is not None:
            usable.append(header)
            levels[header] = found
    grouping = [header for header in usable if 2 <= len(levels[header]) <= 10]
    if len(usable) < 2 or not grouping:
        raise FairbenchError(
            f"{table.path} needs a column of 2 to 10 groups and an outcome. It has: {listing(table.columns)}."
        )
    protected = min(grouping, key=lambda header: not set(re.split(r"[\W_]+", header.casefold())) & {*_OFTEN_PROTECTED})
    others = [header for header in usable if header != protected]
    outcome = ([header for header in others if len(levels[header]) == 2] or others)[-1]
    others = [*(header for header in others if header != outcome), outcome]
    given = {key: value for key, value in vars(options).items() if isinstance(value, str)}
    lines = [
        f"# A spec for {_comment(table.path.name)}. Each GUESS is yours to check: data cannot tell what causes what.",
        f"format_version: {SPEC_FORMAT_VERSION}",
        "",
        f"protected: {_quoted(protected)}  # GUESS. For several columns: [a, b]",
        f"baseline: {_quoted(levels[protected][0])}  # GUESS: the group that everyone is moved to",
        f"outcome: {_quoted(outcome)}  # GUESS: the last column with two values, or else the last",
        *[
            f"positive: {_quoted(_likely_positive(levels[outcome]))}  # GUESS: the outcome that counts as 1"
            for _ in range(len(levels[outcome]) == 2)
        ],
        "resolvers: []  # effects of the protected attribute that you consider fair; they stay as they are",
        "",
        "# GUESS: causes first. Each line may depend on all lines above it.",
        "# What the protected attribute does not affect goes on its line, as in [sex, age].",
        "# Or replace `order:` by `graph:`, with lines of `child: [its parents]`.",
        "order:",
        *(f"  - [{_quoted(header)}]  # {_comment(descriptions[header])}" for header in (protected, *others)),
        "",
        *(
            f"# Left out, and passed through unchanged: {_comment(header)} ({descriptions[header]})"
            for header in table.columns
            if header not in usable
        ),
        "",
        "# kinds:  # continuous, discrete or nominal, or the levels from lowest to highest",
        "#   size: [small, medium, large]",
        *(["read:", *(f"  {key}: {_quoted(value)}" for key, value in given.items())] if given else []),
    ]
    return "\n".join(lines) + "\n"


def _describe(cells: Cells) -> tuple[str, list[str] | None]:
    """A column in words, and its levels, commonest first: none for many numbers, None if it cannot be adapted."""
    filled = [i for i, text in enumerate(cells.texts) if text]
    if len(filled) < 2:
        return "empty or constant", None
    if all(re.match(r"\d{1,4}([-./])\d\d?\1\d{2,4}", cells.texts[i]) and not cells.readings[i] for i in filled):
        return "dates", None
    if cells.looks_numeric() and len(filled) > 10:
        is_id = len(filled) == len(cells.codes) and all(text.isdigit() for text in cells.texts)
        if is_id and np.ptp([float(text) for text in cells.texts]) < 1.5 * len(filled):
            return "an id", None
        return "numbers" + "".join(f", but also {_comment(repr(cells.texts[i]))}" for i in cells.words[:1]), []
    if len(filled) > min(100, max(20, len(cells.codes) / 10)):
        return "an id or free text", None
    reader = LevelColumn(cells.options)
    try:
        reader.parse(cells)
    except FairbenchError:
        return "dates or lists", None
    return f"Levels: {listing(reader.names.values(), most=6)}", list(reader.names.values())


def _likely_positive(levels: list[str]) -> str:
    return next((level for level in levels if level.casefold() in ("1", "1.0", "yes", "y", "true", "t")), levels[-1])


def _quoted(text: str) -> str:
    return text if re.fullmatch(r"\w[\w. -]*\w|\w", text) else json.dumps(text, ensure_ascii=not text.isprintable())


def _comment(text: str) -> str:
    return "".join(sign if sign.isprintable() else " " for sign in text)[:200]
