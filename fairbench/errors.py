"""The error and the warning that users see, and the phrases that their messages share."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from typing import SupportsInt


class FairbenchError(ValueError):
    """Bad input. The message names the cause and the mend."""


class SmallGroupError(FairbenchError):
    """A group has too few rows to estimate anything from."""


class FairbenchWarning(UserWarning):
    """Input that was handled by a documented rule, which the user should know about."""


@contextmanager
def counting_in(part: str) -> Iterator[None]:
    """Say that a small group's rows were counted in this part of the data, not in all of it."""
    try:
        yield
    except SmallGroupError as error:
        raise SmallGroupError(f"In {part}: {error}") from error


def listing(names: Iterable[object], most: int = 12) -> str:
    """Join names for a message, cut short where there are many."""
    texts = [str(name) for name in names]
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return (", ".join(texts[:most]) or "none") + more


def nearest(name: object, known: Iterable[object], noun: str = "Choices") -> str:
    """Suggest the closest known name, and list the others."""
    texts = [str(choice) for choice in known]
    folded = {text.casefold(): text for text in texts}
    close = get_close_matches(str(name).casefold(), folded, n=1)
    guess = f"Did you mean {folded[close[0]]!r}? " if close else ""
    return f"{guess}{noun}: {listing(texts, most=20)}."


def require_choice(what: str, value: object, choices: Iterable[object]) -> None:
    """Refuse a value that is not one of the choices."""
    known = list(choices)
    if value not in known:
        raise FairbenchError(f"Unknown {what} {value!r}. {nearest(value, known)}")


def counted(number: SupportsInt, noun: str) -> str:
    """'1 row', '1,200 rows'."""
    return f"{int(number):,} {noun}{'' if number == 1 else 's'}"
