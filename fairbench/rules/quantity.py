"""A column as the numbers that it stands for, and how finely they were written down."""

from numbers import Real

import numpy as np

from fairbench.columns.arrays import FloatArray
from fairbench.columns.kinds import Column

_SINGLE = 2.0**-23  # the relative spacing of numbers in single precision
_OFF_GRID = 5e-7  # numbers on no grid may have passed through single precision, whatever they are stored in now


def holds_numbers(column: Column) -> bool:
    """Levels count if they are numbers in order, or a flag's."""
    if column.kind == "nominal":
        return {*(column.levels or ())} in ({0, 1}, {"0", "1"})
    return all(isinstance(level, Real | np.bool_) for level in column.levels or ())


class Quantity:
    """`step` is the grid of the training values, or 0; `digits` their significant digits, if those are few.

    It `is_plain` if its encoded values are those numbers.
    """

    def __init__(self, column: Column, encoded: FloatArray) -> None:
        self._levels = None if column.levels is None else np.array(column.levels, dtype=float)
        self.is_plain = self._levels is None or bool((self._levels == np.arange(len(self._levels))).all())
        numbers = self.numbers(encoded[~np.isnan(encoded)])
        distinct = np.unique(numbers) if len(numbers) else np.zeros(1)
        self._seen = distinct
        self.n_values, self.lowest, self.highest = len(distinct), float(distinct[0]), float(distinct[-1])
        self.spread = float(np.abs(numbers - np.median(numbers)).mean()) if len(numbers) else 0.0
        with np.errstate(over="ignore"):
            self._is_single = bool((distinct.astype(np.float32) == distinct).all())
        self._decimals = next((d for d in range(9) if self._is_kept_by(distinct, np.round(distinct, d), d)), None)
        self.step = 0.0
        if self._decimals is not None:
            scale = 10**self._decimals
            self.step = float(np.gcd.reduce(np.round(distinct * scale).astype(np.int64))) / scale
            self._is_single &= bool((np.round(distinct, self._decimals) != distinct).any())
        few = (d for d in range(2, 7) if np.allclose(significant(distinct, d), distinct, 1e-12, 0))
        self.digits = next(few, None)
        if self.digits and np.abs(distinct).max() < 10**self.digits * self.step:
            self.digits = None  # the grid alone explains them

    def _is_kept_by(self, values: FloatArray, rounded: FloatArray, decimals: int) -> bool:
        noise = _SINGLE if self._is_single and decimals else 1e-14
        # A grid as fine as the noise would fit any numbers.
        is_telling = np.median(np.abs(values)) * 10**decimals * noise < 0.1 and np.abs(values).max() < 1e10
        return bool((is_telling or not decimals) and np.abs(values).max() < 2**53) and np.allclose(
            rounded, values, noise, 0
        )

    def numbers(self, encoded: FloatArray) -> FloatArray:
        if self._levels is None:
            return encoded
        return np.append(self._levels, np.nan)[np.nan_to_num(encoded, nan=-1).astype(np.int64)]

    def encoded(self, numbers: FloatArray) -> FloatArray:
        """Rounded as the column's own values are. NaN where that is none of its levels."""
        if self.step:
            numbers = np.round(np.round(numbers / self.step) * self.step, self._decimals or 0) + 0.0
        if self.digits:
            numbers = significant(numbers, self.digits)
        if self._levels is not None:
            matches = np.isclose(numbers[:, None], self._levels)
            return np.where(matches.any(axis=1), matches.argmax(axis=1), np.nan)
        return numbers.astype(np.float32).astype(float) if self._is_single else numbers

    def as_seen(self, numbers: FloatArray, jitter: float) -> FloatArray:
        """Take a training value that differs only in its last digits. Those would tell twins from real rows."""
        nearest = self._seen[np.searchsorted((self._seen[1:] + self._seen[:-1]) / 2, numbers)]
        return np.where(np.abs(nearest - numbers) <= jitter * (np.abs(numbers) + self.spread), nearest, numbers)

    def noise(self, numbers: FloatArray) -> FloatArray:
        """How far storing them can have moved these numbers."""
        relative = _OFF_GRID if self._is_single or self._decimals is None or self._decimals > 4 else 0.0
        return np.minimum(relative * np.abs(numbers), 1e-3 * self.spread) + 1e-12 * (np.abs(numbers) + self.spread)

    def rounding(self, numbers: FloatArray) -> FloatArray:
        """How far rounding can have moved these numbers."""
        return np.maximum(self.step, _unit(numbers, self.digits) * (numbers != 0) if self.digits else 0 * numbers) / 2

    def doubt(self, numbers: FloatArray) -> FloatArray:
        """How far these may be from the numbers that went into a formula: fine decimals are often rounded later."""
        is_fine = self.step < min(1, self.spread / 100)
        return self.noise(numbers) + is_fine * self.rounding(numbers)


def significant(values: FloatArray, digits: int) -> FloatArray:
    unit = _unit(values, digits)
    return np.where(
        unit < 1, np.round(values / unit) / np.maximum(np.round(1 / unit), 1), np.round(values / unit) * unit
    )


def _unit(values: FloatArray, digits: int) -> FloatArray:
    return 10 ** (np.floor(np.log10(np.maximum(np.abs(values), 1e-200))) + 1 - digits)
