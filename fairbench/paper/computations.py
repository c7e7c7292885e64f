"""The paper's side results, which its claims need beside the metrics."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, ndtri

from fairbench import metrics
from fairbench.adapt.draws import derive_seed
from fairbench.datasets import load_adult
from fairbench.datasets.base import Equation
from fairbench.datasets.compas import JUVENILE_COUNTS
from fairbench.datasets.synthetic import TwoGroupSEM, bernoulli, coin
from fairbench.graph import CausalGraph
from fairbench.runner.computing.details import as_columns
from fairbench.runner.computing.scoring import histograms
from fairbench.runner.computing.splits import Splits
from fairbench.runner.reading.schema import Config

_PAPERS_INDIVIDUALS = [241, 646, 807, 1425, 1470]
_TWIN_DRAWS, _HALVES = 200, 10


def wanted(experiment: str, part: Config) -> dict[Callable[..., dict[str, Any]], dict[str, Any]]:
    """The computations for one part of an experiment, each with its arguments beside the splits."""
    own_data = part.name if part.name == part.dataset["name"] else None
    if own_data == "adult":
        return {adult_sampling_bias: {}}
    if own_data == "compas" and not part.dataset.get("sum_juvenile"):
        return {compas_individuals: {"engine": part.engine}}
    if (experiment, part.name) == ("paper", "synthetic_b"):
        return {threshold_example: {"repeats": 10}}
    return {}


def adult_sampling_bias(splits: Splits) -> dict[str, Any]:
    """Counts by sex in all of Adult, before the subsampling."""
    raw = load_adult(matched=False).frame
    white = raw[raw["race"] == "White"]
    tables = {"race": (raw, "race"), "age": (raw, "age"), "white_age": (white, "age")}
    counts = {
        name: pd.crosstab(rows[column], rows["sex"]).reset_index(names="level")
        for name, (rows, column) in tables.items()
    }
    return {"sampling_bias": {name: table.to_dict("list") for name, table in counts.items()}}


def compas_individuals(splits: Splits, engine: str) -> dict[str, Any]:
    """The twins of the paper's five people, from a fit to everyone else and from fits to random halves of them."""
    X = pd.concat([part.X for part in splits.get(0)]).sort_index()
    people, others = X.loc[_PAPERS_INDIVIDUALS], X.drop(_PAPERS_INDIVIDUALS)
    counts, seed = [*JUVENILE_COUNTS, "priors_count"], splits.seed_of(0)
    adapter = splits.spec.adapter(engine=engine, resolvers=["c_charge_degree"], random_state=seed)
    copies = people.loc[people.index.repeat(_TWIN_DRAWS)]
    halves = [others.sample(frac=0.5, random_state=derive_seed(seed, half)) for half in range(_HALVES)]
    full, *refits = (adapter.fit(rows).transform(copies)[counts] for rows in (others, *halves))
    totals = pd.concat([draws.sum(axis=1).groupby(level=0).mean() for draws in (full, *refits)], axis=1)
    pooled = pd.concat(refits).groupby(level=0)
    tables = {"original": people, "twin": full.groupby(level=0).first()}
    tables |= {side: pooled.quantile(at, interpolation="nearest") for side, at in (("low", 0.025), ("high", 0.975))}
    offences = X[counts].sum(axis=1).groupby(X["race"] == "White").agg(["mean", "sem"])
    individuals = {
        "rows": _PAPERS_INDIVIDUALS,
        "offences": {"white": offences.loc[True].tolist(), "others": offences.loc[False].tolist()},
        "mean_total": totals.iloc[:, 0].tolist(),
        "mean_total_error": totals.iloc[:, 1:].std(axis=1).tolist(),
    }
    return {"individuals": individuals | {name: as_columns(table) for name, table in tables.items()}}


class ThresholdExample(TwoGroupSEM):
    """The appendix's example of a small gap in probabilities that is a large gap in decisions. Its baseline is 1."""

    baseline = 1
    graph = CausalGraph({"X1": ["A"], "X2": ["A"], "Y": ["X1", "X2"]})

    def __init__(self, noise_sd: float) -> None:
        self.noise_sd = noise_sd

    def equations(self) -> dict[str, Equation]:
        return {
            "A": coin,
            "X1": lambda v, u: (v["A"] == 0) / 2 + self.noise_sd * ndtri(u),
            "X2": lambda v, u: 2 / 3 * ((v["A"] == 0) - 0.5) + self.noise_sd * ndtri(u),
            "Y": lambda v, u: bernoulli(expit(v["X1"] + v["X2"]), u),
        }


def threshold_example(splits: Splits, repeats: int) -> dict[str, Any]:
    """The appendix's two gaps, reading its 0.05 as the noise's variance, as stated, and as its standard deviation.

    As in the appendix, there is no estimation error: the twins and the probabilities are the true ones.
    """
    readings = {}
    for reading, noise_sd in (("variance", 0.05**0.5), ("standard deviation", 0.05)):
        sem, runs = ThresholdExample(noise_sd), []
        for seed in map(splits.seed_of, range(repeats)):
            twins = sem.counterfactual(splits.n_test, seed, resolvers=["X2"])
            scores, groups = expit(twins["X1"] + twins["X2"]), sem.sample(splits.n_test, seed)["A"]
            runs.append(
                (metrics.mean_gap(scores, groups), metrics.parity_gap(scores, groups), histograms(scores, groups))
            )
        probability_gaps, decision_gaps, counts = zip(*runs, strict=True)
        readings[reading] = {
            "probability_gap": probability_gaps,
            "decision_gap": decision_gaps,
            "histograms": np.sum(counts, axis=0).tolist(),
        }
    return {"threshold_example": readings}
