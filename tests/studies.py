"""Made-up results, for tests of what is drawn from them."""

import numpy as np
import pandas as pd

from fairbench.report.view import StudyView

NOISE = np.random.default_rng(0).normal(0, 0.002, (4, 10))


def study_of(entries, independent=True, sets=None):
    """`entries` maps (method, resolvers) to the ten repeats' accuracy and gap."""
    rows = [
        pd.DataFrame({"dataset": "d", "method": method, "resolvers": resolvers, "repeat": range(10)}).assign(
            accuracy=accuracy, auc=accuracy, parity_gap=gap, noise_gap=0.005
        )
        for (method, resolvers), (accuracy, gap) in entries.items()
    ]
    record = {"independent_draws": independent, "n_train": 750, "n_test": 250, "is_regression": False}
    record |= {"reference": "fairadapt", "resolver_sets": sets or {}, "spec": {"graph": ["a", "b", "c"]}}
    record |= {"families": {}, "own": [], "config": {"to_beat": []}}
    return StudyView(record, pd.concat(rows), {})
