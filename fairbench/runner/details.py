"""What the report shows beside the metrics: example twins, assumption checks, and the paper's side results."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression

from fairbench import metrics
from fairbench.adapt.classifier import FairAdaptClassifier
from fairbench.adapt.draws import derive_seed
from fairbench.checks import check_fitted
from fairbench.datasets.compas import JUVENILE_COUNTS
from fairbench.datasets.synthetic import ThresholdExample
from fairbench.runner.scoring import histograms
from fairbench.runner.splits import Splits
from fairbench.runner.subsets import Resolvers

_EXAMPLE_TWINS = 6
_PAPERS_INDIVIDUALS = [241, 646, 807, 1425, 1470]
_TWIN_DRAWS = 1_000


def describe_adaptation(splits: Splits, engine: str, resolvers: Resolvers) -> dict[str, Any]:
    """The checks on the first split's training rows, and the twins of a few of its test rows."""
    train, test = splits.get(0)
    adapter = splits.spec._with_resolvers(resolvers).adapter(engine=engine, random_state=splits.seed_of(0))
    checks = check_fitted(adapter, adapter._fit(train.X, train.y))
    examples = test.X[test.groups != 0].head(_EXAMPLE_TWINS)
    return {
        "checks": {name: table.to_dict("list") for name, table in vars(checks).items()},
        "findings": checks.findings,
        "engines": adapter.engines_.reset_index().to_dict("list"),
        "linked": adapter.linked_,
        "twins": {"original": _plain(examples), "adapted": _plain(adapter.transform(examples))},
    }


def adult_sampling_bias(splits: Splits, raw: pd.DataFrame) -> dict[str, Any]:
    """Counts by sex in all of Adult, before the subsampling."""
    white = raw[raw["race"] == "White"]
    tables = {"race": (raw, "race"), "age": (raw, "age"), "white_age": (white, "age")}
    counts = {
        name: pd.crosstab(rows[column], rows["sex"]).reset_index(names="level")
        for name, (rows, column) in tables.items()
    }
    return {"sampling_bias": {name: table.to_dict("list") for name, table in counts.items()}}


def compas_individuals(splits: Splits, engine: str) -> dict[str, Any]:
    """The twins of the paper's five people, from a fit to everyone else, over many draws."""
    frame = pd.concat([part.X.assign(**{splits.spec.outcome: part.y}) for part in splits.get(0)]).sort_index()
    X, counts = frame.drop(columns=splits.spec.outcome), [*JUVENILE_COUNTS, "priors_count"]
    adapter = splits.spec.adapter(engine=engine, random_state=splits.seed_of(0)).fit(X.drop(_PAPERS_INDIVIDUALS))
    people = X.loc[_PAPERS_INDIVIDUALS]
    draws = adapter.transform(people.loc[people.index.repeat(_TWIN_DRAWS)])[counts].groupby(level=0)
    offences = X[counts].sum(axis=1).groupby(X["race"] == "White").agg(["mean", "sem"])
    summaries = {"original": people, "twin": draws.first(), "mean": draws.mean()}
    summaries |= {
        side: draws.quantile(level, interpolation="nearest") for side, level in (("low", 0.025), ("high", 0.975))
    }
    individuals = {name: _plain(table) for name, table in summaries.items()}
    means = {"white": offences.loc[True].tolist(), "others": offences.loc[False].tolist()}
    return {"individuals": {"rows": _PAPERS_INDIVIDUALS, "offences": means, **individuals}}


def threshold_example(splits: Splits, engine: str, repeats: int) -> dict[str, Any]:
    """The appendix's two gaps, reading its 0.05 as the noise's variance, as stated, and as its standard deviation."""
    readings = {}
    for reading, noise_sd in (("variance", 0.05**0.5), ("standard deviation", 0.05)):
        sem = ThresholdExample(noise_sd)
        runs = []
        for seed in map(splits.seed_of, range(repeats)):
            train, test = (
                sem.sample(splits.n_train, derive_seed(seed, "train")),
                sem.sample(splits.n_test, derive_seed(seed, "test")),
            )
            adapter = sem.spec.adapter(resolvers=["X2"], engine=engine, random_state=seed)
            model = FairAdaptClassifier(adapter, LogisticRegression()).fit(train.drop(columns="Y"), train["Y"])
            scores, groups = model.predict_proba(test.drop(columns="Y"))[:, 1], test["A"].to_numpy()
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


def _plain(frame: pd.DataFrame) -> dict[str, list[Any]]:
    return frame.astype(object).where(frame.notna(), None).to_dict("list")
