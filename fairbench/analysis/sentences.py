"""An audit's findings in words. What they may claim is settled in `evidence`."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fairbench.analysis.decomposition import Gap
from fairbench.analysis.evidence import clear_mediators, clear_parts, is_larger, is_mediated
from fairbench.analysis.hidden_causes import Robustness
from fairbench.columns.arrays import FloatArray
from fairbench.columns.weights import effective_size
from fairbench.errors import counted, listing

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


def words_by_group(gap: GapWords, by_group: Mapping[str, Gap]) -> list[GapWords]:
    """Each other group's gap, under its name. Together they get a fifth of one gap's chance of a false claim."""
    return [
        GapWords(name, each.parts, each.mediators, gap.is_rate, 5 * len(by_group)) for name, each in by_group.items()
    ]


def of_groups(groups: list[GapWords]) -> list[str]:
    """Gaps of opposite signs cancel where the groups are taken together."""
    clear = []
    for group in groups:
        amounts = [f"{_PARTS[part]} {group.amount(group.parts['estimate'][part])}" for part in group.clear]
        clear += [f"{group.title} ({listing(amounts)})"] if amounts else []
    return [f"Clearly different from zero for single groups: {listing(clear, 6)}."] if clear else []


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


def of_hidden_causes(gap: GapWords, robustness: Robustness, is_asked: bool = False) -> str:
    """One sentence. `is_asked` says that the direct part is a model's own answer."""
    clauses, weighed = [], weighed_parts(gap, robustness)
    for part in ("direct", "indirect") if len(gap.mediators) else ("direct",):
        row, name, measured = robustness.table.loc[part], _PARTS[part], robustness.measured[part]["strength"]
        if part in weighed:
            beside = f"{_strength(row['interval_robustness'])} for the near end of its range"
            if len(measured):
                beside += f"; the strongest measured variable, {measured.index[0]}, has {_strength(measured.iloc[0])}"
            clauses.append(
                f"to explain away {name}, one would need a strength of {_strength(row['robustness'])} ({beside})"
            )
        elif part == "direct" and is_asked:
            clauses.append(f"none can change {name}, as the model itself was asked")
        elif part in robustness.unsure and part in gap.clear:
            most = _strength(row["robustness"])
            clauses.append(f"{name} rests on poor overlap, so a strength of {most} or less could explain it away")
        elif np.isinf(row["bias_scale"]):
            clauses.append(f"too few people can be compared to say what one could do to {name}")
        elif part in gap.clear:
            clauses.append(f"none can change {name}, as nothing in it is left unexplained")
        else:
            clauses.append(f"{name} is not clearly different from zero, so there is nothing to explain away")
    meaning = "; strength is the share that a cause explains of what is otherwise unexplained, both in "
    meaning += f"{gap.title} and in who is in which group, where more of one makes up for less of the other"
    has_figure = any(part in weighed or part in robustness.unsure for part in gap.clear)
    return f"As for hidden causes of the gap in {gap.title}: {'; '.join(clauses)}{meaning if has_figure else ''}."


def weighed_parts(gap: GapWords, robustness: Robustness) -> list[str]:
    """The parts whose robustness means something: they are clear, well matched, and open to a hidden cause."""
    scales = robustness.table["bias_scale"].drop(list(robustness.unsure))
    return [part for part, scale in scales.items() if part in gap.clear and scale > 0]


def _strength(share: float) -> str:
    return "over 99%" if share > 0.99 else "under 0.1%" if share < 0.001 else f"{share:.{int(share < 0.0995)}%}"


def of_weights(weights: FloatArray, name: str) -> str:
    return (
        f"Means, shares, ranges and checks use {name}, and counts are of rows. With these weights, "
        f"{counted(np.count_nonzero(weights), 'row')} count for about {effective_size(weights):,.0f} equal ones."
    )


def of_twins(gap: GapWords, mean_change: float, loosened: pd.DataFrame, baseline: str) -> list[str]:
    """What the twins of those outside the baseline say. Only for a gap that shows an effect."""
    kept, looser = loosened.loc[1.0], loosened.loc[[0.9, 0.7]]
    change = gap.amount(mean_change) + (" points" if gap.is_rate else "")
    start = "If a person's ranks in the two groups only correlate at 0.9 or 0.7,"
    if "flip_chance" not in loosened:
        first, second, third = (gap.amount(each, sign="-") for each in (kept["distance"], *looser["distance"]))
        return [
            f"For those outside the group {baseline}, being in it would change {gap.title} by about {change}.",
            f"A person's own change, up or down, averages {first} if people keep their rank. {start} it averages "
            f"{second} or {third}.",
        ]
    share = kept["flip_chance"]
    how_many = f"about {share:.0%}" if share >= 0.01 else "under 1%"
    moves = [
        f"from {kept[band]:.0%} to {_either(looser[band])} for those {words}"
        for band, words in (("if_likely", "likely to be affected"), ("if_unlikely", "unlikely to be affected"))
        if loosened[band].notna().all()
    ]
    return [
        f"For {how_many} of those outside the group {baseline}, being in it would change the result, if people keep "
        f"their rank. On balance, over everyone outside it, {gap.title} would change by about {change}.",
        f"{start} that share is {_either(looser['flip_chance'])}. A person's own chance then goes, on average, "
        f"{', and '.join(moves)}.",
    ]


def _either(shares: pd.Series) -> str:
    return " or ".join(map("{:.0%}".format, shares))


def no_effect(baseline: str, how: str = "", held: Collection[str] = ()) -> str:
    apart = f", apart from what passes through {listing(held)}" if held else ""
    return (
        f"The data do not show that being in the group {baseline} changes anyone's result{how}{apart}. That is no "
        "proof that it does not."
    )
