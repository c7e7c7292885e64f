"""UFRGS Entrance Exam and GPA Data (Castro da Silva, doi:10.7910/DVN/O35FW8)."""

import io

import numpy as np
import pandas as pd

from fairbench.datasets.base import Dataset
from fairbench.datasets.raw_files import read_records
from fairbench.graph import CausalGraph
from fairbench.spec import Spec

_EXAMS = ["language", "literature", "essay", "history", "geography", "math", "physics", "chemistry", "biology"]


def load_admissions() -> Dataset:
    """All 43,303 students, with nine entrance exams. The outcome is a grade point average above 3."""
    (content,), checksums = read_records("admissions.csv.zip")
    # The exams share a student's ability, so they are no independent tier. Any order of them describes that.
    graph = CausalGraph.from_order(["sex", *_EXAMS, "high_gpa"])
    frame = pd.read_csv(io.BytesIO(content)).rename(columns={"gender": "sex", "gpa": "high_gpa"})[list(graph.order)]
    frame["sex"] = pd.Categorical(np.where(frame["sex"] == 0, "Female", "Male"))
    return Dataset(frame.astype({"high_gpa": np.int64}), Spec(graph, "sex", "Male", "high_gpa"), checksums)
