"""The tables of flips at equal accuracy."""

from collections.abc import Sequence

import numpy as np

from fairbench.report.amounts import amount
from fairbench.report.flips.standings import FLIPS, GUIDES, Standings
from fairbench.report.flips.stress import Stress, stressed_methods
from fairbench.report.tables import Cell, Table, number
from fairbench.report.tuned.frontier import CONSTANT

Rows = list[list[str | Cell]]


def choice_note(standings: Standings) -> str:
    return (
        f"Each method is at its trial with the least {standings.noun} on validation rows, among those within a point "
        f"of the {standings.first.study.quality_name} of the fairest trial of {standings.label(standings.baseline)}, "
        "or else at its most accurate one."
    )


def _cell(standings: Standings, name: str, guide: str = FLIPS, with_quality: bool = True) -> str | Cell:
    if name not in standings.methods or np.isnan(flips := standings.means(FLIPS, guide)[name]):
        return ""
    quality = f" at {amount(standings.means('accuracy', guide)[name])}" if with_quality else ""
    mark = "‡" if name not in standings.accurate(guide) else "†" if standings.falls_short(name, guide) else ""
    return Cell(f"{amount(flips)}{quality}{mark}", flips)


def _constant(standings: Standings) -> Cell:
    return Cell(f"{amount(0)} at {amount(standings.constant)}", 0.0)


def _key(rows: Sequence[Sequence[str | Cell]]) -> str:
    text = "".join(str(cell) for row in rows for cell in row[1:])
    notes = {
        "†": " † On test rows it is more than a point below the baseline.",
        "‡": " ‡ On validation rows it is over a point below on average, or it lacks a repeat.",
    }
    return "".join(note for mark, note in notes.items() if mark in text)


def _opening(standings: Standings) -> str:
    return f"Mean true {standings.noun} at the mean {standings.first.study.quality_name}, on test rows."


def standings_table(standings: Standings) -> Table:
    """With true twins and without, beside the twin error."""
    study, names = standings.first.study, standings.in_order()
    header = ["Method", *(f"Chosen by {GUIDES[guide]}" for guide in standings.guides)]
    rows: Rows = [[name, *(_cell(standings, name, guide) for guide in standings.guides)] for name in names]
    rows.append([CONSTANT, *[_constant(standings)] * len(standings.guides)])
    caption = f"{_opening(standings)} {choice_note(standings)} The later columns choose without true twins.{_key(rows)}"
    if "estimated_counterfactual" in standings.guides:
        caption += " Estimated flips come from this package's adapter, which favours methods that build on it."
    if standings.has("twin_error"):
        header.append("Twin error")
        for row, error in zip(rows, [*standings.means("twin_error")[names], np.nan], strict=True):
            row.append(number(error))
        nothing = amount(standings.means("unadapted_twin_error").mean())
        caption += f" Twin error is in normal scores; leaving people as they are gives {nothing}."
    if study.held:
        header.append("Honours resolvers")
        for row, name in zip(rows, [*names, None], strict=True):
            row.append("yes" if study.record["uses_resolvers"].get(name) else "no")
    title = f"True {standings.noun} at equal {study.quality_name}"
    if len(standings.worlds) > 1:
        title += f": the mean of {len(standings.worlds)} worlds"
    return Table("flips", title, caption, header, rows)


def worlds_table(whole: Standings, worlds: list[Standings]) -> Table:
    names = dict.fromkeys([*whole.in_order(), *(name for world in worlds for name in world.methods)])
    labels = {name: world.label(name) for world in reversed(worlds) for name in world.methods}
    rows: Rows = [[labels[name], *(_cell(world, name) for world in worlds)] for name in names]
    rows.append([CONSTANT, *map(_constant, worlds)])
    caption = f"{_opening(whole)} {choice_note(whole)}{_key(rows)}"
    header = ["Method", *(world.first.study.title for world in worlds)]
    return Table("worlds", f"True {whole.noun} by world", caption, header, rows)


def stress_table(stress: Stress, methods: list[str]) -> Table:
    calm = stress.levels[0][1]
    header = ["Method", *(f"{level:g}" for level, _ in stress.levels), f"{stress.levels[-1][0]:g}, chosen by parity"]
    rows: Rows = [
        [
            calm.label(name),
            *(_cell(each, name) for _, each in stress.levels),
            _cell(stress.levels[-1][1], name, "parity"),
        ]
        for name in methods
    ]
    rows.append([CONSTANT, *(_constant(each) for _, each in stress.levels), _constant(stress.levels[-1][1])])
    caption = f"{_opening(calm)} Columns: {stress.axis[:1].lower()}{stress.axis[1:]}.{_key(rows)}"
    return Table(stress.key, stress.title, caption, header, rows)


def real_labels_table(stress: Stress, methods: list[str]) -> Table:
    calm = stress.levels[0][1]
    rows: Rows = [
        [calm.label(name), *(number(each.means("real_accuracy")[name]) for _, each in stress.levels)]
        for name in methods
    ]
    caption = (
        f"Mean test {calm.first.study.quality_name} of the same trials against each person's real label, which no "
        f"method saw. Columns: {stress.axis[:1].lower()}{stress.axis[1:]}."
    )
    header = ["Method", *(f"{level:g}" for level, _ in stress.levels)]
    return Table("real_labels", "Against the real labels", caption, header, rows)


def stress_tables(stresses: list[Stress]) -> list[Table]:
    methods = stressed_methods(stresses)
    return [
        *(stress_table(stress, methods) for stress in stresses),
        *(real_labels_table(stress, methods) for stress in stresses if stress.shifts_labels),
    ]
