"""What tuned results say, on one dataset and across several. The user's method comes first."""

from collections.abc import Iterator
from math import inf

from fairbench.errors import counted, listing
from fairbench.report.amounts import amount
from fairbench.report.claims import against_constant, allowing_for, best_of, highest, relation
from fairbench.report.tuned.frontier import Frontier
from fairbench.report.tuned.ranks import ranked_on, ranking_at, ranks_on_all, strict_ranks


def dataset_verdict(frontier: Frontier) -> Iterator[str]:
    for name in frontier.own:
        yield _own_method(frontier, name)
    study, limit = frontier.study, frontier.headline
    meeting = {
        name: frontier.met(name, limit)["accuracy"] for name in frontier.methods if frontier.mostly_meets(name, limit)
    }
    unlimited = {name: frontier.met(name, inf)["accuracy"] for name in frontier.methods}
    yield from list(against_constant(study, unlimited, ", even with no limit")) or against_constant(
        study, meeting, f" with {frontier.limit_text(limit)}"
    )
    at = f"With the {frontier.violation_name} held to {frontier.bound_text(limit)} on validation rows"
    if meeting:
        yield f"{at}, {best_of(study, meeting, _scores(frontier, highest(meeting), limit))}"
    else:
        yield f"{at}, no method qualifies in half of the repeats."
    yield from _challengers(frontier, limit)
    if never := list(filter(frontier.meets_no_limit, frontier.methods)):
        yield f"None of the limits is met by {listing(never, 30)}."
    yield from _small_groups(frontier)


def _scores(frontier: Frontier, name: str, limit: float) -> str:
    text = f"{frontier.study.quality_name} {amount(frontier.mean(name, limit, 'accuracy'))}"
    text += f", test violation {amount(frontier.mean(name, limit, 'violation'))}"
    if frontier.overshoots(name, limit):
        text += ", beyond the limit"
    met, repeats = len(frontier.met(name, limit)), frontier.repeats(name)
    return text if met == repeats else f"{text}, in the {met} of {repeats} repeats that met it"


def _lead(frontier: Frontier, name: str, limit: float) -> str:
    beyond = ", with a test violation beyond the limit" if frontier.overshoots(name, limit) else ""
    return f"{frontier.lead(name, limit)}{beyond}"


def _challengers(frontier: Frontier, limit: float) -> Iterator[str]:
    rivals = [name for name in frontier.rivals(limit) if frontier.lead(name, limit).is_testable]
    if not rivals:
        return
    winners = [name for name in rivals if frontier.lead(name, limit).direction(len(rivals)) > 0]
    leads = "; ".join(f"{name} by {_lead(frontier, name, limit)}" for name in winners)
    yield (
        f"The baseline to beat, {frontier.baseline} ({_scores(frontier, frontier.baseline, limit)}), is "
        f"{'' if winners else 'not clearly '}beaten there{allowing_for(len(rivals))}{f': {leads}' if winners else ''}."
    )


def _own_method(frontier: Frontier, name: str) -> str:
    baseline, headline = frontier.baseline, frontier.headline
    limit = next((each for each in frontier.limits if each >= headline and frontier.is_compared(name, each)), inf)
    opening, where = "", frontier.limit_text(limit)
    if not frontier.mostly_meets(name, headline):
        least = amount(frontier.nearest[name]["validation_violation"].mean())
        missed = "meets no limit" if frontier.meets_no_limit(name) else f"misses the {frontier.limit_text(headline)}"
        opening = f"{name} {missed}: its smallest {frontier.violation_name} on validation rows averages {least}. "
    scores = _scores(frontier, name, limit)
    if name == baseline:
        text = f"{opening}{name} has no baseline to beat in this run. With {where}, it has {scores}."
    else:
        lead = frontier.lead(name, limit)
        text = (
            f"{opening}{'It' if opening else name} {relation(lead)} {baseline} with {where}: its "
            f"{frontier.study.quality_name} differs by {lead}. It has {scores}; the baseline has "
            f"{_scores(frontier, baseline, limit)}.{_elsewhere(frontier, name, limit)}"
        )
    return " ".join([text, *against_constant(frontier.study, {name: frontier.met(name, limit)["accuracy"]})])


def _elsewhere(frontier: Frontier, name: str, limit: float) -> str:
    others = [each for each in frontier.limits if each != limit and frontier.mostly_meets(name, each)]
    if not others or frontier.repeats(name) < 2:
        return ""
    parts = [f"with {frontier.limit_text(each)} it {frontier.standing(name, each, len(others))}" for each in others]
    return f" Elsewhere{allowing_for(len(others))}: {'; '.join(parts)}."


