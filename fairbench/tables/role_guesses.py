"""Which column seems to have which role. Where nothing speaks for one, the answer is None."""

import re
from collections.abc import Mapping, Sequence

from fairbench.columns.codes import name_words
from fairbench.tables.guesses import Guess

_YES, _NO = {"1", "1.0", "yes", "y", "true", "t"}, {"0", "0.0", "no", "n", "false", "f"}
_ATTRIBUTE = (
    r"sex|sexe|sexo|gender|g[eé]nero|geschlecht|性别|性別|race|raceth|racial|ethnic|ethnicity|religion|nationality|"
    r"disability|caste|protected|sensitive"
)
_REFERENCE_GROUP = r"male|man|men|white|caucasian"
_OTHER_GROUP = (
    r"female|woman|women|black|afam|african ?american|hispanic|hisp|latino|asian|non ?white|minority|indigenous|"
    r"immigrant|foreign|disabled"
)
_GROUP = f"{_REFERENCE_GROUP}|{_OTHER_GROUP}"
_PROTECTED_NAME = re.compile(
    rf"(?!same )(.* )?({_ATTRIBUTE})\d*"
    rf"( (of .*|code|cd|cat|category|group|id|identity|status|origin|attribute|{_GROUP}|[mf]))?"
    rf"|((is|applicant) )?({_GROUP})( (flag|dummy|origin|born))?"
)
_BACKGROUND = re.compile(r"age|married|marital|single|region|state|year|citizen|citizenship|veteran|urban|rural")
_TARGET = re.compile(r"(.* )?(outcome|target|label)|y")
_DECISION = re.compile(
    r"den(y|ied|ial)|approv(e|ed|al)|accept(ed)?|reject(ed)?|admit(ted)?|hired?|promoted|granted|repaid|default(ed)?|"
    r"recid(ivism)?|survived|churn(ed)?|pass(ed)?|callback|decision|result"
)
_AMOUNT = re.compile(r"income|salary|l?n?wages?|pay|earnings|\w*score|\w*gpa|grade|rating")


def grouping_columns(guesses: Mapping[str, Guess]) -> list[str]:
    return [header for header, found in guesses.items() if 2 <= len(found.levels) <= 10]


def likely_protected(guesses: Mapping[str, Guess]) -> str | None:
    """The first column of groups whose name, or else whose levels, are those of a protected attribute."""
    columns = grouping_columns(guesses)
    by_name = [header for header in columns if _PROTECTED_NAME.fullmatch(_name(header))]
    by_levels = [header for header in columns if _has_protected_levels(guesses[header].levels)]
    return next(iter(by_name + by_levels + [header for header in columns if _name(header) == "group"]), None)


def likely_baseline(header: str, levels: Sequence[str]) -> str:
    """The group that studies usually compare with, or else the largest."""
    words = " ".join(name_words(header)[-2:])
    if re.search(rf"\b({_OTHER_GROUP})$", words):
        usual = _NO
    elif re.search(rf"\b({_REFERENCE_GROUP})$", words):
        usual = _YES
    else:
        usual = {*_REFERENCE_GROUP.split("|"), "m"}
    return next((level for level in levels if level.casefold() in usual), levels[0])


def likely_outcome(guesses: Mapping[str, Guess]) -> str | None:
    """A column that is named as an outcome, or the last one, where tables usually have it."""
    columns = [
        header
        for header, found in guesses.items()
        if not (_PROTECTED_NAME.fullmatch(_name(header)) or _has_protected_levels(found.levels))
        and not _has_word(header, _BACKGROUND)
    ]
    two_valued = [header for header in columns if len(guesses[header].levels) == 2]
    last = [header for header in columns[-1:] if header == list(guesses)[-1]]
    last_quantity = [header for header in last if guesses[header].is_numeric and not guesses[header].holds_codes]
    amounts = [header for header in columns if _has_word(header, _AMOUNT)]
    for found in (
        [header for header in columns if _TARGET.fullmatch(_name(header))],
        [header for header in two_valued if _has_word(header, _DECISION)],
        [header for header in last if header in two_valued or header in amounts],
    ):
        if found:
            return found[-1]
    rivals = amounts + last_quantity
    return rivals[0] if len(rivals) == 1 else None


def likely_positive(levels: Sequence[str]) -> str:
    return next((level for level in levels if level.casefold() in _YES), levels[-1])


def _has_protected_levels(levels: Sequence[str]) -> bool:
    folded = {level.casefold() for level in levels}
    return folded == {"m", "f"} or sum(bool(re.fullmatch(_GROUP, level)) for level in folded) >= 2


def _name(header: str) -> str:
    return " ".join(name_words(header))


def _has_word(header: str, pattern: re.Pattern[str]) -> bool:
    return any(map(pattern.fullmatch, name_words(header)))
