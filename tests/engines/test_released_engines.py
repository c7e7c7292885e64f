"""The named engines give the twins that they gave in release 9d304b4, which wrote the fixture."""

import json

import numpy as np
import pytest
from hard_sems import MixedPay
from support import ROOT
from wide_tables import census_like

TABLES = {
    "narrow": lambda: (MixedPay().sample(600), MixedPay().spec),
    "wide": lambda: ((data := census_like(1500, 200)).frame, data.spec),
}
CASES = [
    *(f"narrow {engine}" for engine in ("linear", "smooth", "rounded", "smooth_forest", "binned_forest", "forest")),
    "wide linear",
]


def fingerprint(case):
    """A weighted mean of each column of the twins, which any changed cell moves."""
    table, engine = case.split()
    frame, spec = TABLES[table]()
    X, y = spec.adapter(engine=engine, random_state=0).fit_adapt(frame.drop(columns=spec.outcome), frame[spec.outcome])
    numbers = X.assign(y=y).apply(lambda column: column if column.dtype.kind in "if" else column.rank(method="dense"))
    return np.average(numbers, axis=0, weights=np.arange(1, len(X) + 1)).tolist()


@pytest.mark.parametrize("case", CASES)
def test_a_named_engine_keeps_its_twins(case):
    released = json.loads((ROOT / "tests/fixtures/twins_9d304b4.json").read_text())
    assert fingerprint(case) == pytest.approx(released[case], rel=2e-4)
