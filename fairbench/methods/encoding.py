"""Encode rows once for all the fits of a search."""

import hashlib

import numpy as np
import pandas as pd

from fairbench.adapt.sharing import shared, shared_rows
from fairbench.columns.features import FeatureEncoder


def fingerprint(X: pd.DataFrame) -> str:
    """A digest of a frame's labels, types and cells that is quick enough to take at every prediction."""
    digest = hashlib.sha256(repr(list(X.columns)).encode())
    kind: object
    for values in (X.index, *(column for _, column in X.items())):
        if isinstance(values.dtype, pd.CategoricalDtype):
            kind, cells = (values.dtype.categories.tolist(), values.dtype.ordered), values.array.codes
        elif isinstance(values.dtype, np.dtype) and values.dtype.kind in "biuf":
            kind, cells = values.dtype.str, values.to_numpy()
        else:
            cells, levels = pd.factorize(values)
            kind = str(values.dtype), levels.tolist()
        digest.update(repr(kind).encode())
        digest.update(np.ascontiguousarray(cells).data)
    return digest.hexdigest()


def encoder_of(X: pd.DataFrame) -> FeatureEncoder:
    """An encoder fitted to these rows."""
    return shared(("encoder", fingerprint(X)), lambda: FeatureEncoder(scale=True).fit(X))


def encoded(encoder: FeatureEncoder, X: pd.DataFrame) -> pd.DataFrame:
    """In a search, equal rows give the very same frame, which can then own further shared work. Never write to it."""
    return shared_rows(encoder, fingerprint(X), lambda: encoder.transform(X))
