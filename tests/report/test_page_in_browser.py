import os
import shutil

import pytest
from playwright.sync_api import sync_playwright
from support import ROOT

pytestmark = pytest.mark.browser


@pytest.fixture
def page(cli, workdir):
    chromium = os.environ.get("CHROMIUM") or next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    assert chromium, "Install Chromium, or set CHROMIUM to its path."
    shutil.copytree(ROOT / "tests/fixtures/run_format_1", "run")
    cli("report", "run")
    alone = shutil.copy("run/report.html", workdir / "alone.html")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page, problems = browser.new_page(), []
        page.on("pageerror", lambda error: problems.append(error))
        page.on("request", lambda request: problems.extend([request.url] * (request.url != alone.as_uri())))
        page.goto(alone.as_uri())
        yield page
        browser.close()
    assert problems == []


@pytest.mark.parametrize("width", [375, 1280])
def test_the_page_stands_alone_and_fits_the_screen(page, width):
    page.set_viewport_size({"width": width, "height": 800})
    assert page.locator("h2").first.inner_text() == "Verdict"
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 4


def test_tables_sort_by_number_with_empty_cells_last(page):
    table = page.locator("table.summary")
    column = table.locator("th").all_inner_texts().index("AUC") + 1
    for descending in (False, True):
        table.get_by_role("button", name="AUC").click()
        cells = table.locator(f"td:nth-child({column})").all_inner_texts()
        numbers = [float(cell.split()[0]) for cell in cells if cell]
        assert numbers == sorted(numbers, reverse=descending) and len(set(numbers)) > 2
        assert cells[-1] == ""
