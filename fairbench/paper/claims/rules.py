"""A claim, and the three-valued tests that decide it. None means that the evidence allows both answers."""

from collections.abc import Iterable
from dataclasses import dataclass

from fairbench.report.statistics import Estimate

Answer = bool | None


@dataclass(frozen=True)
class Claim:
    source: str
    text: str
    rule: str
    measured: str
    answer: Answer

    @property
    def verdict(self) -> str:
        return "Inconclusive" if self.answer is None else "Reproduced" if self.answer else "Not reproduced"


def above(value: Estimate, bound: float = 0.0) -> Answer:
    """Whether the whole interval is above the bound."""
    return True if value.low > bound else False if value.high <= bound else None


def below(value: Estimate, bound: float = 0.0) -> Answer:
    return True if value.high < bound else False if value.low >= bound else None


def within(value: Estimate, margin: float, centre: float = 0.0) -> Answer:
    return all_of([above(value, centre - margin), below(value, centre + margin)])


def negation(answer: Answer) -> Answer:
    return None if answer is None else not answer


def all_of(answers: Iterable[Answer]) -> Answer:
    seen = set(answers)
    return False if False in seen else None if None in seen else True
