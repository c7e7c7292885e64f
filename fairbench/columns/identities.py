"""What tells one row from another, wherever it stands in a batch."""

import re

import numpy as np
import pandas as pd

from fairbench.columns.arrays import HashArray, scramble
from fairbench.columns.kinds import factorize
from fairbench.errors import FairbenchError, nearest

_WHOLE_NUMBER = re.compile(r"^0*(\d+?)(\.0*)?$")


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


def ids_of(X: pd.DataFrame, id_column: str) -> pd.Series:
    """The column, or the level of the index, that holds each person's id."""
    if id_column in X.columns:
        return X[id_column]
    if id_column in X.index.names:
        return X.index.get_level_values(id_column).to_series(index=X.index)
    raise FairbenchError(f"The id column {id_column!r} is missing. {nearest(id_column, X.columns, 'Columns')}")


def id_identities(ids: pd.Series) -> HashArray:
    """Hash each id. It has one hash however a file or a frame stored it: as 7, 7.0, "7" or "007"."""
    codes, found = factorize(ids)
    texts = [_WHOLE_NUMBER.sub(r"\1", str(value).strip()) for value in found]
    return pd.util.hash_array(np.array([*texts, ""], dtype=object), categorize=False)[codes]
