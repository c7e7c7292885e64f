"""The second level of counterfactual fairness in Kusner, Loftus, Russell and Silva (2017)."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from fairbench.adapt.draws import derive_seed
from fairbench.adapt.sharing import shared, shared_rows
from fairbench.columns.arrays import FloatArray
from fairbench.columns.groups import Groups
from fairbench.errors import FairbenchError
from fairbench.methods.blended import Blended, Learner, contents
from fairbench.methods.factor_model import FactorModel
from fairbench.methods.margins import Margin, margins_of
from fairbench.spec import Spec


class LatentCause(Blended):
    """The learner on the non-descendants and on the posterior of latent traits (Kusner et al., 2017, level 2).

    The traits are normal, and independent of the group and of the non-descendants. Together with those they cause
    each descendant, through a linear model with normal noise and then a monotone link that is learned. That covers
    continuous columns, counts and ordered categories; unordered levels go by their mean outcome. As in the paper, the
    outcome helps to fit the model, and no row's posterior sees it. Edges between descendants are not modelled, so
    resolvers are not honoured.

    Parameters
    ----------
    estimator : the learner
    traits : how many; the paper has one. No more are fitted than there are descendants among the features.
    spread : the learner is trained on a draw from each row's posterior, narrowed by this factor. The paper's algorithm
        has 1, and 0 is the mean. Where columns have few values, exact means tell the groups apart; draws hide that.
    strength : 0 is the plain learner
    """

    def __init__(
        self,
        estimator: Any,
        traits: int = 1,
        spread: float = 0.5,
        strength: float = 1.0,
        random_state: int | None = None,
    ) -> None:
        self.estimator = estimator
        self.traits = traits
        self.spread = spread
        self.strength = strength
        self.random_state = random_state

    def transform(self, X: pd.DataFrame) -> pd.DataFrame:
        """The features that the learner sees: the non-descendants, and then the traits."""
        return self.fair_.traits.features(X)

    def _fit_fair(self, X: pd.DataFrame, y: pd.Series, spec: Spec) -> "_OnTraits":
        if not isinstance(self.traits, int) or self.traits < 1:
            raise FairbenchError(f"traits must be a whole number of at least 1, not {self.traits!r}.")
        if not isinstance(self.spread, Real) or not 0 <= float(self.spread) <= 1:
            raise FairbenchError(f"spread must lie between 0 and 1, not {self.spread!r}.")
        n_traits = min(self.traits, len(X.columns.intersection(spec.graph.descendants(spec.protected))))
        traits = shared((_Traits, n_traits, spec, contents(X, y)), lambda: _Traits(X, y, spec, n_traits))
        draws = np.random.default_rng(derive_seed(self.random_state, "traits")).normal(size=(len(X), n_traits))
        return _OnTraits(traits, Learner.fitted(self.estimator, traits.features(X, self.spread * draws), y))


class _Traits:
    """The factor model, between frames."""

    def __init__(self, X: pd.DataFrame, y: pd.Series, spec: Spec, n_traits: int) -> None:
        self._groups = Groups(X, tuple(spec.protected_columns), spec.baseline)
        groups, descendants = self._groups.of(X), spec.graph.descendants(spec.protected)
        is_baseline = groups == self._groups.baseline
        self._kept = [name for name in X.columns if name not in (*spec.protected_columns, *descendants)]
        margins = margins_of(X, y, spec.graph.order, is_baseline, spec)
        self._causes = {name: margin for name, margin in margins.items() if name not in descendants}
        self._effects = {name: margin for name, margin in margins.items() if name in descendants}
        self._shares = np.bincount(groups[groups >= 0]) / np.count_nonzero(groups >= 0)
        self._model = None
        if self._effects:
            outcome = Margin(y.astype(float).rename(None), y, is_baseline, spec)
            steps = np.concatenate([self._steps(X), _step(outcome, y.astype(float))[..., None]], axis=-1)
            self._model = FactorModel(self._inputs(X), steps, n_traits)

    def features(self, X: pd.DataFrame, draws: FloatArray | None = None) -> pd.DataFrame:
        """The traits are at their posterior mean, or as many standard deviations from it as `draws` says."""
        if (model := self._model) is None:
            return X[self._kept]
        means, roots = shared_rows(self, contents(X), lambda: model.traits(self._inputs(X), self._steps(X)))
        traits = means if draws is None else means + np.einsum("nij,nj->ni", roots, draws)
        prefix = "trait "
        while any(str(name).startswith(prefix) for name in self._kept):
            prefix = f"latent {prefix}"
        return X[self._kept].assign(**{f"{prefix}{i}": trait for i, trait in enumerate(traits.T, 1)})

    def _inputs(self, X: pd.DataFrame) -> FloatArray:
        """A row in no known group is taken for an average of the groups."""
        members = np.vstack([np.eye(len(self._shares)), self._shares])[self._groups.of(X)]
        return np.hstack([members, *(each.inputs(each.column.encode(X[name])) for name, each in self._causes.items())])

    def _steps(self, X: pd.DataFrame) -> FloatArray:
        return np.stack([_step(margin, X[name]) for name, margin in self._effects.items()], axis=-1)


def _step(margin: Margin, series: pd.Series) -> FloatArray:
    return margin.quantiles(margin.column.encode(series), np.array([[0.0], [1.0]]))


@dataclass(frozen=True)
class _OnTraits:
    traits: _Traits
    learner: Learner

    def __call__(self, X: pd.DataFrame) -> FloatArray:
        return self.learner(self.traits.features(X))
