"""Default of Credit Card Clients (Yeh and Lien, 2009)."""

import io

import numpy as np
import pandas as pd

from fairbench.datasets.base import Dataset
from fairbench.datasets.raw_files import read_records
from fairbench.graph import CausalGraph
from fairbench.spec import Spec

# The file counts months back from September 2005, and calls the last month's status PAY_0.
_MONTHS = dict(zip(range(6, 0, -1), ("april", "may", "june", "july", "august", "september"), strict=True))


def load_credit() -> Dataset:
    """All 30,000 clients, with six months of bills, payments and repayment status."""
    (content,), checksums = read_records("UCI_Credit_Card.csv")
    names, tiers = {"SEX": "sex", "AGE": "age", "LIMIT_BAL": "limit", "default-payment-next-month": "default"}, []
    for number, month in _MONTHS.items():
        tiers.append([f"bill_{month}", f"payment_{month}", f"status_{month}"])
        names |= dict(
            zip((f"BILL_AMT{number}", f"PAY_AMT{number}", f"PAY_{number if number > 1 else 0}"), tiers[-1], strict=True)
        )
    graph = CausalGraph.from_tiers(["sex", "age", "limit", *tiers, "default"])
    frame = (
        pd.read_csv(io.BytesIO(content), usecols=list(names)).rename(columns=names)[list(graph.order)].astype(np.int64)
    )
    frame["sex"] = pd.Categorical(np.where(frame["sex"] == 0, "Male", "Female"))
    return Dataset(frame, Spec(graph, "sex", "Male", "default"), checksums)
