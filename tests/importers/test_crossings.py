"""`import crossings`, on synthetic rows in the layout of Transport Canada's inventory."""

import csv

import pytest
import yaml
from click.testing import CliRunner

import graphops
from benchmarks.safety_data import crossing_history
from graphops.cli.import_commands import crossings as command
from graphops.importers.crossings.inventory import read_crossings
from graphops.importers.crossings.upgrades import read_offers

SYSTEMS = {"signs": "Passive", "lights": "Active - FLB", "gates": "Active - FLBG"}
LATER_NAMES = {
    "Accident": "Accidents",
    "Railway": "Railway Company",
    "Trains Daily": "Total Trains Daily",
    "Road Max Speed (km/h)": "Road Speed (km/h)",
    "IsUrban": "Urban Y/N",
}
RANGES = """\
improvement,cost_low,cost_high,effectiveness
No signs to passive,1,2,0.1
Passive to flashing lights with gates,100,300,0.9
Flashing lights with gates to gates and kerbs,40,,70%
Closure,1,2,1
"""


def crossing(number, **changes):
    return {
        "Rank": number,
        "TC Number": number,
        "Railway": "XR",
        "Province": "QC",
        "Access": "Public",
        "Subdivision": "Nord",
        "Location": "Rue Hélène",
        "Latitude": 46.5 + number / 1000,
        "Longitude": -72.25,
        "Protection": "Passive",
        "Accident": 0,
        "Fatality": 0,
        "Trains Daily": 2.5,
        "Vehicles Daily": 1200,
        "Train Max Speed (mph)": 50,
        "Road Max Speed (km/h)": 80,
        "Lanes": 2,
        "Tracks": 1,
        "IsUrban": "N",
    } | changes


def saved(path, rows, names=None, encoding="utf-8", **dialect):
    with path.open("w", newline="", encoding=encoding) as file:
        header = [(names or {}).get(name, name) for name in rows[0]]
        csv.writer(file, **dialect).writerows([header, *(row.values() for row in rows)])
    return path


def run(*arguments):
    return CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False)


def test_every_row_is_kept_or_counted(tmp_path):
    rows = [
        crossing(1),
        crossing(1),
        crossing(1, Accident=2),
        crossing(2, Access="Private"),
        crossing(3, Protection=""),
        crossing(4, Longitude=72.25, **{"Train Max Speed (mph)": 0, "Vehicles Daily": "-"}),
    ]
    inventory = read_crossings(saved(tmp_path / "a.csv", rows))
    first, second, patchy = inventory.kept
    assert first[:-1] == ("1", "Passive", 2.5, 0, 1200, 80.47, 80, 2, 1, "no", 46.501, -72.25)
    assert (second.id, second.collisions) == ("1-2", 2)
    assert (patchy.vehicles_per_day, patchy.train_speed, patchy.lat, patchy.lon) == (None,) * 4
    assert [line for line, _, _ in inventory.left_out] == [3, 5, 6]
    assert inventory.tally()[:3] == ["rows read: 6", "kept: 3", "left out: 3"]
    assert [text.split("a.csv:")[1][:12] for text in inventory.warnings] == ["4: TC Number", "7: Longitude"]


def test_editions_and_saved_forms_give_the_same_crossings(tmp_path):
    rows = [crossing(1), crossing(2, Lanes="")]
    commas = [{k: str(v).replace(".", ",") for k, v in r.items()} | {"Vehicles Daily": "1.200"} for r in rows]
    forms = [
        saved(tmp_path / "later.csv", [rows[0], rows[1] | {"Lanes": "-"}], LATER_NAMES, "cp1252"),
        saved(tmp_path / "commas.csv", commas, delimiter=";"),
        saved(tmp_path / "grouped.csv", [row | {"Vehicles Daily": "1,200"} for row in rows]),
    ]
    clean = read_crossings(saved(tmp_path / "clean.csv", rows)).kept
    assert [read_crossings(form).kept for form in forms] == [clean] * 3


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([crossing(1, Accident=-1)], r'a\.csv:2: Accident: "-1" is not from 0'),
        ([crossing(1, Accident=0.2)], "is not a whole number"),
        ([crossing(1, Access="Private")], "no public crossing"),
        ([{"TC Number": 1, "Access": "Public"}], 'no column "Protection"'),
    ],
)
def test_a_file_that_cannot_be_imported_is_refused(tmp_path, rows, message):
    with pytest.raises(graphops.InputError, match=message):
        read_crossings(saved(tmp_path / "a.csv", rows))


def test_upgrades_come_as_ranges_or_in_the_instance_s_own_form(tmp_path):
    (tmp_path / "ranges.csv").write_text(RANGES)
    (tmp_path / "own.csv").write_text(
        "From;To;Cost;Effectiveness\nsigns;gates;200;0,9\nactive - flbg;gates and kerbs;40;0,7\n"
    )
    warnings, systems = [], list(SYSTEMS.values())
    offers = [("Passive", "Active - FLBG", 200, 0.9), ("Active - FLBG", "gates and kerbs", 40, 0.7)]
    assert read_offers(tmp_path / "own.csv", systems, warnings) == offers
    assert warnings == []
    assert read_offers(tmp_path / "ranges.csv", systems, warnings) == offers
    assert ["No signs" in warnings[0], "Closure" in warnings[1], "middle" in warnings[2]] == [True] * 3
    (tmp_path / "own.csv").write_text("from,to,cost,effectiveness\nPassive,gates,,64\n")
    with pytest.raises(graphops.InputError, match=r"(?s)own\.csv:2: cost.*effectiveness: .64. must be"):
        read_offers(tmp_path / "own.csv", systems, [])


def test_the_folder_solves_once_filled_in_and_keeps_that_when_imported_again(tmp_path):
    rows = [
        crossing(n, Protection=SYSTEMS[row["installed"]], Accident=row["collisions"])
        | {"Trains Daily": row["trains_per_day"], "Vehicles Daily": row["vehicles_per_day"]}
        for n, row in enumerate(crossing_history(200, level=-4.5)[0])
    ]
    file, folder = saved(tmp_path / "a.csv", rows), tmp_path / "out"
    assert "fill in" in run(file, "-o", folder).output
    with pytest.raises(graphops.InputError, match=r"upgrades\.csv:2: cost"):
        graphops.load(folder)
    (folder / "upgrades.csv").write_text((folder / "upgrades.csv").read_text().replace(",,", ",100,0.5"))
    run(file, "-o", folder, "--budget", 1000)
    run(file, "-o", folder)
    assert yaml.safe_load((folder / "instance.yaml").read_text())["budget"] == 1000
    result = graphops.solve(folder)
    assert (result["status"], len(result["upgrades"]), result["history"]["n"]) == ("optimal", 10, 200)


def test_the_real_inventory_is_accounted_for(public_data):
    inventory = read_crossings(public_data / "crossings-canada" / "grade_crossings_inventory_en.xlsx")
    assert len(inventory.kept) + len(inventory.left_out) == 25_155
    assert {reason for _, _, reason in inventory.left_out} == {"a private crossing"}
    offers = read_offers(
        public_data / "crossing-costs" / "fhwa_costs_effectiveness.csv", inventory.systems, []
    )
    assert {offer.installed for offer in offers} == set(SYSTEMS.values())
