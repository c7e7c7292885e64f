"""The steps of a plan with those of the hidden variables, each aimed at the rows that its rules leave open."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from fairbench.adapt.fitter import Fitter
from fairbench.adapt.keepers import Keeper, with_hidden
from fairbench.adapt.plan import Step
from fairbench.columns.arrays import FloatArray
from fairbench.columns.kinds import Column, describe

_FEWEST_ROWS = 10


def open_steps(steps: list[Step], keepers: Mapping[str, Keeper], fitter: Fitter) -> list[Step]:
    """Gives the fitter the variables that these steps need, and the keepers those that need no model."""
    data = with_hidden(keepers.values(), fitter.rows.data, fitter.rows.unseen)
    expanded = []
    for step in steps:
        if (keeper := keepers.get(step.variable)) is None:
            expanded.append(step)
            continue
        for name in keeper.variables:
            own = replace(step, variable=name, column=keeper.column, modelled=keeper.open_part(name))
            if name != keeper.column:
                fitter.add(Column(name, "discrete", support=np.arange(2.0)), data[name])
            expanded.append(_aimed(own, keeper, data[keeper.open_part(name)], fitter))
    return expanded


def _aimed(step: Step, keeper: Keeper, values: FloatArray, fitter: Fitter) -> Step:
    groups, protected = fitter.rows.groups, fitter.schema.groups
    column, name = fitter.columns[step.variable], keeper.open_part(step.variable)
    values = np.where(groups >= 0, values, np.nan)
    distinct = np.unique(values[~np.isnan(values)])
    if keeper.computed is not None and keeper.is_complete and step.variable == keeper.column:
        return replace(step, modelled=None)
    if step.variable != keeper.column and len(distinct) < 2:
        keeper.constants[step.variable] = float(distinct.max(initial=0))
        return replace(step, modelled=None)

    def counts() -> np.ndarray:
        return np.bincount(groups[~np.isnan(values)], minlength=len(protected))

    if name != step.variable:
        # A group in which the rules settle next to all rows lends those to the model, which needs every group.
        values = np.where((counts() < _FEWEST_ROWS)[groups] & (groups >= 0), fitter.rows.data[step.variable], values)
        if column.support is None:
            column = describe(pd.Series(values), name, column.kind)
        else:
            column = replace(column, name=name, support=np.unique(values[~np.isnan(values)]))
        fitter.add(column, values)
    if keeper.adapts_blanks and np.count_nonzero(counts()) == 1:
        # The column applies to one group alone, so the group can have no effect on its values.
        return replace(step, conditioning=tuple(each for each in step.conditioning if each not in protected.columns))
    return step
