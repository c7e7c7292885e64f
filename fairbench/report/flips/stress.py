"""The worlds under each stress, level by level."""

from dataclasses import dataclass

from fairbench.report.flips.standings import Standings
from fairbench.report.tuned.frontier import Frontier


@dataclass(frozen=True)
class Stress:
    """The first of `levels` is that of the worlds as they are, in the repeats that the others have too."""

    key: str
    title: str
    axis: str
    levels: list[tuple[float, Standings]]

    @property
    def shifts_labels(self) -> bool:
        """Whether it harms the labels, and not the features alone."""
        return self.key == "label_bias"


def stresses_of(worlds: list[Frontier], stressed: list[Frontier]) -> list[Stress]:
    by_name = {each.study.name: each for each in worlds}
    copies: dict[str, dict[float, dict[str, Frontier]]] = {}
    for each in stressed:
        record = each.study.record
        key, world = record["stress"]["key"], record["stress"]["world"]
        if world in by_name:
            copies.setdefault(key, {}).setdefault(record["config"]["dataset"][key], {})[world] = each
    stresses = []
    for key, levels in copies.items():
        if not (names := [name for name in by_name if all(name in level for level in levels.values())]):
            continue
        config = by_name[names[0]].study.record["config"]
        repeats = min(each.study.repeats for level in levels.values() for each in level.values())
        steps = [(config["dataset"][key], by_name), *levels.items()]
        standings = [(level, Standings([among[name] for name in names], repeats)) for level, among in steps]
        words = config["stresses"].get(key, {})
        stresses.append(Stress(key, words.get("title") or key, words.get("axis") or key, standings))
    return stresses


def stressed_methods(stresses: list[Stress]) -> list[str]:
    """Those that ran at every level, in their order without stress."""
    everywhere = [standings.methods for stress in stresses for _, standings in stress.levels]
    return [name for name in stresses[0].levels[0][1].in_order() if all(name in each for each in everywhere)]
