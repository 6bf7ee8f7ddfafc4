"""Headless Chromium, for the benchmark and the tests of reports."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager

from playwright.sync_api import Browser, Page, sync_playwright

NO_BROWSER = "no Chromium on PATH; install it, or give its path in GRAPHOPS_BROWSER"
_NAMES = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")
# Left to itself, Chromium calls home at every start.
_FLAGS = (
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)


def find_browser() -> str | None:
    chosen = os.environ.get("GRAPHOPS_BROWSER")
    return next(filter(None, map(shutil.which, [chosen] if chosen else _NAMES)), None)


@contextmanager
def launched(executable: str) -> Iterator[Browser]:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable, args=_FLAGS)
        try:
            yield browser
        finally:
            browser.close()


def until_drawn(page: Page) -> None:
    """Wait until every chart in view is drawn, and the browser has painted a frame with them."""
    page.wait_for_selector('body[aria-busy="false"]', state="attached", timeout=120_000)
    page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
