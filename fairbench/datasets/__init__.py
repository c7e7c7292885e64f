"""The benchmark's datasets, and the classes that describe your own."""

from fairbench.datasets.acs import load_acs_income
from fairbench.datasets.admissions import load_admissions
from fairbench.datasets.adult import load_adult
from fairbench.datasets.base import SEM, Dataset
from fairbench.datasets.compas import load_compas
from fairbench.datasets.credit import load_credit
from fairbench.datasets.german import load_german
from fairbench.datasets.law import load_law
from fairbench.datasets.mixed import Mixed
from fairbench.datasets.planted import Planted
from fairbench.datasets.synthetic import Nonlinear, SyntheticA, SyntheticB, SyntheticC
from fairbench.datasets.table import load_table
from fairbench.spec import Spec

__all__ = [
    "SEM",
    "Dataset",
    "Mixed",
    "Nonlinear",
    "Planted",
    "Spec",
    "SyntheticA",
    "SyntheticB",
    "SyntheticC",
    "load_acs_income",
    "load_admissions",
    "load_adult",
    "load_compas",
    "load_credit",
    "load_german",
    "load_law",
    "load_table",
]
