"""One dataset's results as the report presents them: with names for readers, and what several parts of it need."""

from dataclasses import dataclass
from functools import cached_property

from fairbench.report.gaps import GapView
from fairbench.report.statistics import Estimate, contributions, pareto_set
from fairbench.runs.stored import Entry, Run, StudyResults


@dataclass(frozen=True, eq=False)
class StudyView(StudyResults):
    """`families` are those of the whole run in order, so that each keeps its colour from figure to figure."""

    families: tuple[str, ...] = ()

    @property
    def title(self) -> str:
        return self.record["labels"]["dataset"]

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
