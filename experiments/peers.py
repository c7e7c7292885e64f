"""Other methods' twins, and which of those methods are installed."""

from importlib.util import find_spec
from typing import Any

import pandas as pd
from sklearn.dummy import DummyRegressor

from fairbench import CausalGraph
from fairbench.extras import lacks_extra
from fairbench.methods.causal_flow import CausalFlow
from fairbench.spec import Spec


def dowhy_twins(
    graph: CausalGraph, protected: str, baseline: Any, train: pd.DataFrame, test: pd.DataFrame, seed: int
) -> pd.DataFrame:
    """As its tutorial has it: an invertible model whose mechanisms it chooses by itself. It takes numbers only."""
    from dowhy import gcm

    gcm.config.disable_progress_bars()
    gcm.config.set_default_n_jobs(1)
    gcm.util.general.set_random_seed(seed)
    model = gcm.InvertibleStructuralCausalModel(graph.to_networkx().subgraph(train.columns).copy())
    gcm.auto.assign_causal_mechanisms(model, train)
    gcm.fit(model, train)
    twins = gcm.counterfactual_samples(model, {protected: lambda _: baseline}, observed_data=test)
    return twins[test.columns].set_axis(test.index)


def flow_twins(spec: Spec, train: pd.DataFrame, y: pd.Series, test: pd.DataFrame, seed: int) -> pd.DataFrame:
    """The benchmark's `causal_flow`. Where ties allow several twins, it gives their median."""
    return CausalFlow(DummyRegressor(), "original", random_state=seed).fit(train, y, spec).twins(test)


INSTALLED = ["DoWhy"] * bool(find_spec("dowhy")) + ["causal flow"] * (not lacks_extra("neural"))
