"""A structural equation model with every kind of mediator, so that true flips of discrete twins can be counted."""

from collections.abc import Mapping

import numpy as np
from scipy import stats
from scipy.special import expit, ndtri

from fairbench.columns.arrays import scramble
from fairbench.datasets.base import SEM, Equation
from fairbench.datasets.synthetic import bernoulli
from fairbench.graph import CausalGraph

Values = Mapping[str, np.ndarray]
# Each field's appeal: at all, to women, and for each level of education; then what it adds to pay.
_FIELDS = {
    "care": (0.0, 1.0, -0.2, -0.3),
    "office": (0.0, 0.4, 0.1, 0.0),
    "sales": (0.3, 0.0, -0.1, 0.1),
    "technical": (-1.0, -0.7, 0.6, 0.6),
    "trades": (1.0, -1.3, -0.5, 0.2),
}


class Mixed(SEM):
    """Who earns well. Education is ordered, the field unordered, courses a count, and overtime often zero."""

    protected, baseline, outcome = "sex", "Male", "high_pay"
    graph = CausalGraph(
        {
            "education": ["sex", "age"],
            "field": ["sex", "education"],
            "courses": ["sex", "education", "field"],
            "overtime": ["sex", "age", "field"],
            "high_pay": ["sex", "age", "education", "field", "courses", "overtime"],
        }
    )

    def equations(self) -> dict[str, Equation]:
        return {
            "sex": lambda v, u: np.where(u > 0.55, "Female", "Male"),
            "age": lambda v, u: np.floor(20 + 45 * u).astype(np.int64),
            "education": lambda v, u: np.digitize(
                ndtri(u) - 0.3 * _female(v) - _decades(v) / 6, [-1.3, -0.4, 0.4, 1.2]
            ),
            "field": _field,
            "courses": _courses,
            "overtime": _overtime,
            "high_pay": _high_pay,
        }


def _female(v: Values) -> np.ndarray:
    return v["sex"] == "Female"


def _decades(v: Values) -> np.ndarray:
    return (v["age"] - 42) / 10


def _premium(v: Values) -> np.ndarray:
    return np.select([v["field"] == name for name in _FIELDS], [effects[3] for effects in _FIELDS.values()])


def _field(v: Values, noise: np.ndarray) -> np.ndarray:
    """Each person has a taste for each field, and takes the best. So no order of the fields gives the true twins."""
    bits = scramble(noise.view(np.uint64)[:, None] ^ scramble(np.arange(len(_FIELDS), dtype=np.uint64)))
    tastes = -np.log(-np.log(((bits >> np.uint64(12)) + 0.5) / 2.0**52))
    appeal = (
        np.column_stack([np.ones(len(noise)), _female(v), v["education"]]) @ np.array(list(_FIELDS.values()))[:, :3].T
    )
    return np.array(list(_FIELDS))[(appeal + tastes).argmax(axis=1)]


def _courses(v: Values, noise: np.ndarray) -> np.ndarray:
    mean = np.exp(0.1 + 0.25 * v["education"] + 0.6 * _premium(v) - 0.3 * _female(v))
    return stats.nbinom.ppf(noise, 3, 3 / (3 + mean)).astype(np.int64)


def _overtime(v: Values, noise: np.ndarray) -> np.ndarray:
    none = expit(-0.2 + 0.7 * _female(v) - _premium(v) + 0.15 * _decades(v))
    level = np.clip((noise - none) / (1 - none), 1e-12, 1 - 1e-12)
    return np.where(noise <= none, 0.0, np.round(np.exp(2.3 - 0.25 * _female(v) + 0.5 * ndtri(level)), 1))


def _high_pay(v: Values, noise: np.ndarray) -> np.ndarray:
    skill = 0.7 * v["education"] + 1.5 * _premium(v) + 0.6 * np.log1p(v["courses"]) + 0.06 * v["overtime"]
    return bernoulli(expit(skill + 0.5 * _decades(v) - 0.25 * _decades(v) ** 2 - 0.4 * _female(v) - 2.7), noise)
