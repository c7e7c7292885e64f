"""ProPublica's COMPAS two-year recidivism table."""

import io

import pandas as pd

from fairbench.datasets.base import Dataset
from fairbench.datasets.raw_files import read_records
from fairbench.graph import CausalGraph
from fairbench.spec import Spec

JUVENILE_COUNTS = ["juv_fel_count", "juv_misd_count", "juv_other_count"]


def load_compas(corrected: bool = False, sum_juvenile: bool = False) -> Dataset:
    """All 7,214 rows, labelled by their number in the file, from 1.

    The paper's graph has sex and age independent of race, which the data contradict. `corrected` makes them its
    children. `sum_juvenile` puts the sum `juv_count` in place of the three juvenile counts, as the journal
    version does.
    """
    first = [["race"], ["sex", "age"]] if corrected else [["race", "sex", "age"]]
    juvenile = ["juv_count"] if sum_juvenile else JUVENILE_COUNTS
    graph = CausalGraph.from_tiers([*first, juvenile, "priors_count", "c_charge_degree", "two_year_recid"])
    (content,), checksums = read_records("compas/compas-scores-two-years.csv")
    # The file holds real names, so only the graph's columns are parsed.
    frame = pd.read_csv(io.BytesIO(content), usecols=list({*graph.order, *JUVENILE_COUNTS} - {"juv_count"}))
    frame = frame.assign(juv_count=frame[JUVENILE_COUNTS].sum(axis=1))[list(graph.order)]
    frame["race"] = (frame["race"] == "Caucasian").map({True: "White", False: "Non-White"})
    frame = frame.astype(dict.fromkeys(["race", "sex", "c_charge_degree"], "category"))
    frame.index += 1
    return Dataset(frame, Spec(graph, "race", "White", "two_year_recid"), checksums)
