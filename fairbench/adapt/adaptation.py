"""A fitted adaptation: Algorithm 2 of the paper."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fairbench.adapt.draws import uniform_draws, variable_seed
from fairbench.adapt.fitter import Fitter
from fairbench.adapt.keepers import with_hidden
from fairbench.adapt.moves import Move, begin_step, differs
from fairbench.adapt.open_parts import open_steps
from fairbench.adapt.people import DrawWatch, KnownPeople
from fairbench.adapt.plan import Step
from fairbench.adapt.reach import warn_of_extrapolation
from fairbench.adapt.rulebook import Rulebook
from fairbench.adapt.sharing import shared_rows
from fairbench.adapt.siblings import find_links
from fairbench.adapt.threads import map_in_threads
from fairbench.adapt.variable import Encoded, VariableModel
from fairbench.columns.arrays import BoolArray, FloatArray, IntArray, hash_rows, scramble
from fairbench.columns.rows import Rows, check_frame
from fairbench.graph import in_order

_BLOCK_ROWS = 5_000


class Adaptation:
    """A plan with a model for each step. It keeps no training rows."""

    def __init__(
        self, rules: Rulebook, fitter: Fitter, transport: Mapping[str, str], link_siblings: bool | str
    ) -> None:
        self.rules, plan = rules, rules.plan
        self.plan, self.schema, self.seed, self.transport = plan, fitter.schema, fitter.seed, dict(transport)
        self.steps = open_steps(plan.steps, rules.keepers, fitter)
        steps = [step for step in self.steps if step.variable in fitter.rows.data and step.needs_model]
        self.models = fitter.fit(steps)
        linkable = [
            step
            for step in steps
            if (step.column or step.variable) != plan.outcome
            and (fitter.engine_for(step) == "auto" if link_siblings == "auto" else link_siblings)
        ]
        links = find_links(linkable, self.models, fitter.rows, self.seed)
        self.links = _between_columns(links, self.steps)
        self.steps = [replace(step, siblings=links.get(step.variable, ())) for step in self.steps]
        self.models |= fitter.fit([step for step in self.steps if step.siblings])
        self._people = None if self.schema.roles.id_column is None else KnownPeople(fitter.rows, self.schema)
        self._watch = DrawWatch(self.schema)
        self.outcome_model = None
        if plan.outcome is not None and (blanket := plan.outcome_blanket()) is not None:
            self.outcome_model = fitter.fit([Step(plan.outcome, blanket)])[plan.outcome]

    @property
    def kinds(self) -> dict[str, str]:
        """The kind of each of the graph's columns."""
        names = in_order(self.plan.graph, self.schema.columns)
        return {
            column: self.schema.columns[name].kind for name in names for column in self.schema.roles.columns([name])
        }

    def engine_scores(self) -> pd.DataFrame:
        """A row for each candidate that was compared for an adapted variable."""
        records = [
            {"variable": name, "kind": self.schema.columns[name].kind, **scores}
            for name in in_order(self.plan.graph, self.models)
            for scores in self.models[name].selection.scores
        ]
        columns = ["variable", "kind", "engine", "by_group", "rule", "score", "standard_error", "chosen", "effect"]
        return pd.DataFrame(records, columns=columns)

    def engines(self) -> pd.DataFrame:
        """The candidates in use, by variable."""
        scores = self.engine_scores()
        return scores[scores["chosen"].astype(bool)].drop(columns=["chosen", "standard_error"]).set_index("variable")

    @property
    def is_random(self) -> bool:
        """Whether a feature's twin can be a random draw by more than its rounding."""
        features = [step for step in self.steps if (step.column or step.variable) != self.plan.outcome]
        columns = (self.models[step.variable].column for step in features if step.needs_model)
        return self.outcome_model is not None or any(
            column.support is not None or column.point_masses for column in columns
        )

    def settings_for_refit(self) -> dict[str, Any]:
        """With these, an adapter fitted to other rows has this one's draws and column kinds."""
        inferred = (*self.plan.protected, *self.schema.roles.dummies)
        columns = [column for name, column in self.schema.columns.items() if name not in inferred]
        kinds = {column.name: column.levels if column.kind == "ordinal" else column.kind for column in columns}
        return {"random_state": self.seed, "kinds": kinds}

    def encode_new(self, X: pd.DataFrame) -> Rows:
        """Check and encode rows without labels."""
        check_frame(X, self.schema.roles)
        rows = self.schema.encode(X)
        return rows if self._people is None else replace(rows, keys=self._people.keys(rows))

    def encode_anonymous(self, X: pd.DataFrame) -> Rows:
        """The same for a use that draws nothing, and so needs no id."""
        check_frame(X, self.schema.roles)
        return self.schema.encode(X, with_identities=False)

    def adapt_new(self, X: pd.DataFrame, n_jobs: int | None, redraw: int = 0) -> pd.DataFrame:
        """The twins of rows without labels. `redraw` picks another set of random draws."""
        rows = self.encode_new(X)
        if redraw:
            rows = replace(rows, identities=scramble(rows.identities + np.uint64(redraw)))
        return self.adapt(X, None, rows, n_jobs, quiet=True)[0]

    def serve(self, X: pd.DataFrame, n_jobs: int | None) -> pd.DataFrame:
        """The same for rows whose twins will be used, with warnings of shared draws and of extrapolation."""
        rows = self.encode_new(X)
        if self.is_random:
            self._watch.check(X, rows)
        self.rules.warn_of_breaches(rows.data)
        return self.adapt(X, None, rows, n_jobs)[0]

    def adapt(
        self, X: pd.DataFrame, y: pd.Series | None, rows: Rows, n_jobs: int | None, quiet: bool = False
    ) -> tuple[pd.DataFrame, Any]:
        """The twins of `X`, and of `y` if it is given. `rows` is their encoding."""
        targets, with_outcome = np.full(len(X), self.schema.groups.baseline), y is not None
        twins, beyond = shared_rows(
            self, (rows, with_outcome), lambda: self._twins(rows, targets, with_outcome, n_jobs)
        )
        if not quiet:
            warn_of_extrapolation(beyond)
        frame, outcome = self.as_frame(X, rows.data, twins), self.plan.outcome
        if y is None or outcome is None:
            return frame, None
        changed = np.flatnonzero(differs(rows.data[outcome], twins[outcome]) & ~np.isnan(rows.data[outcome]))
        return frame, self.schema.columns[outcome].write(y, changed, twins[outcome][changed])

    def in_other_groups(self, X: pd.DataFrame) -> pd.DataFrame:
        """Each row's twin in a group that is not its own. The rows take the other groups in turn."""
        rows, n_groups = self.encode_new(X), len(self.schema.groups)
        targets = (rows.groups + 1 + np.arange(len(X)) % (n_groups - 1)) % n_groups
        return self.as_frame(X, rows.data, self._twins(rows, targets, with_outcome=False, n_jobs=None)[0])

    def loosened(self, X: pd.DataFrame, rows: Rows, correlation: float, n_jobs: int | None) -> pd.DataFrame:
        """A twin for each row, if ranks are only partly kept. Every row has draws of its own, also a repeated one."""
        rows = replace(rows, identities=scramble(np.arange(len(X), dtype=np.uint64)))
        targets = np.full(len(X), self.schema.groups.baseline)
        return self.as_frame(X, rows.data, self._twins(rows, targets, False, n_jobs, correlation)[0])

    def as_frame(self, X: pd.DataFrame, observed: Encoded, twins: Encoded) -> pd.DataFrame:
        """A copy of `X` with the twins' values wherever they differ."""
        frame = X.copy()
        for name in (*self.plan.protected, *self.plan.adapted):
            if name != self.plan.outcome:
                changed = np.flatnonzero(differs(observed[name], twins[name]))
                for column, series in self.schema.write(X, name, changed, twins[name][changed]).items():
                    frame[column] = series
        return frame

    def _twins(
        self, rows: Rows, targets: IntArray, with_outcome: bool, n_jobs: int | None, correlation: float = 1.0
    ) -> tuple[Encoded, dict[str, BoolArray]]:
        """The twins, and for each variable the rows whose twins rest on extrapolation."""
        movers = np.flatnonzero((rows.groups >= 0) & (rows.groups != targets))
        observed = dict(rows.data)
        if self.outcome_model is not None:
            observed[self.outcome_model.column.name] = self._drawn_outcome(self.outcome_model, rows, movers)
            with_outcome = True
        observed = with_hidden(self.rules.keepers.values(), observed, rows.unseen)
        steps = [step for step in self.steps if with_outcome or (step.column or step.variable) != self.plan.outcome]
        changing = (*self.plan.protected, *(step.variable for step in steps))
        twins = observed | {name: observed[name].copy() for name in changing}
        for name, codes in self.schema.groups.column_codes(targets[movers]).items():
            twins[name][movers] = codes

        beyond = {step.column or step.variable: np.zeros(len(rows.keys), dtype=bool) for step in steps}

        def adapt_block(start: int) -> None:
            for step in steps:
                far = self._take_step(step, rows, movers[start : start + _BLOCK_ROWS], observed, twins, correlation)
                beyond[step.column or step.variable][far] = True

        map_in_threads(adapt_block, range(0, len(movers), _BLOCK_ROWS), n_jobs)
        return twins, beyond

    def _take_step(
        self, step: Step, rows: Rows, block: IntArray, observed: Encoded, twins: Encoded, correlation: float
    ) -> IntArray:
        """Write one variable's twins where one of its parents has changed, and return the rows out of its reach."""
        if (move := self.begin(step, block, observed, twins, rows.keys, all_move=correlation < 1)) is None:
            return block[:0]
        name, which = step.variable, move.which
        content = np.column_stack([observed[each][which] for each in (*step.conditioning, name)])
        draw, zero_one = self._draws(rows, which, name, content), self.transport.get(name) == "zero_one"
        if correlation < 1:
            noise = self._draws(rows, which, f"rank of {name}", content)
            twins[name][which] = move.loosened(draw, noise, correlation, zero_one)
        else:
            twins[name][which] = move.drawn(draw, zero_one)
        return which[move.model.reach.is_left_by(move.target)]

    def begin(
        self, step: Step, block: IntArray, observed: Encoded, twins: Encoded, keys: IntArray, all_move: bool = False
    ) -> Move | None:
        """Write the twins that the rules settle in this block, and return what is left to the variable's model."""
        keeper = None if step.column is None else self.rules.keepers[step.column]
        return begin_step(step, self.models.get(step.variable), keeper, block, (observed, twins), keys, all_move)

    def _drawn_outcome(self, model: VariableModel, rows: Rows, movers: IntArray) -> FloatArray:
        """The labels, with a draw given the features wherever one is unknown."""
        outcome = rows.data.get(model.column.name, np.full(len(rows.keys), np.nan)).copy()
        unknown = movers[np.isnan(outcome[movers])]
        parents = model.parents(rows.data, unknown)
        draw = self._draws(rows, unknown, "unknown outcome", parents)
        outcome[unknown] = model.values(parents, draw, rows.keys[unknown])
        return outcome

    def _draws(self, rows: Rows, which: IntArray, name: str, content: FloatArray) -> FloatArray:
        # With the label alone, a service that sends one-row frames would give everyone the same draw.
        return uniform_draws(rows.identities[which] ^ hash_rows(content), variable_seed(self.seed, name, "draws"))


def _between_columns(links: Mapping[str, tuple[str, ...]], steps: list[Step]) -> dict[str, tuple[str, ...]]:
    """The links, with each hidden variable standing for its column."""
    columns = {step.variable: step.column or step.variable for step in steps}
    found: dict[str, tuple[str, ...]] = {}
    for name, siblings in links.items():
        own = columns[name]
        if others := [columns[each] for each in siblings if columns[each] != own]:
            found[own] = tuple(dict.fromkeys([*found.get(own, ()), *others]))
    return found
