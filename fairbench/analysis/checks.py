"""Check the assumptions of an adaptation against the data."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.base import clone
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import StratifiedKFold

from fairbench.adapt.adaptation import Adaptation
from fairbench.adapt.association import association
from fairbench.adapt.fitter import Fitter
from fairbench.adapt.plan import Step
from fairbench.adapt.rulebook import Rulebook
from fairbench.adapt.settings import Settings
from fairbench.adapt.training import Training
from fairbench.adapt.variable import Encoded, VariableModel
from fairbench.columns.arrays import FloatArray, IntArray, holm, thin
from fairbench.columns.rows import Rows
from fairbench.columns.weights import as_evidence, evened, taken
from fairbench.errors import FairbenchError, FairbenchWarning, listing
from fairbench.estimators.adapter import FairAdapter, weights_for
from fairbench.graph import are_separated, in_order

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A finding must be both beyond chance, after Holm's correction, and large enough to matter.
SIGNIFICANCE = 0.01
LEAST_ASSOCIATION = 0.05
LEAST_DISTANCE = 0.05
LEAST_AUC, LEAST_RISE = 0.55, 0.02
_MOST_ROWS, _FEWEST_CELLS = 50_000, 15
_DRAWN_TABLES, _DRAWN_CELLS = 10_000, 5_000_000


@dataclass(frozen=True, eq=False)
class AssumptionChecks:
    """Three tables, each with a `flagged` column. Printing it gives the findings in words.

    Attributes
    ----------
    independence : each independence from a protected column that the graph implies, with Cramér's V and a p-value
    uniformity : for each adapted variable and group, the largest Kolmogorov-Smirnov distance of the held-out
        quantiles from uniform, over all rows and over each third of the predicted level. Under `auto`, the
        slice is the one that most clearly differs both from uniform and from the other groups
    predictability : the cross-validated AUC with which gradient boosting tells the baseline from the rest, for the
        original and the adapted features of half of the rows, adapted by a fit to the other half
    """

    independence: pd.DataFrame
    uniformity: pd.DataFrame
    predictability: pd.DataFrame

    @property
    def findings(self) -> list[str]:
        """A sentence for each problem; empty if the data contradict nothing."""
        return [*_dependences(self), *_misfits(self), *_leaks(self)]

    def plot(self, path: str | Path | None = None) -> "Figure":
        """Draw all three checks in one figure, and save it if a path is given."""
        from fairbench.report.figures.checks import draw_checks
        from fairbench.report.figures.style import styled

        with styled():
            figure = draw_checks(vars(self))
            if path is not None:
                figure.savefig(path)
        return figure

    def __str__(self) -> str:
        original, adapted = self.predictability["auc"]
        summary = (
            f"Predicting the group: AUC {original:.2f} from the original features, {adapted:.2f} from the adapted "
            "(0.5 is chance)."
        )
        return "\n".join([*(self.findings or ["The data contradict none of the assumptions checked."]), summary])


def graph_findings(checks: AssumptionChecks) -> list[str]:
    """The findings that speak against the graph, if the engines fit well."""
    return _dependences(checks) + _leaks(checks)


def engine_findings(checks: AssumptionChecks) -> list[str]:
    """The findings that a poor engine can cause by itself."""
    return _misfits(checks) + _leaks(checks)


def _dependences(checks: AssumptionChecks) -> list[str]:
    found = []
    for row in _flagged(checks.independence.sort_values("effect", ascending=False)):
        given = f" given {row['given']}" if row["given"] else ""
        found.append(
            f"{row['variable']!r} depends on {row['protected']!r}{given} (Cramér's V {row['effect']:.2f}, "
            f"p {_p_text(row['p_value'])}), which the graph rules out. Consider the edge "
            f"{row['protected']} -> {row['variable']}."
        )
    return found


def _misfits(checks: AssumptionChecks) -> list[str]:
    return [
        f"Held-out quantiles of {row['variable']!r} are not uniform in group {row['group']!r} (distance "
        f"{row['distance']:.2f} for {row['rows']}, p {_p_text(row['p_value'])}). Try another engine for it."
        for row in _flagged(checks.uniformity)
    ]


def _leaks(checks: AssumptionChecks) -> list[str]:
    original, adapted = checks.predictability["auc"]
    if not _flagged(checks.predictability):
        return []
    if not _has_risen(original, adapted, checks.predictability["standard_error"].iloc[0]):
        return [f"The group can still be predicted from the adapted features (AUC {adapted:.2f}; 0.5 is chance)."]
    return [
        f"Twins reveal the group more than the original rows did (AUC {adapted:.2f} against {original:.2f}; 0.5 is "
        "chance). They may break a relation between columns that real rows obey. If so, declare it in `derived`."
    ]


def check_assumptions(
    adapter: FairAdapter, X: pd.DataFrame, y: Any = None, *, sample_weight: Any = None
) -> AssumptionChecks:
    """Fit a copy of the adapter to these rows and test what can be tested. Quantile preservation itself cannot.

    With sampling weights the checks are of the population, and tests count each group's effective number of rows.
    """
    return check_training(Training(Settings.of(clone(adapter)), X, y, weights_for(X, sample_weight)))


def check_training(training: Training) -> AssumptionChecks:
    """The checks for a fit that has been made."""
    adaptation, rows = training.adaptation, training.rows
    placed = np.flatnonzero(rows.groups >= 0)
    used = placed[thin(rows.groups[placed], rows.keys[placed], _MOST_ROWS)]
    return AssumptionChecks(
        _independence(adaptation.rules, training.fitter, used),
        _uniformity(adaptation, training.fitter.rows, used),
        _predictability(training, used),
    )


def _independence(rules: Rulebook, fitter: Fitter, used: IntArray) -> pd.DataFrame:
    plan, rows, records = rules.plan, fitter.rows, []
    computed = {entry.rule.column for entry in rules.entries if entry.rule.kind == "computed"}
    n_bins = int(np.clip(np.sqrt(len(used) / 20), 3, 10))
    for protected in plan.protected:
        descendants = plan.graph.descendants(protected)
        for name in (name for name in plan.graph.order if name not in computed):
            if name == protected or name not in rows.data or name in plan.protected[: plan.protected.index(protected)]:
                continue
            options = [plan.conditioning(name)] if name in descendants else [(), plan.conditioning(name)]
            options = [given for given in options if protected not in given and set(given) <= rows.data.keys()]
            given = next((given for given in options if are_separated(plan.graph, name, protected, given)), None)
            if given is None:
                continue
            known = used[~np.isnan(rows.data[name][used])]
            if given:
                model = fitter.fit([Step(name, given)])[name]
                bins = (model.training_levels(rows.data, known, rows.keys, fitter.seed) * n_bins).astype(np.int64)
            else:
                bins = _bins(rows.data[name][known], n_bins, fitter.schema.columns[name].kind == "nominal")
            effect, p_value = _dependence(
                bins, rows.data[protected][known].astype(np.int64), taken(rows.weights, known)
            )
            records.append((name, protected, listing(given, most=99) if given else "", effect, p_value))
    table = pd.DataFrame(records, columns=["variable", "protected", "given", "effect", "p_value"])
    return _judge(table, "effect", LEAST_ASSOCIATION)


def _dependence(bins: IntArray, levels: IntArray, weights: FloatArray | None) -> tuple[float, float]:
    """Where a small group meets a rare value, the chi-squared approximation finds too much, so tables are drawn."""
    counts = as_evidence(weights, levels)
    effect, p_value = association(bins, levels, counts)
    if p_value >= SIGNIFICANCE:
        return effect, p_value
    table = np.zeros((bins.max() + 1, levels.max() + 1))
    np.add.at(table, (bins, levels), 1 if counts is None else counts)
    table = np.rint(table).astype(np.int64)
    table = table[table.any(axis=1)][:, table.any(axis=0)]
    if min(table.shape) < 2:
        return effect, 1.0
    expected = stats.contingency.expected_freq(table)
    if expected.min() >= 5:
        return effect, p_value
    margins, n_draws = (table.sum(axis=1), table.sum(axis=0)), min(_DRAWN_TABLES, _DRAWN_CELLS // table.size)
    drawn = stats.random_table(*margins, seed=0).rvs(n_draws)
    as_far = (drawn**2 / expected).sum(axis=(1, 2)) >= (table**2 / expected).sum() - 1e-9
    return effect, max(p_value, float(as_far.mean()))


def _bins(values: FloatArray, n_bins: int, nominal: bool) -> IntArray:
    _, codes, counts = np.unique(values, return_inverse=True, return_counts=True)
    if nominal or len(counts) <= n_bins:
        # Rare levels are pooled, as the chi-squared approximation fails on them.
        return np.where(counts[codes] < 10, len(counts), codes)
    return (n_bins * (np.cumsum(counts) - counts / 2) / len(values)).astype(np.int64)[codes]


def _uniformity(adaptation: Adaptation, rows: Rows, used: IntArray) -> pd.DataFrame:
    records = []
    for name in in_order(adaptation.plan.graph, adaptation.models):
        model = adaptation.models[name]
        known = used[~np.isnan(rows.data[model.column.name][used])]
        levels = model.training_levels(rows.data, known, rows.keys, adaptation.seed)
        predicted = _predicted_level(model, rows, known)
        # `auto` leaves out what all groups share, which moves no one, so there a misfit must also set a group apart.
        must_differ = model.selection.alike is not None and bool(model.protected)
        for group in np.unique(rows.groups[known]):
            own, rest = (
                _slices(
                    levels[members],
                    predicted[members] if model.has_other_parents else None,
                    taken(rows.weights, known[members]),
                )
                for members in (rows.groups[known] == group, rows.groups[known] != group)
            )
            tests = {}
            for label, values in own.items():
                against = ["uniform", rest[label]] if must_differ and label in rest else ["uniform"]
                found = [stats.kstest(values, other) for other in against]
                tests[label] = found[0].statistic, max(each.pvalue for each in found)
            worst = max(tests, key=lambda label: -tests[label][1] if must_differ else tests[label][0])
            distance, p_value = tests[worst][0], min(1.0, tests[worst][1] * len(tests))
            records.append((name, adaptation.schema.groups.label(group), worst, distance, p_value))
    table = pd.DataFrame(records, columns=["variable", "group", "rows", "distance", "p_value"])
    return _judge(table, "distance", LEAST_DISTANCE)


def _slices(levels: FloatArray, predicted: FloatArray | None, weights: FloatArray | None) -> dict[str, FloatArray]:
    """Residual quantiles are uniform over all rows by construction. A wrong model shows in the thirds."""
    slices = {"all rows": np.arange(len(levels))} if len(levels) else {}
    if predicted is not None and len(levels) >= 60:
        thirds = np.array_split(np.argsort(predicted, kind="stable"), 3)
        slices |= dict(zip(("low predictions", "middle predictions", "high predictions"), thirds, strict=True))
    return {label: evened(levels[rows], taken(weights, rows)) for label, rows in slices.items()}


def _predicted_level(model: VariableModel, rows: Rows, known: IntArray) -> FloatArray:
    parents = model.parents(rows.data, known)
    return np.mean(
        [model.values(parents, np.full(len(known), u), rows.keys[known]) for u in (0.1, 0.3, 0.5, 0.7, 0.9)], 0
    )


def _unseen_twins(training: Training, used: IntArray) -> tuple[IntArray, Encoded]:
    """Half of the rows, and their twins from a fit to the other half.

    Training rows would flatter the adapter: it has matched the groups on those very rows.
    """
    keys = training.rows.keys[used]
    fitted, unseen = used[keys % 2 == 0], used[keys % 2 == 1]
    try:
        half = training.on_rows(fitted)
    except FairbenchError:  # half of a group can be too few
        half = training
    with warnings.catch_warnings(action="ignore", category=FairbenchWarning):
        twins = half.adaptation.adapt_new(training.X.iloc[unseen], training.settings.n_jobs)
        return unseen, training.adaptation.schema.encode(twins).data


def _predictability(training: Training, used: IntArray) -> pd.DataFrame:
    plan, rows = training.adaptation.plan, training.rows
    used, twins = _unseen_twins(training, used)
    names = [name for name in plan.graph.order if name not in (*plan.protected, plan.outcome)]
    is_baseline = rows.groups[used] == training.adaptation.schema.groups.baseline
    counts = as_evidence(taken(rows.weights, used), is_baseline.astype(np.int64))
    error = np.sqrt((1 / np.bincount(is_baseline, counts, 2)).sum() / 12)
    # Resolvers, and causes of the protected attribute, are meant to go on revealing the group.
    promised = not plan.keeps_some_effect and all(
        are_separated(plan.graph, protected, name, ())
        for protected in plan.protected
        for name in names
        if name not in plan.descendants
    )
    original, adapted = (
        _group_auc(np.column_stack([data[name] for name in names]), is_baseline, counts) if names else 0.5
        for data in (rows.take(used).data, twins)
    )
    # Whatever the graph, adapting should never help to tell the group.
    flagged = _has_risen(original, adapted, error) or (promised and adapted - 2.58 * error > LEAST_AUC)
    records = [("original", original, error, False), ("adapted", adapted, error, bool(flagged))]
    return pd.DataFrame(records, columns=["features", "auc", "standard_error", "flagged"])


def _has_risen(original: float, adapted: float, error: float) -> bool:
    return bool(adapted - max(original, 0.5) > max(2.58 * np.sqrt(2) * error, LEAST_RISE))


def _group_auc(features: FloatArray, is_baseline: np.ndarray, weights: FloatArray | None) -> float:
    # The model refuses a column that is all blank in a fold, so a nearly empty one only says where it is blank.
    is_blank = np.isnan(features)
    features = np.where((~is_blank).sum(axis=0) < _FEWEST_CELLS, is_blank, features)
    model = HistGradientBoostingClassifier(max_iter=60, max_leaf_nodes=15, early_stopping=False, random_state=0)
    chances = np.empty(len(features))
    for train, test in StratifiedKFold(3, shuffle=True, random_state=0).split(features, is_baseline):
        model.fit(features[train], is_baseline[train], taken(weights, train))
        chances[test] = model.predict_proba(features[test])[:, 1]
    return float(roc_auc_score(is_baseline, chances, sample_weight=weights))


def _judge(table: pd.DataFrame, size: str, least: float) -> pd.DataFrame:
    adjusted = holm(table["p_value"].to_numpy(dtype=float))
    flagged = (adjusted < SIGNIFICANCE) & (table[size].to_numpy(dtype=float) >= least)
    return table.assign(p_value=adjusted, flagged=flagged)


def _flagged(table: pd.DataFrame) -> list[dict[str, Any]]:
    return [row for row in table.to_dict("records") if row["flagged"]]


def _p_text(p_value: float) -> str:
    return "< 0.001" if p_value < 0.001 else f"= {p_value:.3f}"
