"""The benchmark's datasets, and the two classes that describe your own."""

from fairbench.datasets.adult import load_adult
from fairbench.datasets.base import SEM, Dataset
from fairbench.datasets.compas import load_compas
from fairbench.datasets.credit import load_credit
from fairbench.datasets.german import load_german
from fairbench.datasets.mixed import Mixed
from fairbench.datasets.synthetic import Nonlinear, SyntheticA, SyntheticB, SyntheticC
from fairbench.datasets.table import load_table
from fairbench.spec import Spec

__all__ = [
    "SEM",
    "Dataset",
    "Mixed",
    "Nonlinear",
    "Spec",
    "SyntheticA",
    "SyntheticB",
    "SyntheticC",
    "load_adult",
    "load_compas",
    "load_credit",
    "load_german",
    "load_table",
]
