"""The Law School Admission Council's bar passage study (Wightman, 1998), as Kusner et al. used it."""

import io

import numpy as np
import pandas as pd

from fairbench.datasets.base import Dataset
from fairbench.datasets.raw_files import read_records
from fairbench.errors import require_choice
from fairbench.graph import CausalGraph
from fairbench.spec import Spec

_OUTCOMES = {"passed": "PF_1", "first_year_grade": "ZFYA"}
_POOLED = {"Mexican": "Hispanic", "Puertorican": "Hispanic", "Amerindian": "Other"}


def load_law(outcome: str = "passed", pooled: bool = True) -> Dataset:
    """All 21,791 students. The outcome is "passed", or the continuous "first_year_grade".

    `pooled` makes five groups of the file's eight, the smallest of which has 99 rows.
    """
    require_choice("outcome", outcome, _OUTCOMES)
    (content,), checksums = read_records("law.csv.zip")
    raw = pd.read_csv(io.BytesIO(content))
    race = raw.filter(like="Race_").idxmax(axis=1).str.removeprefix("Race_")
    frame = pd.DataFrame(
        {
            "race": pd.Categorical(race.replace(_POOLED) if pooled else race),
            "sex": pd.Categorical(np.where(raw["Sex_1"] == 1, "Female", "Male")),
            "ugpa": raw["UGPA"],
            "lsat": raw["LSAT"],
            outcome: raw[_OUTCOMES[outcome]].astype(np.int64 if outcome == "passed" else float),
        }
    )
    graph = CausalGraph.from_tiers([["race", "sex"], "ugpa", "lsat", outcome])
    return Dataset(frame, Spec(graph, "race", "White", outcome), checksums)