def _small_groups(frontier: Frontier) -> Iterator[str]:
    floor = frontier.study.record["noise_floor"]
    if floor and (empty := [limit for limit in frontier.limits if frontier.allowed(limit).mean() < floor["violation"]]):
        rows = counted(floor["rows"], "validation row")
        rows += "" if floor["label"] is None else f" with the label {floor['label']}"
        yield (
            f"{floor['group']} has {rows}, so noise alone gives a violation of about {amount(floor['violation'])}. "
            f"Meeting a limit of {' or '.join(map(frontier.bound_text, empty))} is mostly luck."
        )


def own_headlines(frontiers: list[Frontier]) -> Iterator[str]:
    """For each of the user's methods, where it wins and loses."""
    limit = frontiers[0].headline
    ranks = ranking_at(frontiers, limit).ranks
    for name in dict.fromkeys(name for each in frontiers for name in each.own):
        place = f" Its mean rank is {ranks[name]:.1f} of {len(ranks)}." if name in ranks and len(ranks) > 1 else ""
        ran = [each for each in frontiers if name in each.methods and name != each.baseline]
        if not ran:
            yield f"{name} has no baseline to beat in this run.{place}"
            continue
        comparisons = sum(each.is_compared(name, limit) for each in ran)
        places: dict[str, list[str]] = {"wins": [], "loses": []}
        for each in ran:
            lead = f", {_lead(each, name, limit)}" if each.is_compared(name, limit) else ""
            places.setdefault(each.standing(name, limit, comparisons), []).append(each.study.title + lead)
        parts = " ".join(f"It {standing} on {'; '.join(titles)}." for standing, titles in places.items() if titles)
        baselines = " or ".join(dict.fromkeys(each.baseline for each in ran))
        held = f"both held to a violation of {frontiers[0].bound_text(limit)}{allowing_for(comparisons)}"
        yield f"{name} against {baselines}, {held}: {parts}{place}"


def rank_headlines(frontiers: list[Frontier]) -> Iterator[str]:
    limit = frontiers[0].headline
    ranking = ranking_at(frontiers, limit)
    ranks, tied = ranking.ranks, ranking.tied_with_first
    if len(ranks) < 2:
        return
    leaders = listing(f"{name} {rank:.1f}" for name, rank in ranks.head(3).items())
    if not ranking.is_tested:
        test = "The methods tie everywhere."
    elif len(tied) == len(ranks) - 1:
        test = f"The rank test tells no methods apart (p = {ranking.adjusted_p.min():.2g}), so this order may be luck."
    elif tied:
        behind = counted(len(ranks) - len(ranking.leaders), "method")
        test = (
            f"The rank test puts {behind} behind {ranks.index[0]}, and cannot tell these from it: {listing(tied, 40)}."
        )
    else:
        test = f"The rank test puts every other method behind {ranks.index[0]}."
    yield (
        f"Over {len(ranked_on(frontiers, limit))} datasets at a violation of at most {frontiers[0].bound_text(limit)}, "
        f"the best mean ranks are: {leaders}. {test}"
    )
    if caveats := list(_what_the_ranks_rest_on(frontiers, limit)):
        yield " ".join(caveats)


def _what_the_ranks_rest_on(frontiers: list[Frontier], limit: float) -> Iterator[str]:
    ranks = ranking_at(frontiers, limit).ranks
    others = {"Scoring each missed limit as a constant": strict_ranks(frontiers, limit)}
    if idle := [each.study.title for each in frontiers if not each.separates(limit)]:
        is_left_out = len(ranked_on(frontiers, limit)) < len(frontiers)
        fate = "Left out of the ranks" if is_left_out else "In the ranks only for want of others"
        reason = "the methods do not clearly differ there or none clearly beats a constant"
        yield f"{fate}, as {reason}: {listing(idle, 30)}."
        others = {"Counting every dataset": ranks_on_all(frontiers, limit)} | others
    for change, other in others.items():
        moves = (other - ranks).abs()
        if moves.max() >= 0.05:
            first = "" if other[ranks.index[0]] == other.min() else f", and put {other.index[0]} first"
            yield f"{change} would move a mean rank by up to {moves.max():.1f} ({moves.idxmax()}){first}."
