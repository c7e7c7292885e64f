"""Random draws that depend on the row, not on its place in a batch."""

import hashlib

import numpy as np

from fairbench.columns.arrays import FloatArray, HashArray, scramble


def derive_seed(*parts: object) -> int:
    """A 32-bit seed that is the same in every process."""
    return int.from_bytes(hashlib.sha256("\0".join(map(str, parts)).encode()).digest()[:4], "little")


def variable_seed(seed: int, name: object, purpose: str) -> int:
    """A variable's own seed, which does not depend on the letter case of its name."""
    return derive_seed(seed, str(name).casefold(), purpose)


def uniform_draws(identities: HashArray, seed: int) -> FloatArray:
    """One draw in (0, 1) for each identity."""
    bits = scramble(identities ^ scramble(np.array([seed], dtype=np.uint64)))
    return ((bits >> np.uint64(12)).astype(np.float64) + 0.5) / 2.0**52
