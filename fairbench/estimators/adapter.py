"""FairAdapter: the method as a scikit-learn transformer."""

import warnings
from collections.abc import Iterable, Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn import get_config
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from fairbench.adapt.adaptation import Adaptation
from fairbench.adapt.fitter import EngineChoice
from fairbench.adapt.settings import Settings
from fairbench.adapt.sharing import shared_rows
from fairbench.adapt.training import Training
from fairbench.columns.arrays import FloatArray
from fairbench.columns.frames import as_pandas, in_library_of
from fairbench.columns.kinds import Kind
from fairbench.columns.pairing import warn_of_indexes
from fairbench.columns.rows import in_training_order
from fairbench.columns.weights import as_weights, holds_weights
from fairbench.errors import FairbenchError, FairbenchWarning, listing
from fairbench.graph import CausalGraph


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
    engine : "auto", "linear", "smooth", "rounded", "smooth_forest", "binned_forest", "forest", "neural" or an
        `Engine`; or a mapping of variables to these, with "auto" for the rest
    random_state : seeds the fits and the draws of discrete values
    n_jobs : threads; the result does not depend on it
    kinds : overrides inferred kinds: "continuous", "discrete", "ordinal", "nominal", or a list of levels in order
    transport : maps a discrete variable to "zero_one" to change as few of its values as possible
    adaptation_parents : maps a variable to those of its parents whose effect is removed (the edge-specific
        extension); its other parents keep their observed values
    link_siblings : adapted variables with the same parents, such as one tier's, are independent given those parents
        by the graph. Where the training rows clearly contradict that, adapt them jointly, as if a confounding edge
        joined them. "auto" does so for variables whose engine is "auto".
    id_column : a column, or a level of the index, with each person's id. Draws then follow it in place of the index,
        so a person has one twin in any batch and order, the training rows included.
    verbose : show a bar over the variables while fitting, and say when kernels are being compiled
    derived : maps a column to its formula, such as ``{"total": "jc + univ"}``. It is then computed from the twins of
        its inputs, under any engine. The text is parsed as arithmetic, and never run as code.
    find_rules : look in the training rows for computed columns, bounds between columns, rules that hold for some rows
        and blanks that follow a rule, and keep them in twins. Only for variables whose engine is "auto".
    adapt_missing : adapt whether a feature's cell is blank, as any other variable. Otherwise blanks stay blank.

    Attributes
    ----------
    adapted_ : the variables that can change
    kinds_ : each variable's kind
    engines_ : a row for each adapted variable, with the model in use, its held-out score, and the group's `effect`
        in it: "none", kinds of term such as "level, slope", or "all" where each group has its own model
    engine_scores_ : the same for every candidate that was compared
    linked_ : maps a variable to the earlier siblings that it is adapted jointly with
    dummies_ : maps each category that was found as 0/1 columns, and is adapted as one variable, to those columns
    rules_ : a row for each rule: in words, its `kind` and `column`, the share of training rows in which it `holds`,
        and whether it was `declared` and is `kept` in twins
    passthrough_ : columns outside the graph, which are not adapted and may reveal the group
    """

    def __init__(
        self,
        graph: CausalGraph | Mapping[str, Iterable[str]],
        protected: str | list[str],
        baseline: Any,
        outcome: str | None = None,
        resolvers: Iterable[str] | None = None,
        engine: EngineChoice = "auto",
        random_state: Any = None,
        n_jobs: int | None = None,
        *,
        kinds: Mapping[str, Kind] | None = None,
        transport: Mapping[str, str] | None = None,
        adaptation_parents: Mapping[str, Iterable[str]] | None = None,
        link_siblings: bool | str = "auto",
        id_column: str | None = None,
        verbose: bool = False,
        derived: Mapping[str, str] | None = None,
        find_rules: bool = True,
        adapt_missing: bool = False,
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
        self.id_column = id_column
        self.verbose = verbose
        self.derived = derived
        self.find_rules = find_rules
        self.adapt_missing = adapt_missing

    def fit(self, X: pd.DataFrame, y: Any = None, sample_weight: Any = None) -> Self:
        """Fit each adapted variable's model. The labels order unordered categories and fit the outcome's model.

        `sample_weight` are sampling weights: only their ratios count, and a row of weight 0 is not fitted.
        """
        self._fit(X, y, weights_for(X, sample_weight))
        return self

    def fit_adapt(self, X: pd.DataFrame, y: Any, sample_weight: Any = None) -> tuple[pd.DataFrame, Any]:
        """Fit, and return the twins of the training rows and of their labels, from out-of-sample quantiles."""
        if y is None or self.outcome is None:
            raise FairbenchError("fit_adapt needs y and `outcome`, its name in the graph. For X alone: fit_transform.")
        X_fair, y_fair = self._fit(X, y, weights_for(X, sample_weight)).twins()
        is_series = isinstance(as_pandas(y), pd.Series)
        return self._like(X, X_fair), in_library_of(y, y_fair) if is_series else y_fair.to_numpy()

    def fit_transform(self, X: pd.DataFrame, y: Any = None, sample_weight: Any = None) -> pd.DataFrame:
        """The features of `fit_adapt`. Unlike `fit(X).transform(X)`, no row's quantile comes from a fit that saw it."""
        weights = weights_for(X, sample_weight)
        twins = self._fit(X, y, weights).twins(with_outcome=False)[0]
        if names := _weight_columns(X, weights, self):
            warnings.warn(
                f"The sampling weights are also in {listing(map(repr, names))}, which the adapter passes on, so a "
                "later step would take them for a feature. Drop that from X.",
                FairbenchWarning,
                stacklevel=3,
            )
        self._feeds_a_learner = True
        return self._as_output(X, twins)

    def transform(self, X: pd.DataFrame) -> pd.DataFrame:
        """The twins of new rows. A row's draws depend only on the seed, its id or index label, and its values.

        Columns keep their order, unless a later step relies on the training order: under `set_output`, and after
        `fit_transform`, which is what a `Pipeline` calls.
        """
        check_is_fitted(self)
        twins = self._adaptation.serve(as_pandas(X), self.n_jobs)
        if self._container() != "default":
            twins = in_training_order(twins, self.feature_names_in_, allow_others=False)
        elif self._feeds_a_learner and set(twins.columns) == set(self.feature_names_in_):
            twins = twins[list(self.feature_names_in_)]
        return self._as_output(X, twins)

    def twins(self, X: pd.DataFrame) -> pd.DataFrame:
        """Original and adapted values side by side, under columns (variable, "original" or "adapted")."""
        check_is_fitted(self)
        X = as_pandas(X)
        adapted = self._adaptation.adapt_new(X, self.n_jobs)
        sides = {
            (name, side): frame[name].array
            for name in X.columns
            if name in self.kinds_
            for side, frame in (("original", X), ("adapted", adapted))
        }
        return pd.DataFrame(sides, index=X.index)

    @property
    def engine_scores_(self) -> pd.DataFrame:
        check_is_fitted(self)
        return self._adaptation.engine_scores()

    @property
    def engines_(self) -> pd.DataFrame:
        check_is_fitted(self)
        return self._adaptation.engines()

    @property
    def rules_(self) -> pd.DataFrame:
        check_is_fitted(self)
        return self._adaptation.rules.table()

    def _fit(self, X: pd.DataFrame, y: Any, weights: FloatArray | None) -> Training:
        settings = Settings.of(self)
        if isinstance(self.random_state, int):
            training = shared_rows(Training, (settings, X, y, weights), lambda: Training(settings, X, y, weights))
        else:
            training = Training(settings, X, y, weights)
        self._adaptation = adaptation = training.adaptation
        roles, columns = adaptation.schema.roles, training.X.columns
        self.adapted_, self.linked_, self.kinds_ = (
            roles.columns(adaptation.plan.adapted),
            adaptation.links,
            adaptation.kinds,
        )
        self.dummies_ = {name: dummies.members for name, dummies in roles.dummies.items()}
        known = {*roles.columns(roles.variables), self.id_column}
        self.passthrough_ = tuple(name for name in columns if name not in known)
        self.feature_names_in_, self.n_features_in_ = np.asarray(columns, dtype=object), len(columns)
        self._feeds_a_learner = False
        return training

    def _like(self, X: Any, twins: pd.DataFrame) -> Any:
        return in_library_of(X, twins, (*self._adaptation.plan.protected, *self.adapted_))

    def _container(self) -> str:
        return getattr(self, "_sklearn_output_config", {}).get("transform") or get_config()["transform_output"]

    def _as_output(self, X: Any, twins: pd.DataFrame) -> Any:
        """scikit-learn's own conversion takes an array, and would lose or refuse a frame's mixed types."""
        if self._container() == "pandas":
            return twins
        if self._container() == "polars" and isinstance(X, pd.DataFrame):
            import polars

            return polars.from_pandas(twins)
        return self._like(X, twins)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.categorical = tags.input_tags.string = True
        return tags


