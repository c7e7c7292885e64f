"""What the standings say: who flips fewest at equal accuracy, also without true twins, and where a lead ends."""

from collections.abc import Iterator

from fairbench.errors import listing
from fairbench.report.amounts import amount
from fairbench.report.claims import allowing_for
from fairbench.report.flips.standings import FLIPS, GUIDES, Standings
from fairbench.report.flips.stress import Stress, stressed_methods


def flips_verdict(standings: Standings) -> Iterator[str]:
    """One sentence for each of the user's methods comes first."""
    for name in standings.own:
        yield _own_method(standings, name)
    if not (accurate := standings.accurate()):
        return
    yield _fewest(standings, accurate) + _constant_too(standings)
    flips = standings.means(FLIPS)
    if fairer := [name for name in standings.in_order() if name not in accurate and flips[name] < flips[accurate[0]]]:
        figures = "; ".join(f"{name} ({_scores(standings, name)})" for name in fairer)
        yield f"Lower still, but not within that point on validation rows, or not in every repeat: {figures}."
    yield from _without_true_twins(standings, accurate[0])
    yield from _twin_errors(standings)
    yield from _resolvers(standings)


def _scores(standings: Standings, name: str, guide: str = FLIPS) -> str:
    flips, quality = (amount(standings.means(column, guide)[name]) for column in (FLIPS, "accuracy"))
    short = ", over a point below the baseline's" if standings.falls_short(name, guide) else ""
    return f"{standings.noun} {flips} at {standings.first.study.quality_name} {quality}{short}"


def _where(standings: Standings) -> str:
    return f", as the mean of {len(standings.worlds)} worlds" if len(standings.worlds) > 1 else ""


def _fewest(standings: Standings, accurate: list[str]) -> str:
    best, baseline = accurate[0], standings.baseline
    opening = (
        f"Among methods within a point of the validation {standings.first.study.quality_name} of {baseline} "
        f"({_scores(standings, baseline)}){_where(standings)}"
    )
    if len(accurate) == 1:
        return f"{opening}, there is no other."
    leads = {name: standings.difference(name, best) for name in accurate[1:]}
    # Being first is a claim to beat every other, which needs no correction: each comparison must hold.
    close = [name for name, lead in leads.items() if lead.direction() < 1]
    if not close:
        runner_up = f"Next is {accurate[1]}, which is higher by {leads[accurate[1]]}."
        return f"{opening}, {best} is fairest to a person: {_scores(standings, best)}. {runner_up}"
    if not any(lead.is_testable for lead in leads.values()):
        return f"{opening}, none is lower than {best} ({_scores(standings, best)}), but one repeat cannot rank them."
    others = listing((f"{name} {amount(standings.means(FLIPS)[name])}" for name in close), 6)
    return (
        f"{opening}, no method is clearly fairest to a person. None has a lower mean than {best} "
        f"({_scores(standings, best)}), which is not clearly ahead of {others}."
    )


def _constant_too(standings: Standings) -> str:
    if not (worlds := standings.where_a_constant_suffices()):
        return ""
    where = f" in {len(worlds)} of the {len(standings.worlds)} worlds" if len(standings.worlds) > 1 else ""
    return f" A constant, which treats every twin alike, is at most a point behind the baseline on test rows{where}."


def _own_method(standings: Standings, name: str) -> str:
    text = f"{name} has {_scores(standings, name)}{_where(standings)}."
    if standings.lacks_repeats(name):
        text += " That is over fewer repeats than the others have."
    elif name not in standings.accurate():
        text += f" On validation rows it is more than a point behind {standings.baseline}, so flips alone flatter it."
    others = [other for other in standings.accurate() if other != name and other not in standings.own]
    rivals = dict.fromkeys([*others[:1], *(other for other in others if other == standings.baseline)])
    for other in rivals:
        lead = standings.difference(name, other)
        # The lowest of the others was picked after the fact.
        comparisons = 1 if other == standings.baseline or lead.mean < 0 else len(others)
        verb = {-1: "is lower than", 1: "is higher than", 0: "cannot be told apart from"}[lead.direction(comparisons)]
        role = "the baseline" if other == standings.baseline else "the lowest built-in within a point of the baseline"
        verb = verb if lead.is_testable else "has too few repeats to be judged against"
        text += f" On {standings.noun} it {verb} {role}, {other} ({_scores(standings, other)}): {lead}."
    return text


def _without_true_twins(standings: Standings, leader: str) -> Iterator[str]:
    parts = []
    for guide in standings.guides[1:]:
        flips, accurate = standings.means(FLIPS, guide), standings.accurate(guide)
        names = dict.fromkeys([*standings.own, leader, *accurate[:1], standings.baseline])
        parts.append(f"by {GUIDES[guide]}, {listing(f'{name} {amount(flips[name])}' for name in names)}")
    bias = " Estimated flips favour methods built on this package's adapter." * (len(standings.guides) > 2)
    chosen = "; ".join(parts)
    yield f"No real user has true twins to tune on. The true {standings.noun} of trials chosen {chosen}.{bias}"


