"""A browser tab that reads a report as a person would, and notes what the page must never do."""

from benchmarks.browser import until_drawn

_TRACES = """chart => Object.fromEntries(chart.data.map((trace) => [trace.name, trace]))"""
_HOVER_EACH_TRACE = """chart => chart.data.flatMap((trace, curveNumber) => {
    if (trace.hoverinfo !== "text") return [];
    const subplot = `x${trace.yaxis ?? "y"}`;
    Plotly.Fx.unhover(chart);
    Plotly.Fx.hover(chart, [{curveNumber, pointNumber: 0}], subplot);
    return [...chart.querySelectorAll(".hovertext")].map((label) => label.textContent);
})"""


class Reader:
    def __init__(self, page, file):
        # Every report goes through one file: Chromium compiles Plotly again for each new address.
        self.page, self.faults, self._file, self._address = page, [], file, file.as_uri()
        page.on("pageerror", lambda error: self.faults.append(f"error: {error}"))
        page.on("console", self._logged)
        page.on("request", self._requested)

    def _logged(self, message):
        if message.type in ("error", "warning"):
            self.faults.append(f"console: {message.text}")

    def _requested(self, request):
        if request.url != self._address and not request.url.startswith(("data:", "blob:")):
            self.faults.append(f"request: {request.url}")

    def open(self, html):
        self._file.write_text(html, encoding="utf-8")
        self.page.goto(self._address, timeout=120_000)
        self.settle()
        return self

    def settle(self):
        until_drawn(self.page)

    def text(self, selector="main"):
        return self.page.locator(selector).first.inner_text()

    def texts(self, selector):
        return self.page.locator(selector).all_text_contents()

    def charts(self):
        return self.page.locator(".chart:visible").all()

    def chart(self, title):
        return self.page.locator(f'.chart[aria-label="{title}"]:visible').first

    def titles(self):
        """Of the charts in view, each of which must have drawn something."""
        for chart in self.charts():
            assert chart.locator(".trace path[d]").count(), chart.get_attribute("aria-label")
        return [chart.get_attribute("aria-label") for chart in self.charts()]

    def traces(self, title):
        return self.chart(title).evaluate(_TRACES)

    def ticks(self, title, axis):
        return self.chart(title).locator(f".{axis}tick text").all_text_contents()

    def hovers(self):
        return [text for chart in self.charts() for text in chart.evaluate(_HOVER_EACH_TRACE)]

    def choose(self, selector, index):
        self.page.locator(selector).first.select_option(index=index)
        self.settle()

    def click(self, selector):
        self.page.locator(selector).first.click()
        self.settle()

    def search(self, query, expected):
        self.page.fill("#itinerary input", query)
        self.page.locator("#itinerary").get_by_text(expected).first.wait_for()
        self.settle()
