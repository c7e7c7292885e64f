"""A commented spec to start from."""

import json
import re
from contextlib import suppress

import numpy as np
import pandas as pd

from fairbench.columns.dummies import find_dummies
from fairbench.columns.kinds import describe
from fairbench.errors import FairbenchError, listing
from fairbench.rules.blanks import find_blanks
from fairbench.rules.evidence import Evidence
from fairbench.rules.rule import Blank
from fairbench.tables.cells import Cells, LevelColumn, NumberColumn
from fairbench.tables.guesses import AN_ID, Guess, guess
from fairbench.tables.spec_file import SPEC_FORMAT_VERSION
from fairbench.tables.table import ReadOptions, Table

_FLAGS = {"0": 0.0, "0.0": 0.0, "false": 0.0, "1": 1.0, "1.0": 1.0, "true": 1.0}
_SEARCHED_ROWS = 20_000
_OFTEN_PROTECTED = ("sex", "gender", "race", "ethnicity", "religion", "nationality", "disability", "group")


def starter_spec(table: Table, options: ReadOptions) -> str:
    """It runs as it is, on guesses that it marks: the order of the columns is not a causal order."""
    guesses = {header: guess(Cells(table, header, options)) for header in table.columns}
    levels = {header: found.levels for header, found in guesses.items() if found.is_usable}
    usable, ids = list(levels), [header for header, found in guesses.items() if found.description == AN_ID]
    grouping = [header for header in usable if 2 <= len(levels[header]) <= 10]
    if len(usable) < 2 or not grouping:
        raise FairbenchError(
            f"{table.path} needs a column of 2 to 10 groups and an outcome. It has: {listing(table.columns)}."
        )
    protected = min(grouping, key=lambda header: not set(re.split(r"[\W_]+", header.casefold())) & {*_OFTEN_PROTECTED})
    others = [header for header in usable if header != protected]
    categories = _categories(table, [header for header in others if len(levels[header]) == 2])
    singles = [header for header in others if header not in categories] or others
    outcome = ([header for header in singles if len(levels[header]) == 2] or singles)[-1]
    tiers = dict.fromkeys(categories.get(header, (header,)) for header in (protected, *others) if header != outcome)
    in_words = len(levels[outcome]) > 2 and not guesses[outcome].is_numeric
    given = {key: value for key, value in vars(options).items() if isinstance(value, str)}
    lines = [
        f"# A spec for {_comment(table.path.name)}. Each GUESS is yours to check: data cannot tell what causes what.",
        f"format_version: {SPEC_FORMAT_VERSION}",
        "",
        f"protected: {_quoted(protected)}  # GUESS. For several columns: [a, b]",
        f"baseline: {_quoted(levels[protected][0])}  # GUESS: the group that everyone is moved to",
        f"outcome: {_quoted(outcome)}  # GUESS: the last column with two values, or else the last",
        *(
            [f"positive: {_quoted(_likely_positive(levels[outcome]))}  # GUESS: the outcome that counts as 1"]
            if len(levels[outcome]) == 2
            else []
        ),
        *(
            f"id: {_quoted(header)}  # GUESS: who a row is, so that a person has one twin in any file"
            for header in ids[:1]
        ),
        "resolvers: []  # effects of the protected attribute that you consider fair; they stay as they are",
        *(
            f"adapt_missing: true  # GUESS: blanks mean 'does not apply', as {_comment(str(rule))}"
            for rule in _blank_rules(table, options, {header: guesses[header] for header in usable}, outcome)[:1]
        ),
        "",
        "# GUESS: causes first. Each line may depend on all lines above it.",
        "# What the protected attribute does not affect goes on its line, as in [sex, age].",
        "# Or replace `order:` by `graph:`, with lines of `child: [its parents]`.",
        "order:",
        *(_tier_line(tier, guesses) for tier in (*tiers, (outcome,))),
        "",
        *(
            f"# Left out, and passed through unchanged: {_comment(header)} ({found.description})"
            for header, found in guesses.items()
            if not found.is_usable
        ),
        "",
        "kinds:  # continuous, discrete or nominal, or the levels from lowest to highest, as in size: [small, large]",
        *(
            f"  {_quoted(header)}: nominal  # GUESS: these numbers look like codes for categories"
            for header in others
            if guesses[header].holds_codes and header != outcome
        ),
        *([_order_line(outcome, levels[outcome])] if in_words else []),
        *(["read:", *(f"  {key}: {_quoted(value)}" for key, value in given.items())] if given else []),
    ]
    return "\n".join(lines) + "\n"


def _categories(table: Table, headers: list[str]) -> dict[str, tuple[str, ...]]:
    """For each dummy column, all those of its category."""
    flags = {}
    for header in headers:
        column = table.columns[header]
        values = [_FLAGS.get(str(cell).strip().casefold(), np.nan) for cell in column.values]
        flags[header] = np.array(values)[column.codes]
    found = [dummies.members for dummies in find_dummies(pd.DataFrame(flags), headers)]
    return {member: members for members in found for member in members}


def _blank_rules(table: Table, options: ReadOptions, guesses: dict[str, Guess], outcome: str) -> list[Blank]:
    """Between any two features, as their order is still to be set."""
    columns, data = {}, {}
    for header in (header for header in guesses if header != outcome):
        cells = Cells(table, header, options)
        with suppress(FairbenchError):  # reading the spec will say what is wrong with the column
            reader = NumberColumn() if guesses[header].is_numeric else LevelColumn(options)
            values = pd.Series(reader.parse(cells).values[cells.codes[:: -(-len(table) // _SEARCHED_ROWS)]])
            columns[header] = describe(values, header, None)
            data[header] = columns[header].encode(values)
    if not any(np.isnan(values).any() for values in data.values()):
        return []
    evidence, names = Evidence(columns, data), list(columns)
    return find_blanks(evidence, names, names) or find_blanks(evidence, names[::-1], names)


def _tier_line(tier: tuple[str, ...], guesses: dict[str, Guess]) -> str:
    description = guesses[tier[0]].description if len(tier) == 1 else "the levels of one category"
    return f"  - [{', '.join(map(_quoted, tier))}]  # {_comment(description)}"


def _order_line(outcome: str, levels: list[str]) -> str:
    """A comment, so that the adapter goes on warning until someone has set the order."""
    listed = ", ".join(map(_quoted, levels))
    return f"  # {_quoted(outcome)}: [{listed}]  # GUESS: put the lowest first, and remove the first #"


def _likely_positive(levels: list[str]) -> str:
    return next((level for level in levels if level.casefold() in ("1", "1.0", "yes", "y", "true", "t")), levels[-1])


def _quoted(text: str) -> str:
    return text if re.fullmatch(r"\w[\w. -]*\w|\w", text) else json.dumps(text, ensure_ascii=not text.isprintable())


def _comment(text: str) -> str:
    return "".join(sign if sign.isprintable() else " " for sign in text)[:200]
