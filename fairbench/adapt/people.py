"""Who a row is: warn where people would share a draw, and know a training row again by its id."""

import warnings

import numpy as np
import pandas as pd

from fairbench.columns.arrays import BoolArray, HashArray, IntArray, hash_rows
from fairbench.columns.identities import ids_of
from fairbench.columns.rows import Rows, Schema
from fairbench.errors import FairbenchWarning, counted

# Batches of n rows that are all numbered from 0 leave a gap of about 0.3 / sqrt(n) between equal rows.
_SMALL_BATCH = 32


class DrawWatch:
    """Equal rows with equal ids or labels get one draw, and parity needs their draws to differ."""

    def __init__(self, schema: Schema) -> None:
        self._schema = schema
        self._first_small_batch: bytes | None = None

    def check(self, X: pd.DataFrame, rows: Rows) -> None:
        moves = (rows.groups >= 0) & (rows.groups != self._schema.groups.baseline)
        if moves.any() and (problem := self._problem(X, rows, moves)):
            warnings.warn(
                f"{problem}, so different people with equal values will share a random draw, and the gap comes back. "
                "Give each person an id, and name its column with id_column= (`id:` in a spec).",
                FairbenchWarning,
                stacklevel=5,
            )

    def _problem(self, X: pd.DataFrame, rows: Rows, moves: BoolArray) -> str | None:
        id_column = self._schema.roles.id_column
        if id_column is not None:
            if missing := ids_of(X, id_column).isna().to_numpy()[moves].sum():
                return f"{id_column!r} is empty in {counted(missing, 'row')}"
            repeats = (
                len(X) >= _SMALL_BATCH and 2 * len(np.unique(_fingerprints(rows, self._schema)[moves])) < moves.sum()
            )
            return f"Most rows repeat another's {id_column!r} and values" if repeats else None
        if len(X) >= _SMALL_BATCH or not (
            X.index.equals(pd.RangeIndex(len(X))) or (len(X) > 1 and X.index.nunique() == 1)
        ):
            return None
        if len(X) == 1:
            return "A row that comes alone is always numbered 0"
        # One look at the first few rows is no service. A second batch with the same labels is.
        batch = _fingerprints(rows, self._schema).tobytes()
        self._first_small_batch = self._first_small_batch or batch
        return None if batch == self._first_small_batch else "Each small batch has the same labels"


class KnownPeople:
    """The training rows' keys, by a hash of id and features. A row that comes again gets the twin that it had."""

    def __init__(self, rows: Rows, schema: Schema) -> None:
        self._schema = schema
        self._fingerprints, first = np.unique(_fingerprints(rows, schema), return_index=True)
        self._keys = rows.keys[first]

    def keys(self, rows: Rows) -> IntArray:
        fingerprints = _fingerprints(rows, self._schema)
        at = np.minimum(np.searchsorted(self._fingerprints, fingerprints), len(self._keys) - 1)
        return np.where(self._fingerprints[at] == fingerprints, self._keys[at], -1)


def _fingerprints(rows: Rows, schema: Schema) -> HashArray:
    features = [values for name, values in rows.data.items() if name in schema.columns and name != schema.outcome]
    return rows.identities ^ hash_rows(np.nan_to_num(np.column_stack(features), nan=np.inf))
