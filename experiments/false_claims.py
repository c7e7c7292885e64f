"""How often the audit's sentences claim an effect: where the group is a coin toss, and where it has one.

python experiments/false_claims.py [--tables 100] [--only command model]
"""

import argparse
import contextlib
import io
import re
import tempfile
import warnings
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy.special import expit, logit
from sklearn.linear_model import LinearRegression, LogisticRegression

from fairbench import CausalGraph, FairAdapter, audit
from fairbench.cli import main

CLAIM = re.compile(
    r"Clearly different from zero|carries most|largest share|a clear share|widens|narrows|reverses|larger gap"
    r"|being in it would change|gives another \w+ to [1-9]"
)
DOUBT = "The checks of the assumptions raise"


def table(seed: int, effect: float = 0.0) -> pd.DataFrame:
    """Sizes, shares, kinds, rates and the number of mediators all vary. `effect` moves m0, and the outcome directly."""
    rng = np.random.default_rng(seed)
    n = int(rng.choice([200, 400, 800, 2000]))
    frame = pd.DataFrame({"group": (rng.random(n) < rng.choice([0.15, 0.5, 0.8])) * 1, "age": rng.normal(size=n)})
    signal = 0.5 * frame["age"] + effect * frame["group"]
    for i in range(rng.integers(1, 6)):
        latent = 0.4 * signal + rng.normal(size=n) + effect * frame["group"] * (i == 0)
        forms = [
            latent,
            np.exp(latent),
            (latent > 0.5) * 1,
            rng.poisson(np.exp(latent / 2)),
            np.array(list("cadb"))[np.digitize(latent, [-0.7, 0, 0.9])],
            latent.mask(rng.random(n) < 0.15),
        ]
        frame[f"m{i}"], signal = forms[rng.integers(len(forms))], signal + 0.5 * latent
    rate = rng.choice([0.03, 0.1, 0.5, np.nan])
    y = signal + rng.normal(size=n) if np.isnan(rate) else (rng.random(n) < expit(signal + logit(rate))) * 1
    return frame.assign(y=y, approved=(signal + rng.normal(size=n) > 0.3) * 1)


def order(frame: pd.DataFrame) -> list[str]:
    return ["age", "group", *frame.filter(regex=r"^m\d"), "y"]


def command(frame: pd.DataFrame, seed: int) -> str:
    """What `fairbench audit` prints: for every other table, of a column of decisions beside the outcome."""
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()) as said:
        rows, spec, page = (Path(folder, name) for name in ("t.csv", "t.yaml", "t.html"))
        frame.to_csv(rows, index=False)
        spec.write_text(f"protected: group\nbaseline: 1\noutcome: y\norder: [{', '.join(order(frame))}]\n")
        flags = ["--column", "approved"] if seed % 2 else []
        # Drawing takes most of the time, and the page opens with the sentences that are printed.
        with patch("fairbench.commands.audit.audit_page", return_value=""):
            status = main(["audit", str(rows), "--spec", str(spec), "--out", str(page), *flags])
        if status:
            raise RuntimeError(f"The audit of table {seed} failed.")
    return " ".join(said.getvalue().split())


def model(frame: pd.DataFrame, seed: int) -> str:
    """The findings on a model that does not see the group. One that does has a true direct effect, however small."""
    X, y = frame[order(frame)[:-1]], frame["y"]
    levels = pd.get_dummies(X.drop(columns="group")).columns

    def features(rows: pd.DataFrame) -> pd.DataFrame:
        return pd.get_dummies(rows).reindex(columns=levels, fill_value=0).fillna(0)

    learner = LogisticRegression(class_weight="balanced") if y.nunique() == 2 else LinearRegression()
    adapter = FairAdapter(CausalGraph.from_order(order(frame)), "group", 1, "y", random_state=seed)
    with warnings.catch_warnings(action="ignore"):
        learner.fit(features(X), y)
        return " ".join(audit(lambda rows: learner.predict(features(rows)), adapter, X, y).findings)


if __name__ == "__main__":
    audits = {"command": command, "model": model}
    parser = argparse.ArgumentParser(description="Count the audits that claim an effect.")
    parser.add_argument("--tables", type=int, default=100)
    parser.add_argument("--only", nargs="+", choices=audits, default=list(audits))
    parser.add_argument("--effects", nargs="+", type=float, default=[0.0, 0.5])
    arguments = parser.parse_args()
    for name in arguments.only:
        for effect in arguments.effects:
            said = [audits[name](table(seed, effect), seed) for seed in range(arguments.tables)]
            claims, doubts = sum(bool(CLAIM.search(each)) for each in said), sum(DOUBT in each for each in said)
            print(
                f"{name}, effect {effect}: a claim in {claims} of {len(said)}, a failed check in {doubts}", flush=True
            )
