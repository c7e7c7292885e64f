"""Tell codes for categories from quantities, where a column's type does not."""

import re
from collections.abc import Collection

import numpy as np

from fairbench.columns.arrays import FloatArray, IntArray

_CODE_WORDS = frozenset(
    [
        "code",
        "cd",
        "id",
        "zip",
        "zipcode",
        "postcode",
        "postal",
        "fips",
        "naics",
        "sic",
        "soc",
        "isco",
        "icd",
        "occp",
        "occupation",
        "industry",
        "job",
        "region",
        "state",
        "county",
        "country",
        "district",
        "category",
        "type",
    ]
)
_ROUND_NUMBERS = (5, 10, 100, 1000, 6, 7, 12)


def name_words(name: object) -> list[str]:
    """The words of a column's name, in lower case."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name)).casefold())


def look_like_codes(name: object, distinct: FloatArray, counts: IntArray) -> bool:
    """Whole numbers that are named as codes, or that recur while their neighbours are absent or far rarer."""
    if len(distinct) < 3 or distinct[0] < 0 or distinct[-1] > 1e15 or (distinct % 1).any():
        return False
    words = name_words(name)
    if words and words[-1] in _CODE_WORDS and (len(words) == 1 or words[-1] in ("code", "cd", "id", "type")):
        return True
    shares = counts / counts.sum()
    if len(distinct) < 6 or shares[counts == 1].sum() > 0.1 or shares[0] > 0.5:
        return False
    if shares[distinct % 1000 == 0].sum() > 0.95:  # amounts, such as credit limits
        return False
    steps = (distinct // np.gcd.reduce(distinct.astype(np.int64))).astype(np.int64)
    # People heap quantities on round numbers, which makes those commoner than the values between them.
    if any(shares[steps % unit == 0].sum() > (steps % unit == 0).mean() + 0.2 for unit in _ROUND_NUMBERS):
        return False
    low, high = np.searchsorted(np.cumsum(shares), [0.1, 0.9])
    if high - low >= 3 and np.median(np.diff(steps[low : high + 1])) >= 3:
        return True
    logs, central = np.log(counts), slice(max(low - 1, 0), high)
    jumps = np.abs(logs[1:-1] - (logs[:-2] + logs[2:]) / 2) - np.sqrt(1.5 / counts[1:-1])
    return bool(high - low >= 15 and np.median(jumps[central]) > 0.4)


def mix_digits_and_letters(words: Collection[str], n_numbers: int) -> bool:
    """Whether the words among a column's numbers are codes too, such as 611M1, not typos or numbers with a unit."""
    codes = [word for word in words if re.fullmatch(r"(?=.*\d)(?=.*[A-Za-z])[A-Za-z\d./-]+", word)]
    units = {match[1].casefold() if (match := re.fullmatch(r"[\d.]+(\D+)", code)) else code for code in codes}
    return len(codes) >= max(4, n_numbers / 50) and len(units) > 2
