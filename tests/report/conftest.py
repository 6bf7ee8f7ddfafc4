import itertools
import os

import pytest

from benchmarks.browser import NO_BROWSER, find_browser, launched
from tests.report.reader import Reader


@pytest.fixture(scope="module")
def browser():
    executable = find_browser()
    if executable is None:
        (pytest.fail if os.environ.get("GRAPHOPS_REQUIRE_BROWSER") else pytest.skip)(NO_BROWSER)
    with launched(executable) as running:
        yield running


@pytest.fixture(scope="module")
def tab(browser):
    # One tab for all: a new one has to compile Plotly again.
    return Reader(browser.new_page(viewport={"width": 1200, "height": 900}))


@pytest.fixture
def read(tab, tmp_path):
    """Open a report. The test fails if the page ever logs an error or makes a request."""
    numbers = itertools.count()

    def open_report(html):
        path = tmp_path / f"report-{next(numbers)}.html"
        path.write_text(html, encoding="utf-8")
        tab.open(path)
        path.unlink()  # 5 MB each
        return tab

    tab.faults.clear()
    yield open_report
    assert tab.faults == []
