"""Other packages' twins. Each function takes the graph, the protected column, its baseline, and two numeric frames."""

import importlib.util
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from fairbench import CausalGraph


def dowhy_twins(
    graph: CausalGraph, protected: str, baseline: Any, train: pd.DataFrame, test: pd.DataFrame, seed: int
) -> pd.DataFrame:
    """As its tutorial has it: an invertible model whose mechanisms it chooses by itself."""
    from dowhy import gcm

    gcm.config.disable_progress_bars()
    gcm.config.set_default_n_jobs(1)
    gcm.util.general.set_random_seed(seed)
    model = gcm.InvertibleStructuralCausalModel(graph.to_networkx().subgraph(train.columns).copy())
    gcm.auto.assign_causal_mechanisms(model, train)
    gcm.fit(model, train)
    twins = gcm.counterfactual_samples(model, {protected: lambda _: baseline}, observed_data=test)
    return twins[test.columns].set_axis(test.index)


def flow_twins(
    graph: CausalGraph, protected: str, baseline: Any, train: pd.DataFrame, test: pd.DataFrame, seed: int
) -> pd.DataFrame:
    """A causal spline flow (Javaloy et al., 2023) on dequantised normal scores, with the group as its context.

    It stops early on a fifth of the training rows.
    """
    import torch
    from causalflows.flows import CausalNSF

    torch.manual_seed(seed)
    rng, names = np.random.default_rng(seed), [name for name in graph.order if name in train and name != protected]
    ordered = np.sort(train[names].to_numpy(dtype=float), axis=0)

    def tensors(rows: pd.DataFrame) -> tuple[Any, Any]:
        below, at = (
            np.column_stack([np.searchsorted(ordered[:, j], rows[name], side) for j, name in enumerate(names)])
            for side in ("left", "right")
        )
        scores = ndtri((below + 0.5 + rng.random(below.shape) * (at - below)) / (len(ordered) + 1))
        return torch.tensor(scores).float(), torch.tensor((rows[[protected]] != baseline).to_numpy()).float()

    flow = CausalNSF(len(names), 1, order=list(range(len(names))), hidden_features=(64, 64))
    optimiser, (scores, groups) = torch.optim.Adam(flow.parameters(), 3e-3), tensors(train)
    n_fitted, best, idle, state = len(train) * 4 // 5, np.inf, 0, flow.state_dict()
    while idle < 8:
        for batch in torch.randperm(n_fitted).split(512):
            optimiser.zero_grad()
            (-flow(groups[batch]).log_prob(scores[batch]).mean()).backward()
            optimiser.step()
        with torch.no_grad():
            loss = -float(flow(groups[n_fitted:]).log_prob(scores[n_fitted:]).mean())
        idle = 0 if loss < best else idle + 1
        if loss < best:
            best, state = loss, {key: value.clone() for key, value in flow.state_dict().items()}
        elif idle % 2 == 0:
            optimiser.param_groups[0]["lr"] /= 2
    flow.load_state_dict(state)
    with torch.no_grad():
        scores, groups = tensors(test)
        moved = flow(torch.zeros_like(groups)).transform.inv(flow(groups).transform(scores)).numpy()
    places = np.clip((ndtr(moved) * (len(ordered) + 1) - 0.5).astype(int), 0, len(ordered) - 1)
    return test.assign(**{protected: baseline}, **{name: ordered[places[:, j], j] for j, name in enumerate(names)})


INSTALLED: dict[str, Callable[..., pd.DataFrame]] = {
    name: function
    for name, function, package in (("DoWhy", dowhy_twins, "dowhy"), ("causal flow", flow_twins, "causalflows"))
    if importlib.util.find_spec(package)
}