def _twin_errors(standings: Standings) -> Iterator[str]:
    if standings.has("twin_error") and len(errors := standings.means("twin_error").dropna().sort_values(kind="stable")):
        nothing = standings.means("unadapted_twin_error").mean()
        figures = listing(f"{name} {amount(error)}" for name, error in errors.items())
        yield f"Twin error, in normal scores: {figures}. Leaving people as they are gives {amount(nothing)}."


def _resolvers(standings: Standings) -> Iterator[str]:
    if held := standings.first.study.held:
        honouring = [name for name in standings.methods if standings.first.study.record["uses_resolvers"].get(name)]
        yield (
            f"With {listing(held)} held, {standings.noun} count only the other paths. Methods that honour resolvers: "
            f"{listing(honouring, 30)}."
        )


def winners_by_world(worlds: list[Standings]) -> str:
    firsts: dict[str, list[str]] = {}
    for world in worlds:
        if accurate := world.accurate():
            is_clear = all(world.difference(name, accurate[0]).direction() > 0 for name in accurate[1:])
            doubt = " (alone there)" if len(accurate) == 1 else "" if is_clear else " (not clearly)"
            firsts.setdefault(accurate[0], []).append(world.first.study.title + doubt)
    places = ". ".join(f"{name} on {'; '.join(titles)}" for name, titles in firsts.items())
    return f"The lowest mean within a point of the baseline, by world: {places}."


def stress_verdict(stresses: list[Stress]) -> Iterator[str]:
    """For the user's methods and the one that leads without stress: the lead over the baseline at each level."""
    calm, methods = stresses[0].levels[0][1], stressed_methods(stresses)
    others = [name for name in calm.accurate() if name in methods and name != calm.baseline]
    followed = [name for name in dict.fromkeys([*calm.own, *others[:1]]) if name in methods and name != calm.baseline]
    comparisons = sum(len(stress.levels) - 1 for stress in stresses)
    for stress in stresses if calm.baseline in methods else ():
        leads = [_lead_under(stress, name, comparisons) for name in followed]
        yield " ".join([f"{stress.title} ({stress.axis[:1].lower()}{stress.axis[1:]}).", *leads, _at_worst(stress)])


def _lead_under(stress: Stress, name: str, comparisons: int) -> str:
    leads = [(level, each.difference(each.baseline, name)) for level, each in stress.levels]
    path = ", ".join(f"{amount(lead.mean, signed=True)} at {level:g}" for level, lead in leads)
    opening = f"The lead of {name} over {stress.levels[0][1].baseline} is {path}"
    if cheap := [level for level, each in stress.levels if name not in each.accurate()]:
        return f"{opening}: at {cheap[0]:g} it is not within a point of it on validation rows, so that is no lead."
    if not all(lead.is_testable for _, lead in leads):
        return f"{opening}, from too few repeats to judge."
    # A lead at every level is one claim. To be behind at some level is one of many.
    if behind := [level for level, lead in leads[1:] if lead.direction(comparisons) < 0]:
        return f"{opening}: at {behind[0]:g} it is clearly behind{allowing_for(comparisons)}."
    unclear = [level for level, lead in leads if lead.direction() < 1]
    if not unclear:
        return f"{opening}: it holds at every level."
    if unclear[0] == leads[0][0]:
        return f"{opening}: in these repeats it is not clear even without stress."
    return f"{opening}: at {unclear[0]:g} it is no longer clear."


def _at_worst(stress: Stress) -> str:
    level, standings = stress.levels[-1]
    flips, untreated = standings.means(FLIPS), standings.first.study.limits.shares_of
    names = list(dict.fromkeys([*standings.accurate()[:1], standings.baseline, untreated]))
    names = [name for name in names if name in flips]
    others = "".join(f"; {name} has {amount(flips[name])}" for name in names[1:])
    text = (
        f"At {level:g}, none within a point of the baseline has a lower mean than {names[0]}, with "
        f"{amount(flips[names[0]])}{others}.{_constant_too(standings)}"
    )
    blind = standings.means(FLIPS, "parity")
    text += f" Chosen by the parity gap instead: {listing(f'{name} {amount(blind[name])}' for name in names)}."
    if stress.shifts_labels:
        real, seen = standings.means("real_accuracy"), standings.means("accuracy")
        figures = listing(f"{name} {amount(real[name])} ({amount(seen[name])})" for name in names)
        text += f" Against the real labels (and the harmed ones), they score: {figures}."
    return text
