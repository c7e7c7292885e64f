"""A claim, and the three-valued tests that decide it. None means that the evidence allows both answers."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from scipy.special import stdtrit

from fairbench.report.statistics import Estimate

Answer = bool | None
SLIP = "Slip in the text"


@dataclass(frozen=True)
class Evidence:
    """A measurement and what the claim's rule makes of it. It is incomplete if the run lacks some methods."""

    measured: str
    answer: Answer
    is_complete: bool = True

    def verdict(self, yes: str = "Reproduced", no: str = "Not reproduced") -> str:
        # One method can refute a claim about all of them, but only all can confirm it.
        if self.answer is not None and not self.answer:
            return no
        return "Not run" if not self.is_complete else "Inconclusive" if self.answer is None else yes


@dataclass(frozen=True)
class Claim:
    """A claim as published. One about a competitor also has evidence against that competitor's strongest form.

    Where the text may hold a slip, `correction` says what was probably meant, and `corrected` tests that.
    """

    source: str
    text: str
    rule: str
    published: Evidence
    strongest: Evidence | None = None
    correction: str = ""
    corrected: Evidence | None = None

    @property
    def verdict(self) -> str:
        verdict = self.published.verdict()
        is_slip = verdict == "Not reproduced" and self.corrected is not None and self.corrected.answer
        return SLIP if is_slip else verdict

    @property
    def second_verdict(self) -> str:
        """Against the strongest form."""
        assert self.strongest is not None
        return self.strongest.verdict("Holds", "Overturned" if self.verdict == "Reproduced" else "Fails")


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


def widened(value: Estimate, among: int, repeats: int) -> Estimate:
    """The interval that holds together with `among` - 1 others 95% of the time (Bonferroni)."""
    factor = stdtrit(repeats - 1, 1 - 0.025 / among) / stdtrit(repeats - 1, 0.975)
    return Estimate(value.mean, *(value.mean + factor * (end - value.mean) for end in (value.low, value.high)))


def in_every_case(test: Callable[..., Answer], cases: Sequence[Sequence[Estimate]], repeats: int) -> Answer:
    """Each case has its own chance to fail by luck, so only widened intervals can refute. Confirming takes them all."""
    if all_of(test(*case) for case in cases):
        return True
    answer = all_of(test(*(widened(value, len(cases), repeats) for value in case)) for case in cases)
    return False if answer is False else None
