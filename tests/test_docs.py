import re

import pytest
from support import ROOT

from fairbench.tables.spec_file import read_spec

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if blocks(page, "python") and page.name != "tutorial.md"],
    ids=lambda page: page.name,
)
def test_python_examples_run(page, workdir):
    """The tutorial's need its commands, and run with them in tests/tables."""
    for code in blocks(page, "python"):
        exec(code, {"__name__": "example"})


def test_the_reference_spec_is_valid(workdir):
    (workdir / "spec.yaml").write_text(blocks(ROOT / "docs/tables.md", "yaml")[0])
    assert read_spec(workdir / "spec.yaml").positive == "paid in full"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
