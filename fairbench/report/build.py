"""Write a run folder's results, and everything that is drawn from them."""

import base64
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import jinja2

from fairbench.errors import counted, listing
from fairbench.files import to_json, write_file
from fairbench.paper.claims import claims_markdown, claims_table, judge_claims, tally
from fairbench.paper.claims.real_data import individuals_table
from fairbench.report.figures.style import render, styled
from fairbench.report.statistics import summarise
from fairbench.report.study_figures import Drawing, appendix_figures, check_figures, graph_figure, result_figures
from fairbench.report.study_tables import adaptation_tables, result_tables
from fairbench.report.tables import Table
from fairbench.report.verdict import verdict
from fairbench.runs.folder import file_stem, read_manifest, write_manifest
from fairbench.runs.stored import Run, StudyResults, details_file, to_csv


def write_run(run: Run, folder: Path) -> None:
    """Store the results and draw the report. The folder counts as unfinished while the results change."""
    write_manifest(folder, run.manifest | {"drawn": _drawn_earlier(folder)}, complete=False)
    write_file(folder / "metrics.csv", to_csv(run.metrics))
    for dataset, details in run.details.items():
        write_file(folder / details_file(dataset), to_json(details) + "\n")
    write_report(run, folder)


def write_report(run: Run, folder: Path) -> None:
    """Draw the report from the results, and remove the figures and tables that only an earlier one had."""
    files = _Files()
    claims = judge_claims(run)
    with styled():
        sections = [_section(study, files) for study in run.studies]
        appendix = files.figures("appendix", (drawing for study in run.studies for drawing in appendix_figures(study)))
    failures = run.manifest["failures"]
    headlines = [tally(claims)] if claims else []
    if failures:
        methods = listing(dict.fromkeys(failure["method"] for failure in failures))
        headlines.insert(0, f"{counted(len(failures), 'task')} failed ({methods}), and the results lack them.")
    environment = jinja2.Environment(loader=jinja2.PackageLoader("fairbench.report"), autoescape=True, trim_blocks=True)
    files.contents["report.html"] = environment.get_template("report.html").render(
        manifest=run.manifest,
        headlines=headlines,
        sections=sections,
        appendix=appendix,
        claims=claims_table(claims) if claims else None,
        failures=_distinct(failures),
    )
    files.contents["summary.csv"] = to_csv(summarise(run.metrics))
    files.contents["claims.md"] = claims_markdown(claims)
    for name, content in files.contents.items():
        write_file(folder / name, content)
    stale = set(_drawn_earlier(folder)) - files.contents.keys()
    for subfolder in ("figures", "tables"):
        # Matched against what is there, so that no entry of a manifest can point outside the folder.
        for path in (folder / subfolder).glob("*"):
            if f"{subfolder}/{path.name}" in stale:
                path.unlink()
    write_manifest(folder, run.manifest | {"drawn": sorted(files.contents)}, complete=True)


def _drawn_earlier(folder: Path) -> list[str]:
    return (read_manifest(folder) or {}).get("drawn", [])


class _Files:
    """Collects each figure's and table's files, and hands the page what it shows of them."""

    def __init__(self) -> None:
        self.contents: dict[str, str | bytes] = {}

    def figures(self, stem: str, drawings: Iterable[Drawing]) -> list[dict[str, Any]]:
        shown = []
        for drawing in drawings:
            png, pdf = render(drawing.figure)
            self.contents |= {f"figures/{stem}_{drawing.name}.png": png, f"figures/{stem}_{drawing.name}.pdf": pdf}
            width = round(110 * drawing.figure.get_figwidth())
            shown.append({"caption": drawing.caption, "png": base64.b64encode(png).decode(), "width": width})
        return shown

    def tables(self, stem: str, tables: Iterable[Table]) -> list[Table]:
        shown = [table for table in tables if table.rows]
        for table in shown:
            self.contents[f"tables/{stem}_{table.name}.md"] = table.to_markdown()
            self.contents[f"tables/{stem}_{table.name}.tex"] = table.to_latex()
        return shown


def _section(study: StudyResults, files: _Files) -> dict[str, Any]:
    stem = file_stem(study.name)
    individuals = [individuals_table(study)] if "individuals" in study.details else []
    return {
        "name": study.name,
        "anchor": stem,
        "record": study.record,
        "verdict": verdict(study),
        "figures": files.figures(stem, result_figures(study) if study.entries else ()),
        "tables": files.tables(stem, result_tables(study) if study.entries else ()),
        "graph": files.figures(stem, [graph_figure(study)]),
        "twins": files.tables(stem, [*individuals, *adaptation_tables(study)]),
        "findings": study.details.get("findings"),
        "checks": files.figures(stem, check_figures(study)),
    }


def _distinct(failures: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """One entry for each method and error, with the repeats in which it came."""
    grouped: dict[tuple[str, ...], dict[str, Any]] = {}
    for failure in failures:
        key = failure["dataset"], failure["method"], failure["error"]
        grouped.setdefault(key, failure | {"repeats": set()})["repeats"].add(failure["repeat"])
    return list(grouped.values())
