"""The one rule for which of two labels is the positive one."""

import warnings
from collections.abc import Iterable, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from fairbench.errors import FairbenchError, FairbenchWarning, listing, nearest

_NO_AND_YES = (("no", "yes"), ("false", "true"), ("0", "1"))


def are_numbers(values: Iterable[Any]) -> bool:
    return all(isinstance(value, Real | Decimal | np.bool_) for value in values)


def in_order(labels: Iterable[Any]) -> list[Any]:
    """The distinct labels, in the order of scikit-learn's `classes_`."""
    distinct = set(labels)
    return sorted(distinct, key=None if are_numbers(distinct) else str)


def evident_positive(classes: Sequence[Any]) -> Any:
    """The label that any reader would take for a yes, even if no row has it; None if there is none."""
    if are_numbers(classes):
        if set(classes) <= {0, 1} or set(classes) == {-1}:
            return 1
        return max(classes) if min(classes) <= 0 < max(classes) else None
    words = {str(label).casefold(): label for label in classes}
    for no, yes in _NO_AND_YES:
        if words.keys() <= {no, yes}:
            return words[yes] if yes in words else _in_case_of(str(words[no]), yes)
    return None


def _in_case_of(example: str, word: str) -> str:
    """A model that says "No" to all the rows may yet say "Yes" to a twin."""
    return word.upper() if example.isupper() else word.title() if example.istitle() else word


def positive_label(classes: Sequence[Any], positive: Any = None, or_last: bool = False) -> Any:
    """The user's choice, checked, or else the evident one. `or_last` takes the last label in place of asking."""
    if positive is None:
        if len(classes) > 2:
            raise FairbenchError(f"There are the labels {listing(map(repr, classes))}. Name one with positive=.")
        if (evident := evident_positive(classes)) is not None or or_last:
            return classes[-1] if evident is None else evident
        raise FairbenchError(
            f"It is unclear which of the labels {listing(map(repr, classes))} is the positive one. "
            f"Say so, as in positive={classes[-1]!r}."
        )
    if len(classes) > 1 and positive not in classes:
        raise FairbenchError(f"positive={positive!r} is not a label. {nearest(positive, classes, 'Labels')}")
    if len(classes) == 1 and positive not in (classes[0], evident_positive(classes)):
        message = f"No row has the label positive={positive!r}: all are {classes[0]!r}, and count as negative."
        warnings.warn(message, FairbenchWarning, stacklevel=4)
    return positive
