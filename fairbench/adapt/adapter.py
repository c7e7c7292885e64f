"""FairAdapter: Algorithm 2 of the paper as a scikit-learn transformer."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from numbers import Integral
from typing import Any, Self

import joblib
import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted

from fairbench.adapt.arrays import FloatArray, IntArray, hash_rows, scramble
from fairbench.adapt.columns import Kind
from fairbench.adapt.draws import derive_seed, uniform_draws, variable_seed
from fairbench.adapt.engines.base import Engine
from fairbench.adapt.engines.selection import ENGINE_NAMES
from fairbench.adapt.plan import Plan, Step
from fairbench.adapt.rows import Rows, Schema, as_series, check_frame
from fairbench.adapt.sharing import current_store
from fairbench.adapt.siblings import find_links
from fairbench.adapt.threads import map_in_threads
from fairbench.adapt.variable import VariableModel
from fairbench.errors import FairbenchError, require_choice
from fairbench.graph import CausalGraph, as_names

TRANSPORTS = ("monotone", "zero_one")
_BLOCK_ROWS = 50_000


class FairAdapter(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """Give each row its twin: its values in the baseline group, at the same conditional quantiles.

    In causal order, a variable V with parents P becomes ``Q(F(V | P) | twin's P)``, where F is V's conditional CDF
    and Q its inverse. A discrete value first draws its quantile uniformly from its step of F. If the graph is right
    and the protected attribute is a root, twins have the same distribution in every group, given the resolvers'
    effect. That each twin is that person's counterfactual also needs quantiles to be preserved, which no data can
    test.

    Parameters
    ----------
    graph : CausalGraph, or a mapping of child to parents
    protected : a column, or a list of columns whose levels are crossed
    baseline : the level that everyone is moved to; for several columns, a list or a mapping
    outcome : the name of `y` in the graph. It is adapted on training rows only.
    resolvers : descendants of the protected attribute that stay as they are
    engine : "auto", "linear", "smooth", "rounded", "smooth_forest", "binned_forest", "forest" or an `Engine`;
        or a mapping of variables to these, with "auto" for the rest
    random_state : seeds the fits and the draws of discrete values
    n_jobs : threads; the result does not depend on it
    kinds : overrides inferred kinds: "continuous", "discrete", "ordinal", "nominal", or a list of levels in order
    transport : maps a discrete variable to "zero_one" to change as few of its values as possible
    adaptation_parents : maps a variable to those of its parents whose effect is removed (the edge-specific
        extension); its other parents keep their observed values
    link_siblings : adapted variables with the same parents, such as one tier's, are independent given those parents
        by the graph. Where the training rows clearly contradict that, adapt them jointly, as if a confounding edge
        joined them. "auto" does so for variables whose engine is "auto".

    Attributes
    ----------
    adapted_ : the variables that can change
    kinds_ : each variable's kind
    engines_ : a row for each adapted variable, with the engine in use and its held-out score
    engine_scores_ : the same for every candidate that was compared
    linked_ : maps a variable to the earlier siblings that it is adapted jointly with
    passthrough_ : columns outside the graph, which are not adapted and may reveal the group
    """

    def __init__(
        self,
        graph: CausalGraph | Mapping[str, Iterable[str]],
        protected: str | list[str],
        baseline: Any,
        outcome: str | None = None,
        resolvers: Iterable[str] | None = None,
        engine: str | Engine | Mapping[str, str | Engine] = "auto",
        random_state: Any = None,
        n_jobs: int | None = None,
        *,
        kinds: Mapping[str, Kind] | None = None,
        transport: Mapping[str, str] | None = None,
        adaptation_parents: Mapping[str, Iterable[str]] | None = None,
        link_siblings: bool | str = "auto",
    ) -> None:
        self.graph = graph
        self.protected = protected
        self.baseline = baseline
        self.outcome = outcome
        self.resolvers = resolvers
        self.engine = engine
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.kinds = kinds
        self.transport = transport
        self.adaptation_parents = adaptation_parents
        self.link_siblings = link_siblings

    def fit(self, X: pd.DataFrame, y: Any = None) -> Self:
        """Fit each adapted variable's model. The labels order unordered categories and fit the outcome's model."""
        self._fit(X, y)
        return self

    def fit_adapt(self, X: pd.DataFrame, y: Any) -> tuple[pd.DataFrame, Any]:
        """Fit, and return the twins of the training rows and of their labels, from out-of-sample quantiles."""
        if y is None or self.outcome is None:
            raise FairbenchError("fit_adapt needs y and `outcome`, its name in the graph. For X alone: fit_transform.")
        return self._adapt_training(X, y, self._fit(X, y))

    def _adapt_training(self, X: pd.DataFrame, y: Any, rows: Rows) -> tuple[pd.DataFrame, Any]:
        assert self.outcome is not None
        twins = self._twins(rows, with_outcome=True)
        y_fair = self._write(as_series(y, X, self.outcome), self.outcome, rows, twins)
        return self._frame(X, rows, twins), y_fair if isinstance(y, pd.Series) else y_fair.to_numpy()

    def fit_transform(self, X: pd.DataFrame, y: Any = None) -> pd.DataFrame:
        """The features of `fit_adapt`. Unlike `fit(X).transform(X)`, no row's quantile comes from a fit that saw it."""
        rows = self._fit(X, y)
        return self._frame(X, rows, self._twins(rows))

    def transform(self, X: pd.DataFrame) -> pd.DataFrame:
        """The twins of new rows. A row's draws depend on the seed, its index label and its values, and no more."""
        return self._transform(X)

    def twins(self, X: pd.DataFrame) -> pd.DataFrame:
        """Original and adapted values side by side, under columns (variable, "original" or "adapted")."""
        adapted = self._transform(X)
        sides = {
            (name, side): frame[name].array
            for name in X.columns
            if name in self._plan.graph
            for side, frame in (("original", X), ("adapted", adapted))
        }
        return pd.DataFrame(sides, index=X.index)

    @property
    def engine_scores_(self) -> pd.DataFrame:
        check_is_fitted(self)
        records = [
            {"variable": name, "kind": self.kinds_[name], **scores}
            for name in self._plan.graph._sorted(self._models)
            for scores in self._models[name].selection.scores
        ]
        columns = ["variable", "kind", "engine", "by_group", "rule", "score", "standard_error", "chosen"]
        return pd.DataFrame(records, columns=columns)

    @property
    def engines_(self) -> pd.DataFrame:
        scores = self.engine_scores_
        return scores[scores["chosen"].astype(bool)].drop(columns=["chosen", "standard_error"]).set_index("variable")

    def _make_plan(self) -> Plan:
        graph = self.graph if isinstance(self.graph, CausalGraph) else CausalGraph(self.graph)
        for option in ("kinds", "transport", "adaptation_parents"):
            if not isinstance(getattr(self, option), Mapping | None):
                raise FairbenchError(f"`{option}` maps variables to settings, but is {getattr(self, option)!r}.")
            graph._require(getattr(self, option) or (), f"variable in `{option}`")
        engines = self.engine if isinstance(self.engine, Mapping) else {graph.order[0]: self.engine}
        graph._require(engines, "variable in `engine`")
        for engine in engines.values():
            if not isinstance(engine, Engine):
                require_choice("engine", engine, ENGINE_NAMES)
        for transport in (self.transport or {}).values():
            require_choice("transport", transport, TRANSPORTS)
        require_choice("value of link_siblings", self.link_siblings, ("auto", True, False))
        return Plan(graph, self.protected, self.outcome, self.resolvers, self.adaptation_parents)

    def _check_input(self, X: pd.DataFrame, y: Any) -> tuple[Plan, Schema, pd.Series | None]:
        plan = self._make_plan()
        check_frame(X, plan)
        labels = None if y is None else as_series(y, X, self.outcome)
        if plan.outcome_blanket() is not None and labels is None:
            raise FairbenchError(f"Other variables depend on the outcome {self.outcome!r}, so fitting needs y.")
        schema = Schema(X, labels, plan, self.baseline, self.kinds or {})
        for name, transport in (self.transport or {}).items():
            if transport == "zero_one" and name in schema.columns and schema.columns[name].support is None:
                raise FairbenchError(f"The 0/1 transport is for categories, and {name!r} is continuous. See `kinds`.")
        return plan, schema, labels

    def _fit(self, X: pd.DataFrame, y: Any) -> Rows:
        plan, schema, labels = self._check_input(X, y)
        seed = self.random_state
        if not isinstance(seed, Integral):
            seed = (
                seed.integers(2**31)
                if isinstance(seed, np.random.Generator)
                else check_random_state(seed).randint(2**31)
            )
        self._plan, self._schema, self._seed = plan, schema, int(seed)
        rows = schema.encode(X, labels)
        rows = replace(rows, keys=_fold_keys(rows.groups, self._seed))

        fit_models = self._model_fitter(rows)
        steps = [step for step in plan.steps if step.variable in rows.data]
        self._models = fit_models(steps)
        linkable = [step for step in steps if step.variable != self.outcome and self._may_link(step.variable)]
        self.linked_ = find_links(linkable, self._models, rows, self._seed)
        self._steps = [replace(step, siblings=self.linked_.get(step.variable, ())) for step in plan.steps]
        self._models |= fit_models([step for step in self._steps if step.variable in self.linked_])
        self._outcome_model = None
        if self.outcome is not None and (blanket := plan.outcome_blanket()) is not None:
            self._outcome_model = fit_models([Step(self.outcome, blanket, frozenset())])[self.outcome]
        self.adapted_ = plan.adapted
        self.kinds_ = {name: schema.columns[name].kind for name in plan.graph.order if name in schema.columns}
        self.passthrough_ = tuple(name for name in X.columns if name not in plan.graph)
        self.feature_names_in_ = np.asarray(X.columns, dtype=object)
        self.n_features_in_ = X.shape[1]
        return rows

    def _settings_for_refit(self) -> dict[str, Any]:
        """With these, a fit to other rows has this fit's draws and column kinds."""
        columns = [column for name, column in self._schema.columns.items() if name not in self._plan.protected]
        kinds = {column.name: column.levels if column.kind == "ordinal" else column.kind for column in columns}
        return {"random_state": self._seed, "kinds": kinds}

    def _engine_for(self, name: str) -> str | Engine:
        return self.engine.get(name, "auto") if isinstance(self.engine, Mapping) else self.engine

    def _may_link(self, name: str) -> bool:
        return self._engine_for(name) == "auto" if self.link_siblings == "auto" else bool(self.link_siblings)

    def _model_fitter(self, rows: Rows) -> Callable[[list[Step]], dict[str, VariableModel]]:
        """A function that fits the steps' models to these rows, or finds them among the shared fits."""
        columns, protected = self._schema.columns, self._plan.protected
        store: dict[tuple[str, tuple[str, ...]], VariableModel] = {}
        if (shared := current_store()) is not None:
            contents = hash_rows(np.column_stack(list(rows.data.values())))
            store = shared.setdefault(joblib.hash((contents, repr(columns), self.engine, self._seed)), store)

        def fit_model(step: Step) -> VariableModel:
            name, conditioning = request = step.variable, (*step.conditioning, *step.siblings)
            if request not in store:
                # A model that was too simple for a variable stays so when its siblings join its parents.
                unlinked = store[name, step.conditioning] if step.siblings else None
                store[request] = VariableModel(
                    columns[name],
                    [columns[parent] for parent in conditioning if parent in protected],
                    [columns[parent] for parent in conditioning if parent not in protected],
                    rows.data,
                    rows.keys,
                    self._engine_for(name),
                    variable_seed(self._seed, name, "fit"),
                    unlinked.selection.too_simple if unlinked else frozenset(),
                )
            return store[request]

        def fit_models(steps: list[Step]) -> dict[str, VariableModel]:
            # Late variables have the most parents. Starting with them keeps all threads busy to the end.
            return {model.column.name: model for model in map_in_threads(fit_model, steps[::-1], self.n_jobs)[::-1]}

        return fit_models

    def _transform(self, X: pd.DataFrame, redraw: int = 0) -> pd.DataFrame:
        """`redraw` picks another set of random draws for the same fit."""
        check_is_fitted(self)
        check_frame(X, self._plan)
        rows = self._schema.encode(X)
        if redraw:
            rows = replace(rows, identities=scramble(rows.identities + np.uint64(redraw)))
        return self._frame(X, rows, self._twins(rows))

    def _draws(self, rows: Rows, which: IntArray, name: str, content: FloatArray) -> FloatArray:
        # With the label alone, a service that sends one-row frames would give everyone the same draw.
        return uniform_draws(rows.identities[which] ^ hash_rows(content), variable_seed(self._seed, name, "draws"))

    def _twins(self, rows: Rows, with_outcome: bool = False) -> dict[str, FloatArray]:
        """The encoded twins of all rows."""
        movers = np.flatnonzero((rows.groups >= 0) & (rows.groups != self._schema.groups.baseline))
        observed = dict(rows.data)
        if self._outcome_model is not None:
            observed[self._outcome_model.column.name] = self._drawn_outcome(self._outcome_model, rows, movers)
            with_outcome = True
        steps = [step for step in self._steps if with_outcome or step.variable != self.outcome]
        twins = observed | {
            name: observed[name].copy() for name in (*self._plan.protected, *(s.variable for s in steps))
        }
        for name, code in self._schema.groups.baseline_codes.items():
            twins[name][movers] = code

        def adapt_block(start: int) -> None:
            for step in steps:
                self._adapt(step, rows, movers[start : start + _BLOCK_ROWS], observed, twins)

        map_in_threads(adapt_block, range(0, len(movers), _BLOCK_ROWS), self.n_jobs)
        return twins

    def _drawn_outcome(self, model: VariableModel, rows: Rows, movers: IntArray) -> FloatArray:
        """The labels, with a draw given the features wherever one is unknown."""
        outcome = rows.data.get(model.column.name, np.full(len(rows.keys), np.nan)).copy()
        unknown = movers[np.isnan(outcome[movers])]
        parents = model.parents(rows.data, unknown)
        outcome[unknown] = model.values(
            parents, self._draws(rows, unknown, "unknown outcome", parents), rows.keys[unknown]
        )
        return outcome

    def _adapt(
        self,
        step: Step,
        rows: Rows,
        block: IntArray,
        observed: dict[str, FloatArray],
        twins: dict[str, FloatArray],
    ) -> None:
        name, model = step.variable, self._models[step.variable]
        changed = np.zeros(len(block), dtype=bool)
        switched = (*step.switched, *step.siblings)
        for parent in switched:
            changed |= _differs(observed[parent][block], twins[parent][block])
        which = block[changed & ~np.isnan(observed[name][block])]
        source = model.parents(observed, which)
        target = model.parents(observed | {parent: twins[parent] for parent in switched}, which)
        values = observed[name][which]
        draw = self._draws(
            rows, which, name, np.column_stack([observed[each][which] for each in (*step.conditioning, name)])
        )
        couple = model.zero_one_twins if (self.transport or {}).get(name) == "zero_one" else model.monotone_twins
        twins[name][which] = couple(source, target, values, draw, rows.keys[which])

    def _write(self, series: pd.Series, name: str, rows: Rows, twins: dict[str, FloatArray]) -> pd.Series:
        changed = np.flatnonzero(_differs(rows.data[name], twins[name]))
        return self._schema.columns[name].write(series, changed, twins[name][changed])

    def _frame(self, X: pd.DataFrame, rows: Rows, twins: dict[str, FloatArray]) -> pd.DataFrame:
        frame = X.copy()
        for name in (*as_names(self.protected), *self.adapted_):
            if name != self.outcome:
                frame[name] = self._write(X[name], name, rows, twins)
        return frame

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.categorical = tags.input_tags.string = True
        return tags


def _differs(observed: FloatArray, twins: FloatArray) -> np.ndarray:
    return (observed != twins) & ~np.isnan(observed)


def _fold_keys(groups: IntArray, seed: int) -> IntArray:
    """Number the placed rows at random within each group, so that every fold gets its share of every group."""
    shuffled = np.random.default_rng(derive_seed(seed, "folds")).permutation(np.flatnonzero(groups >= 0))
    keys = np.full(len(groups), -1)
    keys[shuffled[np.argsort(groups[shuffled], kind="stable")]] = np.arange(len(shuffled))
    return keys
