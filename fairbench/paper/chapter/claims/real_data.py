"""Section 6.3 and the appendix on Adult."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import stdtrit
from scipy.stats import binom, chi2_contingency
from scipy.stats.contingency import association

from fairbench.paper.chapter.claims.rules import Answer, Claim, Evidence, above, all_of, below, in_every_case, negation
from fairbench.paper.chapter.names import (
    ADAPTATION,
    PLAIN,
    PUBLISHED_REDUCTIONS,
    REWEIGHING,
    STRONG_REDUCTIONS,
    UNAWARE,
)
from fairbench.report.statistics import Estimate, difference, estimate, level
from fairbench.report.tables import Table
from fairbench.runs.columns import GAP_SIZE
from fairbench.runs.stored import Entry, StudyResults

_PUBLISHED = [PLAIN, UNAWARE, REWEIGHING, *PUBLISHED_REDUCTIONS]
_STRONGEST = [*_PUBLISHED, *STRONG_REDUCTIONS]
_COUNTS = ["juv_fel_count", "juv_misd_count", "juv_other_count", "priors_count"]
_HALVES = 10  # the fits behind the five people's standard errors
# As printed in Section 6.3 of the paper, for comparison.
_PAPERS_TWINS = np.array([[0, 0, 0, 3], [0, 0, 0, 5], [0, 0, 0, 13], [0, 0, 0, 11], [0, 0, 2, 9]])


def adult(study: StudyResults) -> Iterator[Claim]:
    source = "6.3, Adult"
    if _rivals(study, _STRONGEST):
        rule = "No other method has both a higher accuracy and a smaller |gap|."
        published, strongest = (_none_better(study, methods) for methods in (_PUBLISHED, _STRONGEST))
        yield Claim(source, "No method is better than adaptation on both criteria.", rule, published, strongest)
    yield from _densities(study, source)
    if "sampling_bias" in study.details:
        yield from _sampling_bias(study)


def compas(study: StudyResults) -> Iterator[Claim]:
    source = "6.3, COMPAS"
    if REWEIGHING in _rivals(study, _STRONGEST):
        rule = "Reweighing alone has both a higher accuracy and a smaller |gap|, and its accuracy leads by under 0.02."
        published, strongest = (_only_reweighing(study, methods) for methods in (_PUBLISHED, _STRONGEST))
        yield Claim(source, "Only reweighing is better than adaptation, and marginally.", rule, published, strongest)
    yield from _densities(study, source)
    if "individuals" in study.details:
        yield from _individuals(study, source)


def _rivals(study: StudyResults, methods: list[Entry]) -> list[Entry]:
    return [entry for entry in methods if entry in study.entries] if ADAPTATION in study.entries else []


def _none_better(study: StudyResults, methods: list[Entry]) -> Evidence:
    rivals = _rivals(study, methods)
    closest = sorted(rivals, key=lambda entry: study.mean(entry, GAP_SIZE))[:1]
    measured = _versus(study, _contenders(study, rivals) or closest)
    return Evidence(measured, _none_is_better(study, rivals), is_complete=rivals == methods)


def _only_reweighing(study: StudyResults, methods: list[Entry]) -> Evidence:
    rivals = _rivals(study, methods)
    others = [entry for entry in rivals if entry != REWEIGHING]
    accuracy, gap = _leads(study, REWEIGHING)
    answer = all_of([_is_better(accuracy, gap), below(accuracy, 0.02), _none_is_better(study, others)])
    return Evidence(_versus(study, [REWEIGHING, *_contenders(study, others)]), answer, is_complete=rivals == methods)


def _leads(study: StudyResults, entry: Entry) -> list[Estimate]:
    return [difference(study, entry, ADAPTATION, metric) for metric in ("accuracy", GAP_SIZE)]


def _is_better(accuracy: Estimate, gap: Estimate) -> Answer:
    return all_of([above(accuracy), below(gap)])


def _none_is_better(study: StudyResults, rivals: list[Entry]) -> Answer:
    cases = [_leads(study, entry) for entry in rivals]
    return in_every_case(lambda *leads: negation(_is_better(*leads)), cases, len(study.entries[ADAPTATION]))


def _contenders(study: StudyResults, rivals: list[Entry]) -> list[Entry]:
    """Those that are better on both criteria, or may be."""
    return [entry for entry in rivals if _is_better(*_leads(study, entry)) is not False]


def _versus(study: StudyResults, entries: list[Entry]) -> str:
    return "; ".join(
        f"{entry[0]} minus adaptation: accuracy {difference(study, entry, ADAPTATION, 'accuracy')}, "
        f"|gap| {difference(study, entry, ADAPTATION, GAP_SIZE)}"
        for entry in entries
    )


def _densities(study: StudyResults, source: str) -> Iterator[Claim]:
    if {ADAPTATION, PLAIN} <= study.entries.keys() and study.has("parity_distance"):
        before, after = (study.entries[entry]["parity_distance"] for entry in (PLAIN, ADAPTATION))
        yield Claim(
            source,
            "The groups' score densities are much closer after adaptation.",
            "Their Kolmogorov-Smirnov distance falls to less than half of the plain learner's.",
            Evidence(
                f"before {level(study, PLAIN, 'parity_distance')}; after {level(study, ADAPTATION, 'parity_distance')}",
                below(estimate(after - before / 2, study.overlap)),
            ),
        )


def _sampling_bias(study: StudyResults) -> Iterator[Claim]:
    source = "Appendix on Adult"
    race, age, white_age = (
        pd.DataFrame(study.details["sampling_bias"][name]).set_index("level") for name in ("race", "age", "white_age")
    )
    for name, counts in (("race", race), ("age", age.groupby(np.minimum(age.index // 5, 14)).sum())):
        p_value = chi2_contingency(counts).pvalue
        measured = f"Cramér's V {association(counts):.3f}, p {'< 1e-300' if p_value < 1e-300 else f'= {p_value:.0e}'}"
        yield Claim(
            "6.3, Adult",
            f"Sex is not independent of {name}.",
            "A chi-squared test has p < 0.01.",
            Evidence(measured, bool(p_value < 0.01) or None),
        )
    for text, counts in (("aged 20 to 24", age.loc[20:24].sum()), ("black", race.loc["Black"])):
        shares = counts / age.sum()
        excess = _normal(shares["Female"] - shares["Male"], np.sqrt((shares * (1 - shares) / age.sum()).sum()))
        measured = f"women {shares['Female']:.3f}, men {shares['Male']:.3f}; difference {excess}"
        yield Claim(
            source,
            f"Women are more often {text} than men.",
            "The difference of shares is above 0.",
            Evidence(measured, above(excess)),
        )
    exceptions = white_age[white_age["Male"] <= white_age["Female"]]
    measured = "; ".join(f"age {row.Index}: men {row.Male}, women {row.Female}" for row in exceptions.itertuples())
    text = "Among white people there are strictly more men than women at every age."
    yield Claim(source, text, "Exact counts show no exception.", Evidence(measured or "no exception", exceptions.empty))
    sizes = int(age.to_numpy().sum()), study.record["n_train"] + study.record["n_test"]
    text = "Adult has 48,842 rows, and matching by age leaves 26,052."
    yield Claim(
        source, text, "The exact counts agree.", Evidence(f"{sizes[0]:,} and {sizes[1]:,}", sizes == (48_842, 26_052))
    )
    if "checks" in study.details:
        tests = pd.DataFrame(study.details["checks"]["independence"])
        yield Claim(
            source,
            "After the subsampling, the demographic variables are independent of sex, as the graph says.",
            "On the first training split, Cramér's V is below 0.05 for each. A larger one refutes if p < 0.01.",
            Evidence(
                "; ".join(f"{row.variable}: V {row.effect:.3f}, p = {row.p_value:.3f}" for row in tests.itertuples()),
                False if tests["flagged"].any() else bool((tests["effect"] < 0.05).all()) or None,
            ),
        )


def _normal(mean: float, standard_error: float, reach: float = 1.96) -> Estimate:
    return Estimate(mean, mean - reach * standard_error, mean + reach * standard_error)


def _individuals(study: StudyResults, source: str) -> Iterator[Claim]:
    stored = study.details["individuals"]
    people = pd.DataFrame(stored["original"])
    described = (people["race"] == "Non-White") & (people["sex"] == "Male") & (people["age"] == 30)
    text = "The five people shown are non-white men aged 30."
    yield Claim(source, text, "All five rows agree.", Evidence(f"{described.sum()} of 5", bool(described.all())))
    (white, white_error), (others, others_error) = stored["offences"]["white"], stored["offences"]["others"]
    excess = _normal(others - white, float(np.hypot(white_error, others_error)))
    rule = "The others' mean of juvenile and prior counts, minus theirs, is above 0."
    yield Claim(
        source,
        "White defendants have fewer offences on average.",
        rule,
        Evidence(f"{white:.2f} and {others:.2f}; {excess}", above(excess)),
    )
    original, low, high = (pd.DataFrame(stored[name])[_COUNTS].to_numpy() for name in ("original", "low", "high"))
    totals = zip(original.sum(axis=1), stored["mean_total"], stored["mean_total_error"], strict=True)
    reach = stdtrit(_HALVES - 1, 0.975)
    changes = [_normal(after - before, error, reach) for before, after, error in totals]
    yield Claim(
        source,
        "Adaptation lowers these five people's offence counts.",
        "For each, the change in the total, averaged over draws, is below 0 (half-sample bootstrap intervals).",
        Evidence(
            "; ".join(f"{change.mean:+.1f} ({change.low:+.1f} to {change.high:+.1f})" for change in changes),
            in_every_case(below, [[change] for change in changes], _HALVES),
        ),
    )
    yield _printed_twins(source, original, low, high)


def _printed_twins(source: str, original: np.ndarray, low: np.ndarray, high: np.ndarray) -> Claim:
    """The paper's twins are random draws too, so one count in twenty may well lie outside a 95% range."""
    outside, unadapted = (int(((counts < low) | (counts > high)).sum()) for counts in (_PAPERS_TWINS, original))
    p_value = binom.sf(outside - 1, _PAPERS_TWINS.size, 0.05)
    return Claim(
        source,
        "The twins that the paper prints could be draws of ours.",
        "Of the 20 printed counts, no more lie outside the central 95% of our draws than chance allows: a one-sided "
        "binomial test, which takes the counts as independent, has p of at least 0.05.",
        Evidence(
            f"{outside} of 20 outside, p = {p_value:.2g}. For scale, the counts before adaptation have {unadapted} "
            "outside; see the table of the five twins",
            bool(p_value >= 0.05),
        ),
    )


def individuals_table(study: StudyResults) -> Table:
    """The five COMPAS twins beside the paper's."""
    stored = study.details["individuals"]
    original, twin, low, high = (
        pd.DataFrame(stored[name])[_COUNTS].to_numpy() for name in ("original", "twin", "low", "high")
    )
    rows = [
        [
            str(row),
            *(", ".join(map(str, counts[i])) for counts in (original, _PAPERS_TWINS, twin)),
            ", ".join(str(a) if a == b else f"{a} to {b}" for a, b in zip(low[i], high[i], strict=True)),
        ]
        for i, row in enumerate(stored["rows"])
    ]
    caption = (
        "Juvenile felonies, misdemeanours and other offences, then prior offences. The twin of a count is a random "
        "draw; the last column is the central 95% of draws from fits to ten random halves of the other rows."
    )
    header = ["Row", "Original", "The paper's twin", "Our twin", "Our range"]
    return Table("five_twins", "The paper's five people", caption, header, rows)