def adaptation_of(adapter: FairAdapter) -> Adaptation:
    """A fitted adapter's models, for the rest of the package."""
    check_is_fitted(adapter)
    return adapter._adaptation


def weights_for(X: Any, sample_weight: Any) -> FloatArray | None:
    """A user's weights for the rows of X, checked."""
    if sample_weight is None or not isinstance(X := as_pandas(X), pd.DataFrame):  # the fit refuses any other X
        return None
    warn_of_indexes(X=X, sample_weight=sample_weight)
    return as_weights(sample_weight, len(X))


def without_weight(X: Any, weights: FloatArray | None, adapter: FairAdapter) -> Any:
    """X for a learner: a column outside the graph that holds the sampling weights is no feature."""
    return X if weights is None else as_pandas(X).drop(columns=_weight_columns(X, weights, adapter))


def _weight_columns(X: Any, weights: FloatArray | None, adapter: FairAdapter) -> list[Any]:
    if weights is None:
        return []
    X, known = as_pandas(X), {*Settings.of(adapter).plan().roles.variables, adapter.id_column}
    numbers = X.select_dtypes("number").items()
    return [name for name, values in numbers if name not in known and holds_weights(values, weights)]


def train(adapter: FairAdapter, X: Any, y: Any, weights: FloatArray | None = None) -> Training:
    """Fit the adapter, and return the fit with its rows, which no output setting has converted."""
    return adapter._fit(X, y, weights)


def warn_of_passthrough(adapter: FairAdapter) -> None:
    """For a fitted adapter whose output goes to an estimator."""
    if adapter.passthrough_:
        warnings.warn(
            f"Columns outside the graph reach the estimator unadapted and may reveal the group: "
            f"{listing(adapter.passthrough_)}. Add them to the graph or drop them.",
            FairbenchWarning,
            stacklevel=3,
        )
