"""A study's finished tasks, gathered into what the run folder stores."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fairbench.errors import listing
from fairbench.runner.computing.custom_metrics import takes_sample_weight
from fairbench.runner.computing.fitting import BUILT_IN_METHODS, takes_weights
from fairbench.runner.computing.scoring import score_constant
from fairbench.runner.planning.study import Study, Task
from fairbench.runner.planning.tuning import noise_floor, trials_frame
from fairbench.runner.reading.plugins import Recipe, settings_text
from fairbench.runner.reading.schema import as_plain_data
from fairbench.runner.reading.subsets import label
from fairbench.runs.tasks import Result
from fairbench.runs.trials import Limits
from fairbench.spec import spec_as_data


@dataclass(frozen=True)
class Collected:
    study: Study
    results: Mapping[str, Result]

    def trials(self) -> pd.DataFrame:
        """The rows of trials.csv, labelled by their tasks' positions."""
        scored = {i: task for i, task in enumerate(self.study.tasks) if "trial" in self.results[task.key]}
        rows = [
            self._identify(task)
            | self.results[task.key]["trial"]
            | {"trial": task.trial, "settings": settings_text(task.settings)}
            for task in scored.values()
        ]
        return trials_frame(rows).set_axis(list(scored))

    def _reported(self) -> list[Task]:
        config = self.study.config
        if not config.trials:
            return [task for task in self.study.tasks if "metrics" in self.results[task.key]]
        chosen = Limits.of(vars(config)).reported(self.trials())
        return [self.study.tasks[i] for i in chosen.index]

    def rows(self) -> list[dict[str, Any]]:
        """The rows of metrics.csv."""
        return [self._identify(task) | self.results[task.key]["metrics"] for task in self._reported()]

    def failures(self) -> list[dict[str, Any]]:
        """The tasks that raised, and the user's metrics that did."""
        attempts = [(self._identify(task), task.key) for task in self.study.tasks]
        attempts += [
            ({"dataset": self.study.name, "method": f"({name})", "resolvers": "none", "repeat": 0}, job.key)
            for name, job in self.study.detail_jobs.items()
        ]
        failures = [identity | self.results[key] for identity, key in attempts if "error" in self.results[key]]
        return failures + [
            identity | {"method": f"the metric {name}"} | failure
            for identity, key in attempts
            for name, failure in self.results[key].get("failed_metrics", {}).items()
        ]

    def _identify(self, task: Task) -> dict[str, Any]:
        return {
            "dataset": self.study.name,
            "method": task.method,
            "resolvers": label(task.resolvers),
            "repeat": task.repeat,
        }

    def details(self) -> dict[str, Any]:
        """The detail jobs' results, and each method's scores at its first resolver set, summed over repeats."""
        merged: dict[str, Any] = {}
        for job in self.study.detail_jobs.values():
            merged |= self.results[job.key].get("details", {})
        counts: dict[str, Any] = {}
        for task in self._reported():
            if task.resolvers in ((), self.study.sets[0]) and "histograms" in self.results[task.key]:
                counts[task.method] = np.add(counts.get(task.method, 0), self.results[task.key]["histograms"]).tolist()
        return merged | {"histograms": counts}

    def _warnings(self) -> list[str]:
        """One example of each, whatever counts and lists it gives, with the methods that gave it."""
        heard: dict[str, tuple[str, dict[str, None]]] = {}
        for task in self.study.tasks:
            for warning in self.results[task.key].get("warnings", ()):
                kind = re.sub(r"\d[\d,.]*( \w+)?", "", warning).partition(":")[0]
                heard.setdefault(kind, (warning, {}))[1][task.method] = None
        return [f"{listing(methods)}: {warning}" for warning, methods in heard.values()]

    def _weight_notes(self) -> list[str]:
        if (weight := self.study.splits.spec.weight) is None:
            return []
        ran = dict.fromkeys(task.method for task in self.study.tasks)
        unweighted = [name for name in ran if not takes_weights(self.study.examples[name])]
        notes = [f"Scores are weighted by {weight}."]
        if unweighted:
            notes.append(f"These take no weights, and were fitted without them: {listing(unweighted, 50)}.")
        metrics = [
            name for name, each in self.study.metrics.items() if not takes_sample_weight(each.build(_partial_=True))
        ]
        if metrics:
            notes.append(f"These metrics have no argument sample_weight, and are unweighted: {listing(metrics)}.")
        return notes

    def record(self) -> dict[str, Any]:
        """This study's entry in the manifest."""
        splits, spec = self.study.splits, spec_as_data(self.study.splits.spec)
        examples = self.study.examples
        return {
            "dataset": self.study.name,
            "experiment": self.study.config.name,
            "config": as_plain_data(self.study.config),
            "spec": spec,
            "is_regression": splits.is_regression,
            "independent_draws": splits.independent,
            "n_train": splits.n_train,
            "n_test": splits.n_test,
            "n_validation": splits.n_validation,
            "splits": splits.identity,
            "methods": {name: self.study.fingerprint(name) for name in self.study.methods},
            "own": [
                name for name, recipe in self.study.methods.items() if not recipe.target.startswith(BUILT_IN_METHODS)
            ],
            "needs_group": {name: getattr(example, "needs_group", None) for name, example in examples.items()},
            "uses_resolvers": {name: getattr(example, "uses_resolvers", False) for name, example in examples.items()},
            "true_twins": splits.knows_twins,
            "stress": self.study.descriptions.get("_stress_"),
            "constant_accuracy": [
                score_constant(*splits.get(repeat), splits.is_regression) for repeat in range(self.study.config.repeats)
            ],
            "noise_floor": noise_floor(splits, self.study.config.criterion) if self.study.config.trials else None,
            "families": _described(self.study.methods, "_family_"),
            "labels": {
                "dataset": self.study.descriptions.get("_label_", self.study.name),
                "variables": self.study.descriptions.get("_variables_", {}),
                "sides": splits.side_labels,
                "methods": _described(self.study.methods, "_label_"),
            },
            "reference": self.study.config.reference or self.study.tasks[0].method,
            "resolver_sets": {label(resolvers): resolvers for resolvers in self.study.sets},
            "equivalent": {
                label(task.resolvers): label(task.computed_with)
                for task in self.study.tasks
                if set(task.computed_with) < set(task.resolvers)
            },
            "skipped": self.study.skipped,
            "notes": [*self.study.notes, *self._weight_notes(), *self._warnings()[:10]],
        }


def _described(recipes: Mapping[str, Recipe], key: str) -> dict[str, str]:
    return {name: str(recipe.descriptions[key]) for name, recipe in recipes.items() if recipe.descriptions.get(key)}
