import os
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright
from support import LOANS_SPEC, ROOT, loans_adapter, loans_frame

from fairbench import audit

pytestmark = pytest.mark.browser


@contextmanager
def opened(path):
    chromium = os.environ.get("CHROMIUM") or next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    assert chromium, "Install Chromium, or set CHROMIUM to its path."
    alone = shutil.copy(path, Path.cwd() / "alone.html")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page, problems = browser.new_page(), []
        page.on("pageerror", lambda error: problems.append(error))
        page.on("request", lambda request: problems.extend([request.url] * (request.url != alone.as_uri())))
        page.goto(alone.as_uri())
        yield page
        browser.close()
    assert problems == []


@pytest.fixture
def page(cli):
    shutil.copytree(ROOT / "tests/fixtures/run_format_1", "run")
    cli("report", "run")
    with opened("run/report.html") as page:
        yield page


def test_the_audit_stands_alone_fits_a_phone_and_keeps_names_as_text(cli, workdir):
    name = "<img src=x onerror=alert(1)>"
    frame = loans_frame(3000)  # enough for the groups to overlap, which the contours need
    frame.assign(**{name: frame["pay"] > 1500}).to_csv("loans.csv", index=False)
    (workdir / "loans.yaml").write_text(LOANS_SPEC)
    cli("audit", "loans.csv", "--spec", "loans.yaml", "--column", name)
    with opened("audit.html") as page:
        page.set_viewport_size({"width": 375, "height": 800})
        assert page.locator("h1").inner_text() == f"Audit of {name} in loans.csv"
        assert page.evaluate("document.documentElement.scrollWidth") <= 375
        assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 4
        assert page.locator("table.ranks td:first-child").all_inner_texts() == ["1.0", "0.9", "0.7", "0.5"]
        page.locator("table.kinds").get_by_role("button", name="People").click()
        counts = [int(cell) for cell in page.locator("table.kinds td:nth-child(2)").all_inner_texts()]
        assert counts == sorted(counts) and sum(counts) == (frame["sex"] == "Female").sum()


def test_an_audit_in_a_notebook_shows_its_page_and_leaves_the_notebook_alone(workdir, loans):
    X, y = loans
    found = audit(lambda rows: rows["pay"] > 1500, loans_adapter(), X, y, sample_weight=X["age"])
    cell = f'<meta charset="utf-8"><link rel="icon" href="data:,"><h2>Mine</h2>{found._repr_html_()}'
    (workdir / "notebook.html").write_text(cell, encoding="utf-8")
    with opened("notebook.html") as page:
        inside = page.frames[1]
        assert inside.locator("h1").inner_text() == "Audit of the model's output"
        assert inside.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 4
        border = "getComputedStyle([...document.querySelectorAll('h2')].pop()).borderBottomWidth"
        assert (page.evaluate(border), inside.evaluate(border)) == ("0px", "2px")
        inside.locator("table.ranks").get_by_role("button", name="Correlation").click()
        assert inside.locator("table.ranks td").first.inner_text() == "0.5"


@pytest.mark.parametrize("width", [375, 1280])
def test_the_page_stands_alone_and_fits_the_screen(page, width):
    page.set_viewport_size({"width": width, "height": 800})
    drawn = list(Path("run/figures").glob("*.png"))
    assert len(drawn) >= 4 and page.locator("h2").first.inner_text() == "Verdict"
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * len(drawn)


def test_tables_sort_by_number_with_empty_cells_last(page):
    table = page.locator("table.summary")
    column = table.locator("th").all_inner_texts().index("AUC") + 1
    for descending in (False, True):
        table.get_by_role("button", name="AUC").click()
        cells = table.locator(f"td:nth-child({column})").all_inner_texts()
        numbers = [float(cell.split()[0]) for cell in cells if cell]
        assert numbers == sorted(numbers, reverse=descending) and len(set(numbers)) > 2
        assert cells[-1] == ""
