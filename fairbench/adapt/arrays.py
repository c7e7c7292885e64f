"""Array types, and the row operations that several engines need."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]
HashArray = NDArray[np.uint64]


def scramble(bits: HashArray) -> HashArray:
    """The SplitMix64 step: every input bit reaches every output bit."""
    bits = bits + np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


def hash_rows(matrix: FloatArray) -> HashArray:
    """A 64-bit hash of each row."""
    hashes = np.zeros(len(matrix), dtype=np.uint64)
    for column in matrix.T:
        hashes = scramble(hashes ^ (column + 0.0).view(np.uint64))  # adding 0.0 turns -0.0 into 0.0
    return hashes


def distinct_rows(matrix: FloatArray) -> tuple[FloatArray, IntArray]:
    """The distinct rows, and each row's position among them."""
    positions, hashes = pd.factorize(hash_rows(matrix))
    example = np.empty(len(hashes), dtype=np.int64)
    example[positions] = np.arange(len(matrix))
    return matrix[example], positions


def chunks(n_rows: int, width: int) -> Iterator[slice]:
    """Slices of rows short enough that a (rows, width) array stays near 16 MB."""
    size = max(256, 2_000_000 // max(width, 1))
    return (slice(start, start + size) for start in range(0, n_rows, size))
