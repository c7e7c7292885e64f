"""UCI Adult, cleaned and age-matched as in the paper's appendix."""

import io

import numpy as np
import pandas as pd

from fairbench.datasets.base import Dataset
from fairbench.datasets.raw_files import read_records
from fairbench.graph import CausalGraph
from fairbench.spec import Spec

_COLUMNS = {
    0: "age",
    1: "workclass",
    4: "education_num",
    5: "marital_status",
    6: "occupation",
    8: "race",
    9: "sex",
    12: "hours_per_week",
    13: "native_country",
    14: "income",
}
_WORK_CLASSES = {
    "Federal-gov": "Government",
    "Local-gov": "Government",
    "State-gov": "Government",
    "Self-emp-inc": "Self-Employed",
    "Self-emp-not-inc": "Self-Employed",
    "Private": "Private",
}


def load_adult(matched: bool = True) -> Dataset:
    """The paper's 26,052 white people, equally many of each sex at each age; or all 48,842, with race."""
    contents, checksums = read_records("adult/adult.data", "adult/adult.test")
    frame = pd.read_csv(io.BytesIO(b"\n".join(contents)), header=None, usecols=list(_COLUMNS), skipinitialspace=True)
    frame = frame.rename(columns=_COLUMNS)
    frame["workclass"] = frame["workclass"].map(_WORK_CLASSES).fillna("Other/Unknown")
    frame["marital_status"] = np.where(frame["marital_status"].str.startswith("Married"), "Married", "Not-Married")
    frame["native_country"] = np.where(frame["native_country"] == "United-States", "US", "Non-US")
    frame["income"] = frame["income"].str.startswith(">50K").astype(np.int64)
    roots = ["sex", "age", "native_country"]
    if matched:
        frame = _match_ages(frame[frame["race"] == "White"])
    else:
        roots.append("race")
    work = ["workclass", "hours_per_week", "occupation"]
    graph = CausalGraph.from_tiers([roots, "marital_status", "education_num", work, "income"])
    frame = frame[list(graph.order)]
    frame = frame.astype(dict.fromkeys(frame.select_dtypes(exclude="number"), "category"))
    return Dataset(frame, Spec(graph, "sex", "Male", "income"), checksums)


def _match_ages(frame: pd.DataFrame) -> pd.DataFrame:
    # The subsample is part of the dataset, so it has its own seed, from a generator that NumPy keeps frozen.
    shuffled = frame.iloc[np.random.RandomState(0).permutation(len(frame))]
    quota = pd.crosstab(frame["age"], frame["sex"]).min(axis=1)
    return shuffled[shuffled.groupby(["age", "sex"]).cumcount() < shuffled["age"].map(quota)].sort_index()
