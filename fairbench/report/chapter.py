"""What is added to the general report, as by a paper's package, which an experiment's config names under `paper`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib import import_module

from fairbench.errors import FairbenchError
from fairbench.report.figures import Drawing
from fairbench.report.tables import Table
from fairbench.report.view import StudyView


@dataclass(frozen=True)
class Passage:
    """A section of the page. `name` is its anchor, and begins the names of its files."""

    name: str
    title: str
    text: str = ""
    figures: Sequence[Drawing] = ()
    tables: Sequence[Table] = ()


@dataclass
class Chapter:
    """A figure for a dataset takes the place of the general one of the same name."""

    headlines: list[str] = field(default_factory=list)
    overview: list[Drawing] = field(default_factory=list)
    figures: dict[str, list[Drawing]] = field(default_factory=dict)
    tables: dict[str, list[Table]] = field(default_factory=dict)
    passages: list[Passage] = field(default_factory=list)
    summaries: list[Table] = field(default_factory=list)  # for the terminal
    claims: list[Table] = field(default_factory=list)
    claims_markdown: str = ""


def compose_chapter(studies: list[StudyView]) -> Chapter:
    """Let each paper that the run names add its part."""
    chapter = Chapter()
    for package in dict.fromkeys(filter(None, (study.record["config"]["paper"] for study in studies))):
        # A run folder may come from anyone, and must not choose what code is imported.
        if not re.fullmatch(r"fairbench\.[a-z]\w*", package):
            raise FairbenchError(f"paper={package} is not a package of fairbench. Set paper=null.")
        try:
            module = import_module(f"{package}.chapter")
        except ModuleNotFoundError as error:
            raise FairbenchError(f"This fairbench has no paper {package}. Upgrade it, or set paper=null.") from error
        module.add_to(chapter, [study for study in studies if study.record["config"]["paper"] == package])
    return chapter
