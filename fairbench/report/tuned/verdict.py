"""What tuned results say, on one dataset and across several. The user's method comes first."""

from collections.abc import Iterator
from math import inf

import numpy as np

from fairbench.errors import counted, listing
from fairbench.report.tuned.frontier import Frontier, limit_text
from fairbench.report.tuned.ranks import SIGNIFICANCE, ranking_at


def dataset_verdict(frontier: Frontier) -> Iterator[str]:
    for name in frontier.own:
        yield _own_method(frontier, name)
    limit, baseline = frontier.headline, frontier.baseline
    at = f"With the {frontier.violation_name} held to {limit:g} on validation rows"
    if meeting := [name for name in frontier.methods if frontier.mostly_meets(name, limit)]:
        best = max(meeting, key=lambda name: frontier.score(name, limit))
        yield f"{at}, {best} predicts best: {_scores(frontier, best, limit)}."
        if baseline in meeting and len(meeting) > 1:
            winners = [name for name in meeting if frontier.standing(name, limit) == "wins"]
            leads = "; ".join(f"{name} by {frontier.lead(name, limit)}" for name in winners)
            beaten = f"is beaten there: {leads}" if winners else "is not clearly beaten there"
            yield f"The baseline to beat, {baseline} ({_scores(frontier, baseline, limit)}), {beaten}."
    else:
        yield f"{at}, no method qualifies in half of the repeats."
    if never := [name for name in frontier.methods if frontier.met(name, frontier.limits[-2]).empty]:
        yield f"No limit is met by {listing(never, 30)}."
    yield from _small_groups(frontier)


def _scores(frontier: Frontier, name: str, limit: float) -> str:
    text = f"{frontier.study.quality_name} {frontier.mean(name, limit, 'accuracy'):.3f}"
    text += f", test violation {frontier.mean(name, limit, 'violation'):.3f}"
    if frontier.overshoots(name, limit):
        text += ", beyond the limit"
    met, repeats = len(frontier.met(name, limit)), frontier.repeats(name)
    return text if met == repeats else f"{text}, in the {met} of {repeats} repeats that met it"


def _own_method(frontier: Frontier, name: str) -> str:
    baseline, headline = frontier.baseline, frontier.headline
    looser = [limit for limit in frontier.limits if limit >= headline]
    limit = next((each for each in looser if all(frontier.mostly_meets(one, each) for one in (name, baseline))), inf)
    opening = ""
    if not frontier.mostly_meets(name, headline):
        trials = frontier.trials[frontier.trials["method"] == name]
        least = trials.groupby("repeat")[f"validation_{frontier.criterion}"].min().mean()
        missed = "meets no limit" if frontier.met(name, frontier.limits[-2]).empty else f"misses the limit {headline:g}"
        opening = f"{name} {missed}: its smallest {frontier.violation_name} on validation rows averages {least:.3f}. "
    scores = _scores(frontier, name, limit)
    if name == baseline:
        return f"{opening}{name} has no baseline to beat in this run. With {limit_text(limit)}, it has {scores}."
    others = [
        f"with {limit_text(each)} it {frontier.standing(name, each)}"
        for each in frontier.limits
        if each != limit and frontier.mostly_meets(name, each)
    ]
    verb = {"wins": "beats", "loses": "loses to"}.get(frontier.standing(name, limit), "cannot be told apart from")
    lead, elsewhere = frontier.lead(name, limit), f" Elsewhere: {'; '.join(others)}." if others else ""
    return (
        f"{opening}{'It' if opening else name} {verb} {baseline} with {limit_text(limit)}: its "
        f"{frontier.study.quality_name} differs by {lead}. It has {scores}; the baseline has "
        f"{_scores(frontier, baseline, limit)}.{elsewhere}"
    )


def _small_groups(frontier: Frontier) -> Iterator[str]:
    floor = frontier.study.record["noise_floor"]
    if floor and (empty := [limit for limit in frontier.limits if limit < floor["violation"]]):
        rows = counted(floor["rows"], "validation row")
        rows += "" if floor["label"] is None else f" with the label {floor['label']}"
        yield (
            f"{floor['group']} has {rows}, so noise alone gives a violation of about {floor['violation']:.3f}. "
            f"Meeting a limit of {' or '.join(f'{limit:g}' for limit in empty)} is mostly luck."
        )


def own_headlines(frontiers: list[Frontier]) -> Iterator[str]:
    """For each of the user's methods, where it wins and loses."""
    limit = frontiers[0].headline
    ranks = ranking_at(frontiers, limit).ranks
    for name in dict.fromkeys(name for each in frontiers for name in each.own):
        ran, places = [each for each in frontiers if name in each.methods], {}
        for each in ran:
            compared = each.mostly_meets(name, limit) and each.mostly_meets(each.baseline, limit)
            lead = f", {each.lead(name, limit)}" if compared else ""
            places[each.study.title + lead] = each.standing(name, limit)
        parts = [
            f"It {standing} on {'; '.join(place for place in places if places[place] == standing)}."
            for standing in sorted(set(places.values()), key=lambda standing: (standing != "wins", standing != "loses"))
        ]
        place = f" Its mean rank is {ranks[name]:.1f} of {len(ranks)}." if name in ranks else ""
        baselines = " or ".join(dict.fromkeys(each.baseline for each in ran))
        yield f"{name} against {baselines}, both held to a violation of {limit:g}: {' '.join(parts)}{place}"


def rank_headlines(frontiers: list[Frontier]) -> Iterator[str]:
    limit = frontiers[0].headline
    ranking = ranking_at(frontiers, limit)
    if ranking.ranks.empty:
        return
    first = ranking.ranks.index[0]
    leaders = listing(f"{name} {rank:.1f}" for name, rank in ranking.ranks.head(3).items())
    text = f"Over {len(frontiers)} datasets at a violation of at most {limit:g}, the best mean ranks are: {leaders}. "
    if np.isnan(ranking.friedman_p):
        yield f"{text}There are too few methods, or differences, for a test."
    elif ranking.friedman_p >= SIGNIFICANCE:
        yield f"{text}Friedman's test tells no methods apart (p = {ranking.friedman_p:.2g})."
    else:
        yield (
            f"{text}Methods differ (Friedman's test, p = {ranking.friedman_p:.1g}), but with Holm's correction these "
            f"cannot be told apart from {first}: {listing(ranking.tied_with_first, 40)}."
        )
