from inspect import signature

import numpy as np
import pandas as pd
import pytest
from sklearn.base import BaseEstimator
from sklearn.linear_model import LogisticRegression
from support import split

from fairbench.adapt.sharing import shared_fits
from fairbench.datasets import Nonlinear
from fairbench.errors import FairbenchError
from fairbench.methods.barycentre import Barycentre
from fairbench.methods.encoding import fingerprint
from fairbench.methods.non_descendants import NonDescendants
from fairbench.methods.oxon import BlindOxonFair, OxonFair
from fairbench.methods.plain import Plain
from fairbench.methods.reductions import Reductions
from fairbench.methods.reject_option import RejectOption
from fairbench.methods.residuals import Residuals
from fairbench.methods.reweighing import Reweighing
from fairbench.methods.threshold_relaxed import RelaxedThresholds
from fairbench.methods.unaware import Unaware
from fairbench.runner.computing.fitting import takes_weights

SEM = Nonlinear()
X, Y = split(SEM, 1500, 0)
X_NEW, _ = split(SEM, 3000, 1)
POSTPROCESSORS = [RelaxedThresholds, OxonFair, BlindOxonFair, RejectOption]


def decisions(method, X=X, y=Y, weights=None, new=X_NEW):
    method.fit(X.copy(), y, X["A"].to_numpy(), SEM.spec, sample_weight=weights)
    offered = {"sensitive_features": new["A"].to_numpy(), "random_state": 0}
    taken = {name: value for name, value in offered.items() if name in signature(method.predict).parameters}
    return method.predict(new.copy(), **taken)


class Counting(LogisticRegression):
    calls = 0

    def decision_function(self, X):
        Counting.calls += 1
        return super().decision_function(X)


class Fixed(BaseEstimator):
    """The same scores whatever it is fitted to: the number of the bin that X1 is in, from the one-hot columns."""

    def fit(self, features, y, sample_weight=None):
        self.classes_ = np.arange(2)
        return self

    def predict_proba(self, features):
        scores = features.filter(like="X1=").to_numpy().argmax(axis=1) / 41 + 0.001
        return np.column_stack([1 - scores, scores])


@pytest.mark.parametrize("kind", POSTPROCESSORS)
def test_a_search_decides_as_separate_fits_do_and_asks_the_learner_nothing_twice(kind):
    uneven = 1 + 3 * Y.to_numpy()
    trials = [(1, "parity", 0.01, None), (0.001, "parity", 0.01, None), (1, "parity", 0.01, uneven)]
    further = [(1, "parity", 0.1, None), (1, "equalized_odds", 0.1, None)]

    def run(trials):
        return [decisions(kind(Counting(C=C), *aim), weights=weights) for C, *aim, weights in trials]

    alone = run(trials + further)
    with shared_fits(rows=True):
        first, calls = run(trials), Counting.calls
        np.testing.assert_array_equal(first + run(further), alone)
    assert Counting.calls == calls > 0


def test_frames_that_differ_in_any_way_have_different_fingerprints():
    frame = pd.DataFrame({"n": [1, 2], "text": ["a", None], "level": pd.Categorical(["x", "y"])})
    changes = [{"n": [2, 1]}, {"n": [True, False]}, {"text": ["b", None]}, {"text": [None, "a"]}]
    changes += [{"level": pd.Categorical(["x", "z"])}, {"level": frame["level"].cat.as_ordered()}]
    others = [frame.assign(**change) for change in changes] + [frame.set_axis([5, 6]), frame.add_prefix("_")]
    assert len({fingerprint(each) for each in [frame, frame.copy(), *others]}) == 1 + len(others)


@pytest.mark.parametrize("kind", [Plain, Unaware, NonDescendants, Reweighing, Residuals, Barycentre, *POSTPROCESSORS])
def test_whole_weights_decide_as_repeated_rows_do(kind):
    # Uneven by group, label and feature, so that the learner and the rates both change. Some are 0.
    weights = (X["X1"] > -1.5) * (1 + 4 * Y + 6 * ((X["A"] == 1) & (X["X2"] > 0))).to_numpy()
    rows = np.repeat(np.arange(len(X)), weights)
    method = kind(LogisticRegression(C=1e4))
    repeated = decisions(method, X.iloc[rows], Y.iloc[rows])
    misses, without = (np.mean(decisions(method, weights=given) != repeated) for given in (weights, None))
    # Held-out scores differ a little, as copies of a row fall into several folds.
    assert takes_weights(method) and misses < (0.08 if kind in POSTPROCESSORS else 0.04) and without > 0.1 + misses


@pytest.mark.parametrize("kind", [RelaxedThresholds, OxonFair, RejectOption])
@pytest.mark.parametrize("criterion", ["parity", "equalized_odds"])
def test_given_the_scores_whole_weights_give_the_cuts_of_repeated_rows(kind, criterion):
    weights = 1 + (4 * Y + 6 * ((X["A"] == 1) & (X["X2"] > 0))).to_numpy()
    rows = np.repeat(np.arange(len(X)), weights)
    method = kind(Fixed(), criterion, 0.05)
    binned = X.assign(X1=pd.qcut(X["X1"], 40, labels=False).map("bin {:02}".format))
    repeated = decisions(method, binned.iloc[rows], Y.iloc[rows], new=binned)
    assert (decisions(method, binned, weights=weights, new=binned) == repeated).all()
    assert (decisions(method, binned, new=binned) != repeated).any()


def test_weights_that_cannot_be_honoured_are_refused():
    assert not takes_weights(Reductions(LogisticRegression()))
    with pytest.raises(FairbenchError, match="cannot honour sample_weight"):
        decisions(Reductions(LogisticRegression()), weights=1 + Y)
    with pytest.raises(FairbenchError, match="one group have the weight 0"):
        decisions(Barycentre(LogisticRegression()), weights=X["A"])
