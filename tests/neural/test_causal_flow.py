import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from causal_rivals import CHECKS
from sklearn.linear_model import LogisticRegression
from support import split

from fairbench.datasets import Nonlinear
from fairbench.methods.causal_flow import CausalFlow

pytestmark = pytest.mark.neural


@pytest.mark.parametrize("check", CHECKS)
def test_the_flow_handles(check):
    check(CausalFlow(LogisticRegression(), steps=80))


@pytest.mark.parametrize("kept", [{}, {"resolvers": ("X1",)}, {"adaptation_parents": {"X2": ["A"]}}])
def test_the_flow_finds_the_true_twins_of_a_nonlinear_model(kept):
    sem = Nonlinear()
    (X, y), new = split(sem, 4000, 0), split(sem, 1000, 1)[0]
    twins = CausalFlow(LogisticRegression(), "original").fit(X, y, replace(sem.spec, **kept)).twins(new)
    truth = sem.counterfactual(1000, 1, **kept)[new.columns]
    misses, before = (((rows - truth) / X.std()).drop(columns="A").abs().mean(axis=None) for rows in (twins, new))
    assert misses < before / 4
    for name in kept.get("resolvers", ()):
        np.testing.assert_array_equal(twins[name], new[name])


def test_the_transport_leaves_torch_unloaded_though_it_is_installed():
    script = "from fairbench.methods.joint_transport import *; import sys; import_pot(); print('torch' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "False\n"
