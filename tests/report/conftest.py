import os

import pytest

from benchmarks.browser import NO_BROWSER, find_browser, launched
from tests.report.reader import Reader


@pytest.fixture(scope="module")
def tab(tmp_path_factory):
    # Not for the whole session: Playwright holds an event loop, which later tests would run into.
    executable = find_browser()
    if executable is None:
        (pytest.fail if os.environ.get("GRAPHOPS_REQUIRE_BROWSER") else pytest.skip)(NO_BROWSER)
    with launched(executable) as browser:
        page = browser.new_page(viewport={"width": 1200, "height": 900})
        yield Reader(page, tmp_path_factory.mktemp("report") / "report.html")


@pytest.fixture
def read(tab):
    """Open a report. The test fails if the page ever logs an error or makes a request."""
    tab.faults.clear()
    yield tab.open
    assert tab.faults == []
