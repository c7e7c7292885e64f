"""Fit variables' models to one set of training rows."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fairbench.adapt.draws import derive_seed, variable_seed
from fairbench.adapt.plan import Step
from fairbench.adapt.progress import Watcher
from fairbench.adapt.sharing import shared
from fairbench.adapt.threads import map_in_threads
from fairbench.adapt.variable import VariableModel
from fairbench.columns.arrays import FloatArray, IntArray
from fairbench.columns.kinds import Column
from fairbench.columns.rows import Rows, Schema
from fairbench.engines.base import Engine

EngineChoice = str | Engine | Mapping[str, str | Engine]


class Fitter:
    """The training rows with their keys, and each model that has been fitted to them or shared."""

    def __init__(self, schema: Schema, rows: Rows, engine: EngineChoice, seed: int, n_jobs: int | None) -> None:
        self.schema, self.engine, self.seed, self.n_jobs = schema, engine, seed, n_jobs
        self.watcher, self.columns = Watcher(), dict(schema.columns)
        self.rows = replace(rows, keys=_fold_keys(rows.groups, seed))
        self._models: dict[tuple[str, tuple[str, ...]], VariableModel] = shared(
            (list(rows.data.values()), rows.weights, repr(schema.columns), engine, seed), dict
        )

    def add(self, column: Column, values: FloatArray) -> None:
        """A variable that is no column of the table. Its name must tell it from any other with different values."""
        self.columns[column.name] = column
        self.rows = replace(self.rows, data=self.rows.data | {column.name: values})

    def engine_for(self, step: Step) -> str | Engine:
        name = step.column or step.variable
        return self.engine.get(name, "auto") if isinstance(self.engine, Mapping) else self.engine

    def fit(self, steps: list[Step]) -> dict[str, VariableModel]:
        """Each step's model, by variable."""
        # Late variables have the most parents. Starting with them keeps all threads busy to the end.
        self.watcher.expect(len(steps))
        models = map_in_threads(self._fit_one, steps[::-1], self.n_jobs)[::-1]
        return {step.variable: model for step, model in zip(steps, models, strict=True)}

    def _fit_one(self, step: Step) -> VariableModel:
        name, conditioning = request = step.modelled or step.variable, (*step.conditioning, *step.siblings)
        columns, protected = self.columns, self.schema.groups.columns
        if request not in self._models:
            self._models[request] = VariableModel(
                columns[name],
                [columns[parent] for parent in conditioning if parent in protected],
                [columns[parent] for parent in conditioning if parent not in protected],
                self.rows.data,
                self.rows.keys,
                self.engine_for(step),
                variable_seed(self.seed, name, "fit"),
                self.rows.weights,
            )
        self.watcher.done(step.variable)
        return self._models[request]


def _fold_keys(groups: IntArray, seed: int) -> IntArray:
    """Number the placed rows at random within each group, so that every fold gets its share of every group."""
    shuffled = np.random.default_rng(derive_seed(seed, "folds")).permutation(np.flatnonzero(groups >= 0))
    keys = np.full(len(groups), -1)
    keys[shuffled[np.argsort(groups[shuffled], kind="stable")]] = np.arange(len(shuffled))
    return keys
