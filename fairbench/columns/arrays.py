"""Array types, and the row operations that several engines need."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]
HashArray = NDArray[np.uint64]


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use, without the GIL, and keep the result on disk if there is a place for it."""
    try:
        return njit(function, cache=True, nogil=True, error_model="numpy")
    except RuntimeError:  # a read-only install, and no home to write to
        return njit(function, nogil=True, error_model="numpy")


def scramble(bits: HashArray) -> HashArray:
    """The SplitMix64 step: every input bit reaches every output bit."""
    bits = bits + np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


_scramble_one = kernel(scramble)


@kernel
def hash_rows(matrix: FloatArray) -> HashArray:
    """A 64-bit hash of each row."""
    hashes = np.zeros(len(matrix), dtype=np.uint64)
    for row in range(len(matrix)):
        for column in range(matrix.shape[1]):
            value = np.float64(matrix[row, column] + 0.0)  # adding 0.0 turns -0.0 into 0.0
            hashes[row] = _scramble_one(hashes[row] ^ value.view(np.uint64))
    return hashes


@kernel
def _number_hashes(hashes: HashArray) -> tuple[IntArray, IntArray]:
    """The first row with each distinct hash, and each row's position among those."""
    size = 2
    while size < 2 * len(hashes):
        size *= 2
    slots = np.zeros(size, np.int64)  # open addressing; a slot holds a position plus one
    firsts, positions, n_distinct = np.empty(len(hashes), np.int64), np.empty(len(hashes), np.int64), 0
    for row in range(len(hashes)):
        slot = np.int64(hashes[row] >> np.uint64(1)) & (size - 1)
        while slots[slot] and hashes[firsts[slots[slot] - 1]] != hashes[row]:
            slot = (slot + 1) & (size - 1)
        if not slots[slot]:
            firsts[n_distinct] = row
            n_distinct += 1
            slots[slot] = n_distinct
        positions[row] = slots[slot] - 1
    return firsts[:n_distinct], positions


def distinct_rows(matrix: FloatArray) -> tuple[FloatArray, IntArray]:
    """The distinct rows, and each row's position among them."""
    firsts, positions = _number_hashes(hash_rows(np.ascontiguousarray(matrix)))
    return matrix[firsts], positions


def row_products(left: FloatArray, right: FloatArray) -> FloatArray:
    """`left @ right`. Unlike BLAS, it rounds a row the same way whatever rows come with it."""
    return _column_products(np.ascontiguousarray(right.T), np.ascontiguousarray(left.T)).T


@kernel
def _column_products(weights: FloatArray, columns: FloatArray) -> FloatArray:
    products = np.zeros((len(weights), columns.shape[1]))
    for i in range(len(weights)):
        for j in range(len(columns)):
            weight, product, column = weights[i, j], products[i], columns[j]
            for row in range(len(column)):
                product[row] += weight * column[row]
    return products


def chunks(n_rows: int, width: int) -> Iterator[slice]:
    """Slices of rows short enough that a (rows, width) array stays near 16 MB."""
    size = max(256, 2_000_000 // max(width, 1))
    return (slice(start, start + size) for start in range(0, n_rows, size))


def invert_table(cumulative: FloatArray, levels: FloatArray) -> IntArray:
    """For each row, the first code whose cumulative probability reaches the level."""
    return (cumulative[:, :-1] < levels[:, None]).sum(axis=1)


def holm(p_values: FloatArray) -> FloatArray:
    """The p-values with Holm's correction, in their given order."""
    order, adjusted = np.argsort(p_values), np.empty(len(p_values))
    adjusted[order] = np.minimum(np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1)), 1)
    return adjusted


def thin(groups: FloatArray | IntArray, keys: IntArray, most: int) -> IntArray:
    """At most `most` rows, those with the lowest keys in each group, taken from the largest groups first."""
    members = sorted((np.flatnonzero(groups == group) for group in np.unique(groups)), key=len)
    kept = []
    for done, rows in enumerate(members):
        kept.append(rows[np.argsort(keys[rows])[: most // (len(members) - done)]])
        most -= len(kept[-1])
    return np.sort(np.concatenate(kept))
