"""Tell a survey's weights from the weight of a body or a thing."""

import re
from collections.abc import Iterable
from enum import IntEnum

from fairbench.columns.codes import name_words
from fairbench.errors import FairbenchError
from fairbench.tables.cells import Cells
from fairbench.tables.weight_column import read_weights

_WEIGHT = r"(weights?|wg?h?ts?|wgtp|gewicht|poids|peso)"
_SURVEY = (
    r"(sampl(e|ing)|samp|smp|survey|svy|person|pers?|row|case|obs|final|fnl|fin|design|household|hh|pop|population|"
    r"freq|frequency|prob|ip|rake|raked|raking|rep|replicate|analysis|expansion|calibrated|strat|post|asec)"
)
_OF_A_SURVEY = re.compile(
    rf"({_SURVEY}+|[pfad]){_WEIGHT}|{_WEIGHT}({_SURVEY}+|mec.*|int.*|ss.*|finl)|weights|wgtp|ipt?w|pw|llcpwt"
)
_OF_A_BODY = re.compile(
    r"birth|brth|body|baby|gain|loss|(over|under)w|^b(w|rth)|(^|_)(kgs?|lbs?|g|grams|oz|pounds|net|gross)(_|$)|(kg|lbs)$"
)
_MEASURES = {"height", "ht", "hgt", "hght", "bmi", "waist", "gestation", "length"}


class Likeness(IntEnum):
    """How much a column looks like sampling weights."""

    NONE = 0
    DOUBTFUL = 1  # named as a weight, but with the values or the company of a measurement
    LIKELY = 2  # named only as a weight, with the values of a survey's
    NAMED = 3  # named as a survey's weight


def weight_likeness(cells: Cells, headers: Iterable[str]) -> Likeness:
    """`headers` are all of the table's."""
    words = [word for word in (word.rstrip("0123456789") for word in name_words(cells.header)) if word]
    name = "".join(words)
    is_named = len(name) < 40 and _OF_A_SURVEY.fullmatch(name)
    is_a_weight = is_named or any(re.fullmatch(rf"\w*{_WEIGHT}|wt\w+", word) for word in words)
    if not is_a_weight or _OF_A_BODY.search("_".join(words)) or not _holds_amounts(cells):
        return Likeness.NONE
    if is_named:
        return Likeness.NAMED
    if not re.fullmatch(_WEIGHT, name) or any(_MEASURES.intersection(name_words(header)) for header in headers):
        return Likeness.DOUBTFUL
    try:
        weights = read_weights(cells)
    except FairbenchError:
        return Likeness.DOUBTFUL
    # Bodies differ by about a fifth, around a mean in kilograms or pounds, or a newborn's in grams.
    mean = weights.mean()
    is_bodily = weights.std() < 0.35 * mean and (2 < mean < 400 or 2000 < mean < 4500)
    return Likeness.DOUBTFUL if is_bodily else Likeness.LIKELY


def _holds_amounts(cells: Cells) -> bool:
    """Numbers that differ, and are no flag. Surveys' files may pad them with zeros."""
    texts = {text.removesuffix(".0") for text in cells.texts} - {""}
    return len(texts) > 1 and texts != {"0", "1"} and (cells.looks_numeric() or not cells.words)
