"""Numbers for readers: a share has three decimals, and an amount has as many as its scale needs."""

from math import floor, isfinite, log10

SHARE_DECIMALS = 3
_MOST_DECIMALS = 12


def decimals_for(size: float) -> int:
    """Enough for three significant digits of a number of this size."""
    if not isfinite(size) or size == 0:
        return SHARE_DECIMALS
    return min(max(2 - floor(log10(abs(size))), 0), _MOST_DECIMALS)


def amount(value: float, decimals: int = SHARE_DECIMALS, signed: bool = False) -> str:
    return f"{value:{'+' if signed else ''}z,.{decimals}f}"


def tick(value: float, _place: float = 0) -> str:
    """A round number on an axis, with neither an exponent nor trailing zeros."""
    return (
        amount(float(f"{value:.10g}"), _MOST_DECIMALS if abs(value) < 1e3 else 3)
        .rstrip("0")
        .rstrip(".")
        .replace("-", "−")
    )
