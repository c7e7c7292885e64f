"""Write everything that is drawn from a run's results."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from fairbench.errors import FairbenchWarning, counted, listing
from fairbench.files import write_file
from fairbench.report.chapter import Chapter, Passage, compose_chapter
from fairbench.report.figures import Drawing
from fairbench.report.figures.style import render, styled
from fairbench.report.flips.chapter import add_flips
from fairbench.report.page import embedded, fill
from fairbench.report.statistics import summarise
from fairbench.report.study_figures import check_figures, graph_figure, result_figures
from fairbench.report.study_tables import adaptation_tables, result_tables
from fairbench.report.tables import Table
from fairbench.report.tuned.frontier import Frontier
from fairbench.report.tuned.overview import overview_figure
from fairbench.report.tuned.ranks import leaderboard
from fairbench.report.tuned.tables import leaderboard_table
from fairbench.report.tuned.verdict import own_headlines, rank_headlines
from fairbench.report.verdict import own_methods, verdict
from fairbench.report.view import StudyView, study_views
from fairbench.runs.folder import drawn_files, file_stem, write_manifest
from fairbench.runs.stored import Run, to_csv

_NO_CLAIMS = "# Claims\n\nThis run tests no paper's claims. `fairbench run experiment=paper` does.\n"


@dataclass(frozen=True)
class Report:
    """What was drawn. `studies` are those with a section of their own, and `notes` are about the figures."""

    run: Run
    studies: list[StudyView]
    chapter: Chapter
    headlines: list[str]
    notes: list[str]


def write_report(run: Run, folder: Path) -> Report:
    """Draw the report from the results, and remove the figures and tables that only an earlier one had."""
    files, views = _Files(), study_views(run)
    chapter = compose_chapter(views)
    calm = [study for study in views if not study.record["stress"]]
    studies = [study for study in calm if study.record["config"]["details"] or study.trials is not None]
    frontiers, all_tuned = _distinct_frontiers(calm), [study.tuned for study in views if study.tuned]
    add_flips(chapter, frontiers, all_tuned)
    if frontiers:
        files.contents["frontier.csv"] = to_csv(pd.concat([each.study.frontier for each in all_tuned]))
        files.contents["leaderboard.csv"] = to_csv(leaderboard(frontiers))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FairbenchWarning)
        with styled():
            overview = files.figures(
                "leaderboard", [*chapter.overview, overview_figure(frontiers)] if frontiers else []
            )
            sections = [_section(study, chapter, files) for study in studies]
            passages = [_passage(passage, files) for passage in chapter.passages]
    notes = [str(warning.message) for warning in caught if warning.category is FairbenchWarning]
    failures, headlines = run.manifest["failures"], _headlines(run, views, frontiers, chapter)
    ranked = files.tables("leaderboard", [leaderboard_table(frontiers)] if frontiers else [])
    files.contents["report.html"] = fill(
        "report.html",
        manifest=run.manifest,
        headlines=headlines,
        overview=overview,
        leaderboard=ranked,
        sections=sections,
        passages=passages,
        claims=chapter.claims,
        notes=notes,
        failures=_distinct(failures),
        titles={study.name: study.title for study in views},
        has_intervals=any(study.repeats > 1 for study in views),
    )
    files.contents["summary.csv"] = to_csv(summarise(run.metrics))
    files.contents["claims.md"] = chapter.claims_markdown or _NO_CLAIMS
    for name, content in files.contents.items():
        write_file(folder / name, content)
    stale = set(drawn_files(folder)) - files.contents.keys()
    for name in stale & {"frontier.csv", "leaderboard.csv"}:
        (folder / name).unlink(missing_ok=True)
    for subfolder in ("figures", "tables"):
        # Matched against what is there, so that no entry of a manifest can point outside the folder.
        for path in (folder / subfolder).glob("*"):
            if f"{subfolder}/{path.name}" in stale:
                path.unlink()
    write_manifest(folder, run.manifest | {"drawn": sorted(files.contents)}, complete=True)
    return Report(run, studies, chapter, headlines, notes)


def _distinct_frontiers(views: list[StudyView]) -> list[Frontier]:
    """The same rows under other resolvers are no further dataset to rank on."""
    firsts: dict[str, Frontier] = {}
    for study in views:
        if study.tuned:
            firsts.setdefault(study.record["splits"], study.tuned)
    return list(firsts.values())


def _headlines(run: Run, views: list[StudyView], frontiers: list[Frontier], chapter: Chapter) -> list[str]:
    """What comes before the datasets' own verdicts. If anything does, the user's methods come first."""
    headlines = list(chapter.headlines)
    if failures := run.manifest["failures"]:
        methods = listing(dict.fromkeys(failure["method"] for failure in failures))
        headlines.insert(0, f"{counted(len(failures), 'task')} failed ({methods}), and the results lack them.")
    if len(frontiers) > 1:
        if chapter.overview:  # the standings in flips, which begin with the user's methods too
            return [*headlines, *own_headlines(frontiers), *rank_headlines(frontiers)]
        return [*own_headlines(frontiers), *headlines, *rank_headlines(frontiers)]
    if frontiers:
        own = verdict(frontiers[0].study)[: len(frontiers[0].own)]
        return own + headlines if headlines else []
    if headlines or len(views) > 1 or not views[0].record["config"]["details"]:
        own = [f"On {study.title}, {sentence}" for study in views if study.entries for sentence in own_methods(study)]
        return own + headlines
    return []


class _Files:
    """Collects each figure's and table's files, and hands the page what it shows of them."""

    def __init__(self) -> None:
        self.contents: dict[str, str | bytes] = {}

    def figures(self, stem: str, drawings: Iterable[Drawing]) -> list[dict[str, Any]]:
        shown = []
        for drawing in drawings:
            figure = drawing.draw()
            png, pdf = render(figure)
            self.contents |= {f"figures/{stem}_{drawing.name}.png": png, f"figures/{stem}_{drawing.name}.pdf": pdf}
            shown.append(embedded(figure, png, drawing.caption))
        return shown

    def tables(self, stem: str, tables: Iterable[Table]) -> list[Table]:
        shown = [table for table in tables if table.rows]
        for table in shown:
            self.contents[f"tables/{stem}_{table.name}.md"] = table.to_markdown()
            self.contents[f"tables/{stem}_{table.name}.tex"] = table.to_latex()
        return shown


def _section(study: StudyView, chapter: Chapter, files: _Files) -> dict[str, Any]:
    stem, own = file_stem(study.name), chapter.figures.get(study.name, [])
    general = [*(result_figures(study) if study.entries else ()), graph_figure(study)]
    drawings = {drawing.name: drawing for drawing in own}
    drawings |= {drawing.name: drawing for drawing in general if drawing.name not in drawings}
    graph = drawings.pop("graph")
    return {
        "title": study.title,
        "anchor": stem,
        "record": study.record,
        "other_learners": _other_learners(study.record["config"]),
        "verdict": verdict(study),
        "figures": files.figures(stem, drawings.values()),
        "tables": files.tables(stem, result_tables(study) if study.entries else ()),
        "graph": files.figures(stem, [graph]),
        "twins": files.tables(stem, [*chapter.tables.get(study.name, ()), *adaptation_tables(study)]),
        "findings": study.details.get("findings"),
        "checks": files.figures(stem, check_figures(study)),
    }


def _other_learners(config: dict[str, Any]) -> dict[str, list[str]]:
    """The methods whose learner is of another class than the experiment's, by that class."""
    users: dict[str, list[str]] = {}
    for key, method in config["methods"].items():
        learner = method.get("estimator") if isinstance(method, dict) else None
        target = learner.get("_target_") if isinstance(learner, dict) else None
        if target not in (None, config["classifier"]["_target_"]):
            users.setdefault(str(target).rpartition(".")[2], []).append(method.get("_name_", key))
    return users


def _passage(passage: Passage, files: _Files) -> dict[str, Any]:
    drawn = {
        "figures": files.figures(passage.name, passage.figures),
        "tables": files.tables(passage.name, passage.tables),
    }
    return vars(passage) | drawn


def _distinct(failures: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """One entry for each method and error, with the repeats in which it came."""
    grouped: dict[tuple[str, ...], dict[str, Any]] = {}
    for failure in failures:
        key = failure["dataset"], failure["method"], failure["error"]
        grouped.setdefault(key, failure | {"repeats": set()})["repeats"].add(failure["repeat"])
    return list(grouped.values())
