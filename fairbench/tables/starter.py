"""A commented spec to start from."""

import json
import re
import zlib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from fairbench.columns.kinds import describe
from fairbench.errors import FairbenchError
from fairbench.rules.blanks import find_blanks
from fairbench.rules.evidence import Evidence
from fairbench.rules.rule import Blank
from fairbench.tables.casting import Casting
from fairbench.tables.cells import Cells, LevelColumn, NumberColumn
from fairbench.tables.guesses import AN_ID, Guess
from fairbench.tables.role_guesses import grouping_columns, likely_positive
from fairbench.tables.spec_file import NEEDED_ROLES, SPEC_FORMAT_VERSION

_SEARCHED_ROWS = 20_000
_MOST_DRAFT_BYTES = 10_000_000
_PLACES = {
    "protected": ". Keep it on the first line of `order:`, and move what it affects below",
    "outcome": ". Move it to a last line of its own in `order:`",
}


def starter_spec(casting: Casting) -> str:
    """With no role open it runs as it is, on guesses that it marks: the order of the columns is not a causal order."""
    guesses, outcome = casting.guesses, casting.outcome
    used = {*casting.protected, *casting.features, outcome, casting.weight}
    ids = [header for header, found in guesses.items() if found.description == AN_ID and header not in used]
    given = {key: value for key, value in vars(casting.options).items() if isinstance(value, str)}
    name = _comment(casting.table.path.name)
    lines = [
        f"# A spec for {name}. Each GUESS is yours to check: data cannot tell what causes what.",
        f"format_version: {SPEC_FORMAT_VERSION}",
        "",
        *_role_lines(casting),
        *(
            f"id: {_quoted(header)}  # GUESS: who a row is, so that a person has one twin in any file"
            for header in ids[:1]
        ),
        "resolvers: []  # effects of the protected attribute that you consider fair; they stay as they are",
        *(
            f"adapt_missing: true  # GUESS: blanks mean 'does not apply', as {_comment(str(rule))}"
            for rule in _blank_rules(casting)[:1]
        ),
        "",
        "# GUESS: causes first. Each line may depend on all lines above it.",
        "# What the protected attribute does not affect goes on its line, as in [sex, age]. The outcome goes last.",
        "# Or replace `order:` by `graph:`, with lines of `child: [its parents]`.",
        "order:",
        *_tier_lines(casting),
        "",
        *(
            f"# Left out, and passed through unchanged: {_comment(header)} ({_comment(found.description)})"
            for header, found in guesses.items()
            if header not in used
        ),
        "",
        "kinds:  # continuous, discrete or nominal, or the levels from lowest to highest, as in size: [small, large]",
        *(
            f"  {_quoted(header)}: nominal  # GUESS: these numbers look like codes for categories"
            for header in casting.features
            if guesses[header].holds_codes
        ),
        *([_order_line(outcome, guesses[outcome].levels)] if outcome and _is_in_words(guesses[outcome]) else []),
        *(["read:", *(f"  {key}: {_quoted(value)}" for key, value in given.items())] if given else []),
    ]
    text = "\n".join(lines) + "\n"
    return text + _draft_line(text) if casting.open_roles else text


def is_untouched_draft(path: Path) -> bool:
    """Whether this is a starter with an open role that nobody has edited, so that replacing it loses nothing."""
    if not path.is_file() or path.stat().st_size > _MOST_DRAFT_BYTES:
        return False
    *lines, last = path.read_text(encoding="utf-8", errors="replace").splitlines(keepends=True) or [""]
    return last == _draft_line("".join(lines))


def _draft_line(text: str) -> str:
    return f"# Until it is edited, `fairbench init` may replace this draft ({zlib.crc32(text.encode()):08x}).\n"


def _role_lines(casting: Casting) -> list[str]:
    lines = []
    meanings = NEEDED_ROLES | {"weight": "how many people a row stands for. It is never a feature"}
    for role, meaning in meanings.items():
        value = getattr(casting, role)
        names = [value] if isinstance(value, str) else value
        if names:
            shown = _quoted(names[0]) if len(names) == 1 else _listed(names)
            lines.append(f"{role}: {shown}  # {'' if getattr(casting.given, role) else 'GUESS: '}{meaning}")
        elif role in NEEDED_ROLES:
            lines.append(f"{role}:   # OPEN: {meaning}{_PLACES.get(role, '')}")
        if role == "outcome" and value:
            found = casting.guesses[value]
            if len(found.levels) == 2:
                lines.append(
                    f"positive: {_quoted(likely_positive(found.levels))}  # GUESS: the outcome that counts as 1"
                )
            elif _is_in_words(found):
                lines.append("positive:   # the outcome that counts as 1, which an audit or a benchmark needs")
    return lines


def _tier_lines(casting: Casting) -> list[str]:
    guesses, features = casting.guesses, casting.features
    # While the protected column is open, all that could be it go first, so that naming one is enough.
    first = casting.protected or grouping_columns({header: guesses[header] for header in features})
    later = dict.fromkeys(casting.categories.get(header, (header,)) for header in features if header not in first)
    lines = []
    if len(first) > 1:
        lines.append(f"  - {_listed(first)}  # {'protected' if casting.protected else 'any may be the protected one'}")
    for tier in (*([first] if len(first) == 1 else []), *later, *([[casting.outcome]] if casting.outcome else [])):
        description = guesses[tier[0]].description if len(tier) == 1 else "the levels of one category"
        lines.append(f"  - {_listed(tier)}  # {_comment(description)}")
    return lines


def _is_in_words(outcome: Guess) -> bool:
    return len(outcome.levels) > 2 and not outcome.is_numeric


def _blank_rules(casting: Casting) -> list[Blank]:
    """Between any two features, as their order is still to be set."""
    table, options, guesses = casting.table, casting.options, casting.guesses
    columns, data, wanted = {}, {}, {*casting.protected, *casting.features}
    for header in filter(wanted.__contains__, guesses):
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


def _order_line(outcome: str, levels: list[str]) -> str:
    """A comment, so that the adapter goes on warning until someone has set the order."""
    return f"  # {_quoted(outcome)}: {_listed(levels)}  # GUESS: put the lowest first, and remove the first #"


def _listed(texts: Sequence[str]) -> str:
    return f"[{', '.join(map(_quoted, texts))}]"


def _quoted(text: str) -> str:
    return text if re.fullmatch(r"\w[\w. -]*\w|\w", text) else json.dumps(text, ensure_ascii=not text.isprintable())


def _comment(text: str) -> str:
    return "".join(sign if sign.isprintable() else " " for sign in text)[:200]
