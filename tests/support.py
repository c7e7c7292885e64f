"""Data and helpers that several test files use."""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

from fairbench import CausalGraph, FairAdapter
from fairbench.datasets import SEM

ROOT = Path(__file__).parents[1]
LOANS_GRAPH = CausalGraph(
    {"edu": ["sex", "age"], "job": ["sex", "edu"], "pay": ["sex", "edu", "job"], "repaid": ["edu", "pay"]}
)
LOANS_SPEC = """\
protected: sex
baseline: Male
outcome: repaid
graph:
  edu: [sex, age]
  job: [sex, edu]
  pay: [sex, edu, job]
  repaid: [edu, pay]
"""
SMALL_RUN = ("repeats=2", "n_train=400", "n_test=400", "n_jobs=1", "engine=linear", "estimated_flips=false")


def loans_frame(n, seed=0):
    rng = np.random.default_rng(seed)
    female = rng.random(n) < 0.5
    edu = rng.binomial(5, np.where(female, 0.4, 0.6))
    job = np.digitize(rng.normal(0.2 * edu - 0.7 * female), [0, 1])
    pay = np.round(np.exp(7 + 0.1 * edu + 0.2 * job - 0.3 * female + rng.normal(0, 0.3, n)), 2)
    return pd.DataFrame(
        {
            "sex": np.where(female, "Female", "Male"),
            "age": rng.integers(20, 60, n),
            "edu": edu,
            "job": np.array(["café", "None", "office"])[job],
            "pay": pay,
            "repaid": (rng.random(n) < expit(0.3 * edu + pay / 800 - 3)).astype(int),
        }
    )


def loans_adapter(**settings):
    defaults = {"graph": LOANS_GRAPH, "protected": "sex", "baseline": "Male", "outcome": "repaid"}
    return FairAdapter(**defaults | {"engine": "linear", "random_state": 0} | settings)


def make_sem(parents, **equations):
    """A model with a fair coin A, baseline 0 and outcome Y."""

    class Model(SEM):
        graph = CausalGraph(parents)
        protected, baseline, outcome = "A", 0, "Y"

        def equations(self):
            return {"A": lambda v, u: (u > 0.5).astype(int), **equations}

    return Model()


def split(sem, n, seed):
    frame = sem.sample(n, seed)
    return frame.drop(columns="Y"), frame["Y"]


def twin_errors(sem, n=5000, seed=0, **settings):
    """Root mean squared distance to the true counterfactual, over new rows outside the baseline."""
    adapter = sem.spec.adapter(random_state=seed, **settings).fit(*split(sem, n, 2 * seed))
    X, _ = split(sem, 5000, 2 * seed + 1)
    held = {key: settings[key] for key in ("resolvers", "adaptation_parents") if key in settings}
    truth = sem.counterfactual(5000, 2 * seed + 1, **held)[X.columns]
    return np.sqrt(((adapter.transform(X) - truth)[X["A"] != 0] ** 2).mean())


def results(folder):
    """metrics.csv without its timings."""
    return pd.read_csv(Path(folder) / "metrics.csv").drop(columns="seconds")


def start(*words, **options):
    """The command line in a process of its own."""
    command = [sys.executable, "-m", "fairbench", *map(str, words)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options)


def wait_until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.05)
