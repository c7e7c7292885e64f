"""The paper's part of a report."""

from fairbench.paper.chapter import journal
from fairbench.paper.chapter.claims import claims_markdown, claims_tables, judge_claims, tally
from fairbench.paper.chapter.claims.real_data import individuals_table
from fairbench.paper.chapter.figures import appendix_figure, papers_figures
from fairbench.report.chapter import Chapter, Passage
from fairbench.report.view import StudyView


def add_to(chapter: Chapter, studies: list[StudyView]) -> None:
    # An experiment of the paper that was pointed at other data says nothing about the paper.
    own = [study for study in studies if study.record["experiment"] == study.name]
    if claims := judge_claims(own):
        chapter.headlines.append(tally(claims))
        chapter.claims += claims_tables(claims)
        chapter.claims_markdown += claims_markdown(claims)
    for study in own:
        chapter.figures[study.name] = list(papers_figures(study))
        if "individuals" in study.details:
            chapter.tables[study.name] = [individuals_table(study)]
        if "threshold_example" in study.details:
            chapter.passages.append(Passage("appendix", "The paper's appendix", figures=[appendix_figure(study)]))
    if passages := list(journal.passages(studies)):
        chapter.headlines.append(journal.scope(studies))
        chapter.passages += passages
        chapter.summaries += [table for passage in passages for table in passage.tables]
