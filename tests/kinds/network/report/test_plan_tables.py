"""The summary and the tables of a cargo plan."""

import numpy as np

from graphops import load, solve
from graphops.kinds.network.report import schedule
from graphops.kinds.network.report import window as network_window
from graphops.kinds.network.report.columns import sheet
from graphops.schema.network.result import ScheduleResult
from graphops.schema.network.window import NetworkWindowResult
from tests.report.examples import INSTANCES, records


def test_tables_follow_the_plan_leg_by_leg_with_names_and_clock_times():
    instance = load(INSTANCES / "schedule/starter")
    result = ScheduleResult.model_validate(solve(instance))
    tables = records(schedule.tables(instance, result))
    assert [row["leg"] for row in tables["itineraries"]] == [leg for lot in result.cargo for leg in lot.legs]
    assert sum(row["boarding"] == "transfer" for row in tables["itineraries"]) == result.components.transfers
    assert sum(row["weighted"] for row in tables["components"]) == result.objective
    weight = {cargo.id: cargo.weight for cargo in instance.cargo}
    assert all(sum(map(weight.get, row["cargo"].split("|"))) == row["load"] for row in tables["loads"])
    first = tables["cargo"][0]
    assert (first["origin"], first["origin_name"], first["ready"][2]) == ("ORE", "Orefield", ":")
    assert "Orefield to " in records(schedule.summary(instance, result).sheets)["Itineraries"][0]["Journey"]


def test_a_table_made_of_columns_reads_as_a_list_of_rows():
    rows = sheet("lots", {"id": ["a", "b", "c"], "weight": np.array([1.5, 2, 3])}).rows
    assert list(rows) == [("a", 1.5), ("b", 2), ("c", 3)]
    assert (len(rows), rows[-1], rows[:2]) == (3, ("c", 3), [("a", 1.5), ("b", 2)])


def test_the_summary_leads_with_refusals_and_their_reasons():
    instance = load(INSTANCES / "schedule/refusals")
    result = ScheduleResult.model_validate(solve(instance))
    summary = schedule.summary(instance, result)
    assert summary.headline == "Of 6 lots: 1 on time, 0 late, 0 under way, 5 left behind."
    assert [row[-1] for row in summary.sheets[0].rows] == [lot.reason for lot in result.cargo[1:]]


def test_a_window_shows_what_closes_and_who_changes():
    instance = load(INSTANCES / "network-window/starter")
    result = NetworkWindowResult.model_validate(solve(instance))
    tables, summary = (
        records(network_window.tables(instance, result)),
        network_window.summary(instance, result),
    )
    assert summary.headline.startswith(f"Close from {tables['window'][0]['start']} to ")
    assert {frozenset((row["from"], row["to"])) for row in tables["closed_legs"]} == {
        frozenset(("ASH", "CEN"))
    }
    assert len(tables["alternatives"]) == len(result.alternatives) > 0
    assert tables["changed_cargo"] and all(
        row["legs_before"] != row["legs_after"] for row in tables["changed_cargo"]
    )
    assert len(records(summary.sheets)["Cargo that changed"]) == len(result.changed_cargo)


def test_a_result_without_a_plan_has_empty_tables():
    instance, result = load(INSTANCES / "network-window/one-track"), NetworkWindowResult(status="timeout")
    assert network_window.summary(instance, result).headline == "No plan was found."
    assert not any(sheet.rows for sheet in network_window.tables(instance, result))
