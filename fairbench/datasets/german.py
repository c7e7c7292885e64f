"""UCI Statlog German Credit."""

import io

import numpy as np
import pandas as pd

from fairbench.datasets.base import Dataset
from fairbench.datasets.raw_files import read_records
from fairbench.graph import CausalGraph
from fairbench.spec import Spec

_COLUMNS = {
    0: "checking",
    1: "duration",
    2: "credit_history",
    4: "amount",
    5: "savings",
    6: "employment",
    8: "sex",
    12: "age",
    14: "housing",
    16: "job",
    20: "good_credit",
}


def load_german() -> Dataset:
    """All 1,000 loans. Categories keep the publisher's codes, whose documented meanings are disputed."""
    (content,), checksums = read_records("german/german.data")
    frame = pd.read_csv(io.BytesIO(content), sep=" ", header=None, usecols=list(_COLUMNS)).rename(columns=_COLUMNS)
    frame["sex"] = np.where(frame["sex"].isin(["A92", "A95"]), "Female", "Male")
    frame["good_credit"] = (frame["good_credit"] == 1).astype(np.int64)
    finances = ["housing", "savings", "checking", "credit_history"]
    # The women in this sample are years younger than the men, so age cannot be a root beside sex.
    graph = CausalGraph.from_tiers(["sex", "age", ["job", "employment"], finances, "amount", "duration", "good_credit"])
    frame = frame[list(graph.order)]
    frame = frame.astype(dict.fromkeys(frame.select_dtypes(exclude="number"), "category"))
    return Dataset(frame, Spec(graph, "sex", "Male", "good_credit"), checksums)
