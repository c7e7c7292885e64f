"""What tells one row from another, wherever it stands in a batch."""

import numpy as np
import pandas as pd

from fairbench.columns.arrays import HashArray, scramble


def row_identities(index: pd.Index) -> HashArray:
    """Hash each index label; repeats of a label are told apart by their turn."""
    # Text or int64 whatever the dtype, so that equal labels hash alike in every frame.
    if index.dtype.kind in "iu" and not index.hasnans:
        hashes = scramble(index.to_numpy(dtype=np.int64).view(np.uint64))
    else:
        hashes = pd.util.hash_array(np.array([str(label) for label in index], dtype=object), categorize=False)
    if index.is_unique:
        return hashes
    turn = pd.Series(hashes).groupby(hashes).cumcount().to_numpy(dtype=np.uint64)
    return np.where(turn == 0, hashes, scramble(hashes ^ scramble(turn)))
