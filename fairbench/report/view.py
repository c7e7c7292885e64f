"""One dataset's results as the report presents them: with names for readers, and what several parts of it need."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePath

import pandas as pd
from scipy.special import ndtri

from fairbench.report.amounts import SHARE_DECIMALS, amount, decimals_for
from fairbench.report.flips.standings import FLIPS, Standings
from fairbench.report.gaps import GapView
from fairbench.report.statistics import SIGNIFICANCE, Estimate, contributions, estimate, pareto_set
from fairbench.report.tuned.frontier import Frontier
from fairbench.runs.columns import GAP_SIZE, LABELS
from fairbench.runs.stored import Entry, Run, StudyResults

_GAPS = ("parity_gap", GAP_SIZE, "noise_gap")


@dataclass(frozen=True, eq=False)
class StudyView(StudyResults):
    """`families` are those of the whole run in order, so that each keeps its colour from figure to figure."""

    families: tuple[str, ...] = ()

    @property
    def title(self) -> str:
        """A file goes by its own name, unless the config calls it something other than its loader does."""
        label, source = self.record["labels"]["dataset"], self.record["config"].get("dataset") or {}
        if source.get("path") and str(source.get("_target_")).lower().endswith(label):
            name = PurePath(str(source["path"])).name
            return f"{name}, {label}" if self.record["true_twins"] else name
        return label

    @property
    def held(self) -> list[str]:
        """The resolvers, if all methods had the same."""
        return [] if self.is_sweep else next(iter(self.record["resolver_sets"].values()))

    @cached_property
    def repeats(self) -> int:
        return self.metrics["repeat"].nunique()

    @cached_property
    def tuned(self) -> Frontier | None:
        """Its frontiers, if its methods were tuned and any finished."""
        return Frontier(self) if self.trials is not None and self.entries else None

    @cached_property
    def standings(self) -> Standings | None:
        """Its flips at equal accuracy, if it was tuned for true flips."""
        is_for_flips = self.tuned and self.tuned.criterion == FLIPS and self.record["true_twins"]
        return Standings([self.tuned]) if self.tuned and is_for_flips else None

    @cached_property
    def constant(self) -> pd.Series | None:
        """The test quality of a constant prediction by repeat, which older untuned runs lack."""
        if self.trials is not None:
            return self.trials.groupby("repeat")["constant_accuracy"].first()
        stored = self.record.get("constant_accuracy")
        return pd.Series(stored, dtype=float) if stored else None

    def beats_constant(self, qualities: pd.Series, comparisons: int = 1) -> bool:
        """Whether the repeats show it, or the lead is too large for one test set's luck, however few they are."""
        lead = estimate(qualities - self.constant, self.overlap)
        # A row adds between -1 and 1 to a lead in accuracy. A chance lead in R² is smaller still.
        luck = -ndtri(SIGNIFICANCE / 2 / comparisons) / self.record["n_test"] ** 0.5
        return bool(lead.direction(comparisons) > 0 or lead.mean > luck)

    def decimals(self, metric: str) -> int:
        """Amounts in the outcome's units, and the user's metrics, get those that suit their size."""
        is_built_in = metric in LABELS or metric == GAP_SIZE
        if metric in (self.quality, "seconds") or (is_built_in and not self.record["is_regression"]):
            return SHARE_DECIMALS
        return decimals_for(self.metrics.filter(_GAPS if metric in _GAPS else [metric]).abs().max().max())

    def amount(self, value: float, metric: str) -> str:
        return amount(value, self.decimals(metric), signed=metric == "parity_gap")

    @property
    def quality_name(self) -> str:
        return "R²" if self.record["is_regression"] else "accuracy"

    @cached_property
    def contributions(self) -> tuple[dict[str, Estimate], bool]:
        return contributions(self)

    @cached_property
    def gap(self) -> GapView | None:
        """The parts of the gap in the outcome, which a sweep has."""
        if "gap" not in self.details:
            return None
        outcome = self.variable_label(self.record["spec"]["outcome"])
        return GapView.of(self.details["gap"], outcome, not self.record["is_regression"], self.variable_label)

    @cached_property
    def pareto_set(self) -> list[Entry]:
        return pareto_set(self)

    def family(self, method: str) -> str | None:
        return self.record["families"].get(method)

    def method_label(self, method: str) -> str:
        """Its config's label; its name if it has none, or shares it with another method."""
        labels = self.record["labels"]["methods"]
        return labels[method] if list(labels.values()).count(labels.get(method)) == 1 else method

    def variable_label(self, name: str) -> str:
        return self.record["labels"]["variables"].get(name, name)

    def set_label(self, resolvers: str) -> str:
        """A resolver set in words, with the sets that are equivalent to it."""
        same = [label for label, original in self.record["equivalent"].items() if original == resolvers]
        sets = [self.record["resolver_sets"].get(label, []) for label in (resolvers, *same)]
        if not sets[0]:
            return "No resolvers"
        words = [", ".join(map(self.variable_label, names)) for names in sets]
        if len(words) > 1 and len(" or ".join(words)) <= 30:
            return " or ".join(f"{{{names}}}" for names in words)
        return words[0] if len(words[0]) <= 40 or len(sets[0]) == 1 else f"{len(sets[0])} resolvers"


def study_views(run: Run) -> list[StudyView]:
    families = tuple(dict.fromkeys(family for study in run.studies for family in study.record["families"].values()))
    return [
        StudyView(study.record, study.metrics, study.details, families, trials=study.trials) for study in run.studies
    ]
