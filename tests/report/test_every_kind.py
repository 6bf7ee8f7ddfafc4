"""Each kind's report, opened in a browser, with markup in every id."""

import shutil
from itertools import pairwise

import pytest

from graphops.core.kinds import KINDS
from graphops.report.html import render
from tests.report.examples import INSTANCES, leg, lot, report, solved, starter, two_lines

MARKUP = "</script><b>"
NAMING_KEYS = {"id", "name", "ref", "trip", "train", "track", "event", "cause", "system", "installed"}
DIAGRAM, ITINERARY, MAP = "Time–distance diagram", "The lot's itinerary", "Map of loads"
PICTURES = {
    "schedule": [DIAGRAM, ITINERARY, MAP],
    "network-window": [DIAGRAM, "Cost against the start of the window", ITINERARY, MAP],
    "station-route": ["Track occupation", "On the layout"],
    "station-window": ["All the time allowed"],
    "derail-fit": ["Observed against expected counts", "Effect of each term", "Fouling against speed"],
    "crossing-invest": ["Risk against budget", "All crossings together", "Each crossing", "Best value first"],
    "route-risk": ["Risk and speed", "Risk against running time", "Sections"],
    "side-collision": ["Switches, by what isolating each would save", "Trains, over all their runs"],
    "bench": ["Performance profile", "Time for each solver and problem"],
}


def names_in(value, key=None):
    if isinstance(value, dict):
        return {name for key, item in value.items() for name in names_in(item, key)}
    if isinstance(value, list):
        return {name for item in value for name in names_in(item, key)}
    return {value} if key in NAMING_KEYS and isinstance(value, str) else set()


def renamed(value, names):
    if isinstance(value, dict):
        return {key: renamed(item, names) for key, item in value.items()}
    if isinstance(value, list):
        return [renamed(item, names) for item in value]
    return MARKUP + value if isinstance(value, str) and value in names else value


def with_markup(kind, folder):
    if kind == "bench":
        shutil.copy(INSTANCES / "bench/starter/problems/train-load.lp", folder)
        solvers = [{"solver": "highs", "name": MARKUP + name} for name in "AB"]
        problems = {MARKUP: [str(folder / "train-load.lp")]}
        return {"kind": kind, "name": MARKUP, "problems": problems, "solvers": solvers, "repeats": 1}
    instance = starter(kind)
    if kind == "derail-fit":
        # Of the names in the table, only the levels of a factor reach a chart.
        instance["severity"]["terms"].insert(0, "region")
        for row, accident in enumerate(instance["accidents"]):
            accident["region"] = MARKUP + "NS"[row % 2]
        del instance["predict"]
    return renamed(instance, names_in(instance))


@pytest.mark.parametrize("kind", KINDS)
def test_pictures_are_drawn_and_ids_stay_text(kind, read, tmp_path):
    instance, result = solved(with_markup(kind, tmp_path))
    reader = read(render(instance, result))

    assert reader.text("h1") == KINDS[kind].part("presenter").summary(instance, result).headline
    assert set(PICTURES[kind]) <= set(reader.titles())
    assert MARKUP in reader.text(".kicker")
    assert any(MARKUP in cell for cell in reader.texts("td"))
    assert any(MARKUP in label for label in reader.texts(".chart text"))
    hovers = reader.hovers()
    assert any(MARKUP in hover for hover in hovers)
    for text in (reader.text(), *reader.texts(".chart text"), *hovers):
        assert not any(sign in text for sign in ("&lt;", "<br>", "undefined", "NaN", "None"))
    # Plotly would turn <b> into a bold tspan.
    assert reader.page.locator('b, tspan[style*="bold"]').count() == 0

    for menu in reader.page.locator("select:visible").all():
        menu.select_option(index=menu.locator("option").count() - 1)
        reader.settle()
    assert reader.titles()


def test_other_markup_stays_text(read):
    names = ['<a href="x">y</a>', "&lt;i&gt; &amp;", "%{x} $x$ {{ 7 }}", "<!--<script>", "1e3", "A\u202eB"]
    legs = [leg(f"L{k}", a, b, 10 * k, 10 * k + 10) for k, (a, b) in enumerate(pairwise(names))]
    cargo = [lot("post", names[0], names[-1], 1)]
    reader = read(report(two_lines(name=" ".join(names), nodes=[], legs=legs, cargo=cargo)))
    # A direction override would reorder the words around it, so it is spelled out.
    shown = [*names[:-1], "A\\u202eB"]
    assert sorted(reader.ticks(DIAGRAM, "y")) == sorted(shown)
    assert f"{names[0]} 00:00 → {names[1]} 00:10" in reader.hovers()[0]
    assert reader.page.title() == f"{' '.join(shown)} · graphops"
    assert "\u202e" not in reader.text()
    assert reader.page.locator("main a").count() == 0


def test_the_policy_stops_a_script_that_gets_into_the_page(read):
    reader = read(report(two_lines()).replace("</main>", "</main><script>window.ran = true</script>"))
    assert reader.page.evaluate("window.ran") is None
    policy = reader.page.locator("meta[http-equiv=Content-Security-Policy]").get_attribute("content")
    assert policy.startswith("default-src 'none';")
    assert len(reader.faults) == 1
    assert "Content Security Policy" in reader.faults.pop()
