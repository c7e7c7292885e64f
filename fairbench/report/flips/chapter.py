"""Put the flips' sentences, figures and tables into a report."""

from fairbench.report.chapter import Chapter, Passage
from fairbench.report.flips.figures import stress_figure, worlds_figure
from fairbench.report.flips.standings import Standings
from fairbench.report.flips.stress import stresses_of
from fairbench.report.flips.tables import standings_table, stress_tables, worlds_table
from fairbench.report.flips.verdict import flips_verdict, stress_verdict, winners_by_world
from fairbench.report.tuned.frontier import Frontier


def add_flips(chapter: Chapter, ranked: list[Frontier], everything: list[Frontier]) -> None:
    """`ranked` are the distinct datasets among `everything`, which has their copies with resolvers or stress too."""
    if not ranked or not all(each.study.standings for each in everything):
        return
    calm = [each for each in everything if not each.study.record["stress"]]
    whole, worlds = Standings(ranked), [each.study.standings for each in calm if each.study.standings]
    if whole.baseline not in whole.methods:
        return
    chapter.overview.append(worlds_figure(whole, worlds))
    if len(worlds) > 1:
        partial = dict.fromkeys(name for each in ranked for name in each.own if name not in whole.methods)
        chapter.headlines += [f"{name} lacks a world, and so has no mean: see each world." for name in partial]
        chapter.headlines += [*flips_verdict(whole), winners_by_world(worlds)]
        tables = [standings_table(whole), worlds_table(whole, worlds)]
        chapter.passages.append(Passage("standings", f"True {whole.noun}", tables=tables))
        chapter.summaries.append(tables[0])
    if stresses := stresses_of(calm, [each for each in everything if each not in calm]):
        chapter.headlines += stress_verdict(stresses)
        text = "Worlds are run again with one assumption of the causal methods broken, more and more."
        chapter.passages.append(Passage("stress", "Stress", text, [stress_figure(stresses)], stress_tables(stresses)))
