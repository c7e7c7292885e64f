"""An audit's findings in words. What they may claim is settled in `evidence`."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fairbench.analysis.evidence import clear_mediators, clear_parts, is_larger, is_mediated
from fairbench.errors import listing

_PARTS = {
    "total": "the whole gap",
    "direct": "the direct part",
    "indirect": "the part through other variables",
    "spurious": "the background",
}


@dataclass(frozen=True, eq=False)
class GapWords:
    """`parts` and `mediators` have the columns estimate, low and high. The gap in a rate is given in points.

    `n_gaps` is the number of gaps that are read together, each of which is a further chance of a false claim.
    """

    title: str
    parts: pd.DataFrame
    mediators: pd.DataFrame
    is_rate: bool
    n_gaps: int = 1

    @property
    def clear(self) -> list[str]:
        return clear_parts(self.parts, self.n_gaps)

    def is_mediated(self, held: Collection[str]) -> bool:
        return is_mediated(self.parts, self.mediators, held, self.n_gaps)

    def shows_effect(self, held: Collection[str]) -> bool:
        """Whether twins that hold these resolvers differ from their people by more than noise."""
        return "direct" in self.clear or self.is_mediated(held)

    def amount(self, value: float, sign: str = "+") -> str:
        """With as many decimals as the largest part needs."""
        if self.is_rate:
            return f"{100 * value:{sign}z.1f}".replace("-", "−")
        largest = self.parts["estimate"].abs().max() or 1.0
        return f"{value:{sign}z,.{int(np.clip(2 - np.floor(np.log10(largest)), 0, 9))}f}".replace("-", "−")

    def text(self, row: pd.Series) -> str:
        if np.isinf(row["low"]):
            return "cannot be told"
        return f"{self.amount(row['estimate'])} ({self.amount(row['low'])} to {self.amount(row['high'])})"

    def sentence(self) -> str:
        total, direct, indirect, spurious = (self.text(row) for _, row in self.parts.iterrows())
        verdict = (
            f"Clearly different from zero: {listing(_PARTS[part] for part in self.clear)}."
            if self.clear
            else "Taken together, none of these is clearly different from zero."
        )
        return (
            f"The gap in {self.title} is {total}{' percentage points' if self.is_rate else ''}. Its direct part: "
            f"{direct}. Through other variables: {indirect}. From differences in background: {spurious}. "
            f"{verdict}{self._of_mediators()}"
        )

    def _of_mediators(self) -> str:
        shares, clear = self.mediators, clear_mediators(self.mediators, self.n_gaps)
        if not clear or len(shares) < 2:
            return ""
        sizes = shares["estimate"].abs()
        name, top = sizes.idxmax(), shares.loc[sizes.idxmax()]
        leads = name in clear and all(is_larger(top, row) for _, row in shares.drop(index=name).iterrows())
        # Most of the indirect part: in its direction, and more than half of it wherever in its interval the share is.
        indirect = self.parts.loc["indirect"]
        if leads and "indirect" in self.clear and top["estimate"] * indirect["estimate"] > 0:
            least = min(abs(top["low"]), abs(top["high"]))
            verb = "carries most" if least > abs(indirect["estimate"]) / 2 else "has the largest share"
            return f" Of the mediators, {name} {verb}: {self.text(top)}."
        named = listing((f"{each} {self.text(shares.loc[each])}" for each in sorted(clear, key=lambda n: -sizes[n])), 4)
        return f" Mediators with a clear share: {named}."


def comparison(ours: GapWords, theirs: GapWords, direction: int, names: tuple[str, str]) -> str | None:
    """How two rates' gaps on the same people compare. `direction` says whether the two are positive together."""
    (name, other), one, two = names, ours.parts.loc["total"], theirs.parts.loc["total"]
    both_clear = "total" in ours.clear and "total" in theirs.clear
    if not (ours.is_rate and theirs.is_rate) or "total" not in (*ours.clear, *theirs.clear):
        return None
    if not direction:
        return f"Within the groups, {name} shows no clear link to {other}, so their gaps are not compared."
    if both_clear and direction * one["estimate"] * two["estimate"] < 0:
        verdict = f"So {name} reverses the gap that is in {other}."
    elif "total" in ours.clear and is_larger(one, two):
        verdict = f"So {name} widens the gap that is in {other}."
        verdict = verdict if both_clear else f"So {name} has a larger gap than any in {other}."
    elif "total" in theirs.clear and is_larger(two, one):
        verdict = f"So {name} narrows the gap that is in {other}."
    else:
        verdict = f"Neither the gap in {name} nor that in {other} is clearly the larger."
    turned = f"{name} tends to be positive where {other} is not, so gaps of opposite signs point the same way. "
    return verdict if direction > 0 else turned + verdict


def of_twins(gap: GapWords, people: pd.DataFrame, baseline: str) -> str:
    """What the twins of these people, all outside the baseline, say. Only for a gap that shows an effect."""
    change = gap.amount((people["twin_value"] - people["value"]).mean()) + (" points" if gap.is_rate else "")
    if "flip_chance" not in people:
        return f"For those outside the group {baseline}, being in it would change {gap.title} by about {change}."
    share = people["flip_chance"].mean()
    how_many = f"about {share:.0%}" if share >= 0.01 else "under 1%"
    return (
        f"For {how_many} of those outside the group {baseline}, being in it would change the result, if people keep "
        f"their rank. On balance, {gap.title} would change by about {change} for them."
    )


def no_effect(baseline: str, how: str = "", held: Collection[str] = ()) -> str:
    apart = f", apart from what passes through {listing(held)}" if held else ""
    return (
        f"The data do not show that being in the group {baseline} changes anyone's result{how}{apart}. That is no "
        "proof that it does not."
    )
