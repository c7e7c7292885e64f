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
    record |= {"families": {}, "own": [], "config": {"to_beat": []}, "true_twins": False}
    return StudyView(record, pd.concat(rows), {})


def tuned_study_of(methods, constant=0.6, name="d", own=()):
    """`methods` maps a name to its one trial's accuracy by repeat, and its violation. The first is the baseline."""
    rows = [
        pd.DataFrame({"accuracy": accuracy, "parity": violation, "method": method}).reset_index(names="repeat")
        for method, (accuracy, violation) in methods.items()
    ]
    trials = pd.concat(rows, ignore_index=True).assign(dataset=name, trial=0, constant_accuracy=constant, settings="{}")
    trials = trials.assign(validation_accuracy=trials["accuracy"], validation_parity=trials["parity"])
    record = {"independent_draws": True, "n_test": 1000, "is_regression": False, "noise_floor": None, "needs_group": {}}
    record |= {"reference": next(iter(methods)), "own": list(own), "labels": {"dataset": name, "methods": {}}}
    record["config"] = {"to_beat": [], "criterion": "parity", "limits": [0.05], "limits_of": None}
    return StudyView(record, trials.assign(resolvers="none", parity_gap=trials["parity"]), {}, trials=trials)
