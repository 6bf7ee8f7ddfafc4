"""The maps here are synthetic, drawn in metres east and north of a point on the equator."""

import bz2
import csv
import gzip
import json
import shutil
from itertools import combinations, pairwise, permutations
from math import cos, hypot, radians
from pathlib import Path

import pytest

import graphops
from graphops.importers.osm import Box, import_osm
from graphops.importers.osm.elements import distance, speed_limit

RAIL = {"railway": "rail"}
SWITCH = {1: (0, 0), 2: (100, 0), 3: (150, 0), 4: (200, 0), 5: (200, 12)}
SWITCH_WAYS = {10: ([1, 2, 3, 4], RAIL | {"maxspeed": "60", "railway:track_ref": "Gleis ü"}), 11: [2, 5]}
CROSS = {1: (-100, 0), 2: (0, 0), 3: (100, 0), 4: (-100, -10), 5: (100, 10)}


def elements(points, ways, crossings=()):
    found = [
        {"type": "node", "id": node, "lat": north / 110_574.276, "lon": east / 111_319.491}
        | ({"tags": {"railway": "railway_crossing"}} if node in crossings else {})
        for node, (east, north) in points.items()
    ]
    for name, way in ways.items():
        nodes, tags = way if isinstance(way, tuple) else (way, RAIL)
        found.append({"type": "way", "id": name, "nodes": nodes, "tags": tags})
    return found


def as_json(found):
    return json.dumps({"elements": found}).encode()


def as_xml(found, extra="", encoding="UTF-8"):
    lines = [f'<?xml version="1.0" encoding="{encoding}"?>', "<osm>", extra]
    for each in found:
        place = f' lat="{each["lat"]}" lon="{each["lon"]}"' if "lat" in each else ""
        inner = [f'<nd ref="{node}"/>' for node in each.get("nodes", ())]
        inner += [f'<tag k="{key}" v="{value}"/>' for key, value in each.get("tags", {}).items()]
        lines.append(f'<{each["type"]} id="{each["id"]}"{place}>{"".join(inner)}</{each["type"]}>')
    return "\n".join([*lines, "</osm>"]).encode(encoding)


@pytest.fixture
def imported(tmp_path):
    def run(data, box=None):
        (tmp_path / "map").write_bytes(data)
        import_osm(tmp_path / "map", tmp_path / "out", box)
        assert graphops.solve(tmp_path / "out")["status"] == "optimal"
        return graphops.load(tmp_path / "out")

    return run


def through_routes(instance):
    """The pairs of boundary nodes that a train can run between."""
    ends = [(node, t.id) for t in instance.tracks for node in (t.from_, t.to)]
    boundaries = [end for end in ends if sum(node == end[0] for node, _ in ends) == 1]
    found = set()
    for (a, entry), (b, exit_) in permutations(boundaries, 2):
        train = instance.trains[0].model_copy(update={"entry": entry, "entry_node": a, "exit": exit_})
        if graphops.solve(instance.model_copy(update={"trains": (train,)}))["routed"]:
            found.add("-".join(sorted((a, b))))
    return found


def with_geometry(found):
    places = {each["id"]: each for each in found if each["type"] == "node"}
    ways = [each for each in found if each["type"] == "way"]
    return as_json([way | {"geometry": [places[node] for node in way["nodes"]]} for way in ways])


@pytest.mark.parametrize(
    "form",
    [
        as_json,
        as_xml,
        with_geometry,
        lambda found: as_json(found[::-1] + [each | {"tags": {}} for each in found]),
        lambda found: gzip.compress(as_json(found)),
        lambda found: bz2.compress(as_xml(found)),
        lambda found: as_xml(found).decode().encode("utf-16"),
        lambda found: as_xml(found, encoding="ISO-8859-1"),
        lambda found: b"\n" + as_xml(found),
        lambda found: as_xml(
            found, '<way id="9" action="delete"><nd ref="1"/><nd ref="5"/><tag k="railway" v="rail"/></way>'
        ),
    ],
)
def test_switch_in_every_form(imported, form):
    instance = imported(form(elements(SWITCH, SWITCH_WAYS | {12: ([3, 5], {"railway": "tram"})})))
    assert sorted((t.id, t.from_, t.to, t.length, t.max_speed, t.ref) for t in instance.tracks) == [
        ("w10-1", "n1", "n2", 100, 60, "Gleis ü"),
        ("w10-2", "n2", "n4", 100, 60, "Gleis ü"),
        ("w11", "n2", "n5", round(hypot(100, 12), 2), None, None),
    ]
    assert [{turn.a, turn.b} for turn in instance.forbidden_turns] == [{"w10-2", "w11"}]
    assert {node.id for node in instance.nodes} == {"n1", "n2", "n4", "n5"}
    assert not instance.occupancy


@pytest.mark.parametrize("ways", [{1: [1, 2, 3], 2: [4, 2, 5]}, {1: [1, 2], 2: [4, 2], 3: [3, 2, 5]}])
def test_crossing_allows_only_straight_on(imported, ways):
    assert through_routes(imported(as_xml(elements(CROSS, ways, [2])))) == {"n1-n3", "n4-n5"}
    assert through_routes(imported(as_xml(elements(CROSS, ways)))) == {"n1-n3", "n4-n5", "n1-n5", "n3-n4"}


def test_crossing_on_a_curve(imported):
    # The straightest move, from 1 to 5, changes line.
    points = {1: (-100, 0), 2: (0, 0), 3: (100, -8), 4: (-100, -8), 5: (100, 0)}
    instance = imported(as_json(elements(points, {1: [1, 2, 3], 2: [4, 2, 5]}, [2])))
    assert through_routes(instance) == {"n1-n3", "n4-n5"}


def test_box_through_a_crossing_opens_no_turn(imported):
    instance = imported(as_json(elements(CROSS, {1: [1, 2, 3], 2: [4, 2, 5]}, [2])), Box(-1e-5, -1, 1, 1))
    assert (len(instance.tracks), through_routes(instance)) == (3, {"n1-n3"})


def test_switch_with_no_trunk_is_no_bend(imported):
    assert through_routes(imported(as_json(elements(SWITCH, {1: [4, 2], 2: [2, 5]})))) == set()


def test_balloon_loop_and_parallel_tracks_get_ends_of_their_own(imported):
    points = {1: (0, 0), 2: (100, 0), 3: (200, 20), 4: (300, 0), 5: (200, -20), 6: (50, 5), 7: (-90, 0)}
    instance = imported(as_json(elements(points, {1: [7, 1, 6, 2, 3, 4, 5, 2], 2: [1, 2], 3: [2, 1]})))
    ends = [frozenset((track.from_, track.to)) for track in instance.tracks]
    assert len(set(ends)) == len(ends) and all(len(pair) == 2 for pair in ends)
    drawn = 90 + 100 + 2 * hypot(50, 5) + 4 * hypot(100, 20)
    assert sum(track.length for track in instance.tracks) == pytest.approx(drawn, abs=0.05)


def test_nodes_on_one_spot_do_not_hide_a_reversal(imported):
    instance = imported(as_json(elements(SWITCH | {6: SWITCH[2]}, {1: [1, 2, 4], 2: [2, 6], 3: [6, 5]})))
    assert through_routes(instance) == {"n1-n4", "n1-n5"}


def test_way_is_cut_at_a_missing_node(imported):
    instance = imported(as_json(elements(SWITCH, {1: [1, 2, 99, 3, 4]})))
    assert [(track.from_, track.to) for track in instance.tracks] == [("n1", "n2"), ("n3", "n4")]


def test_lengths_match_the_ellipsoid():
    # On WGS 84, a degree at 60° is 111,412 m of latitude and 55,800 m of longitude.
    assert distance((59.995, 0), (60.005, 0)) == pytest.approx(1114.12, abs=0.01)
    assert distance((60, 179.995), (60, -179.995)) == pytest.approx(558.00, abs=0.01)


@pytest.mark.parametrize(
    ("tags", "limit"),
    [
        ({"maxspeed": "50 mph"}, 80.47),
        ({"maxspeed": "100;80"}, 80),
        ({"maxspeed:forward": "120", "maxspeed:backward": "90 km/h"}, 90),
        ({"maxspeed": "signals"}, None),
        ({"maxspeed": "0"}, None),
    ],
)
def test_speed_limit(tags, limit):
    assert speed_limit(tags) == limit


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (
            b'<?xml version="1.0"?>\n<!DOCTYPE osm [<!ENTITY a "aa">]>\n<osm>&a;</osm>',
            "map:2: declares the XML entity",
        ),
        (b'<!DOCTYPE osm [<!ENTITY % a SYSTEM "other.dtd">%a;]><osm/>', "entity declarations are refused"),
        (b"<osm>\n<node id='1' lat='0' lon='0'>\n</osm>", "map:3: is not valid XML"),
        (b"<osm>\n<node id='1' lat='91' lon='0'/></osm>", "map:2: node 1 has lat '91'"),
        (b"<html></html>", "OSM XML starts with <osm>"),
        (b"", "is empty"),
        (b"a,b", "neither Overpass JSON nor OSM XML"),
        (b"\0\0\0\r\n\tOSMHeader", "PBF"),
        (gzip.compress(b"<osm/>")[:-5], "damaged"),
        (b'{"features": []}', "GeoJSON"),
        (b'{"elements": [{"type": "way", "id": 1, "nodes": 5}]}', '"nodes" must be a list'),
        (
            b'{"elements": [], "remark": "timed out"}',
            'no way tagged railway=rail; the server said "timed out"',
        ),
        (as_json(elements({}, SWITCH_WAYS)), "not their nodes"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_file(imported, tmp_path, data, words):
    with pytest.raises(graphops.InputError) as error:
        imported(data)
    assert words in str(error.value)
    assert not (tmp_path / "out").exists()


def test_command_keeps_the_users_occupancy(tmp_path, graphops_cli):
    (tmp_path / "map.json").write_bytes(as_json(elements(SWITCH, SWITCH_WAYS)))
    command = ("import", "osm", tmp_path / "map.json", "-o", tmp_path / "out")
    outside = graphops_cli(*command, "--bbox", "1,1,2,2")
    assert outside.returncode == 2 and "its railway spans 0.0000,0.0000,0.0001,0.0018" in outside.stderr
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "occupancy.csv").write_text("track,start,end\nw11,0,5\n")
    assert graphops_cli(*command, "--bbox", "-1,-1,1,1").returncode == 0
    assert len(graphops.load(tmp_path / "out").occupancy) == 1


def test_no_move_turns_back_in_sankt_poelten(public_data, imported):
    data = (public_data / "osm-sankt-poelten" / "Sankt_Poelten.json").read_bytes()
    instance = imported(data)
    by_id = {f"{each['type'][0]}{each['id']}": each for each in json.loads(data)["elements"]}
    leaving = {}
    for track in instance.tracks:
        nodes = [f"n{node}" for node in by_id[track.id.split("-")[0]]["nodes"]]
        for end, order in ((track.from_, nodes), (track.to, nodes[::-1])):
            a, b = next((by_id[a], by_id[b]) for a, b in pairwise(order) if a == end)
            heading = complex((b["lon"] - a["lon"]) * cos(radians(a["lat"])), b["lat"] - a["lat"])
            leaving.setdefault(end, []).append((track.id, heading))
    forbidden = {frozenset((turn.a, turn.b)) for turn in instance.forbidden_turns}
    for legs in leaving.values():
        for (a, one), (b, other) in combinations(legs, 2):
            turns_back = (one * other.conjugate()).real > 0
            assert turns_back == (frozenset((a, b)) in forbidden), (a, b)
    assert sum(len(legs) > 2 for legs in leaving.values()) == 466
    assert len(graphops.solve(instance)["trains"][0]["route"]) > 10


FAULTS = Path(__file__).parent / "maps"


def table(folder, name):
    with (folder / name).open(newline="", encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def tagged(found, node, tags):
    return [each | {"tags": tags} if (each["type"], each["id"]) == ("node", node) else each for each in found]


def test_one_train_waits_at_a_diamond_crossing(tmp_path):
    import_osm(FAULTS / "osm-diamond" / "map.osm", tmp_path)
    shutil.copyfile(FAULTS / "osm-diamond" / "trains.csv", tmp_path / "trains.csv")
    one, two = (plan["route"] for plan in graphops.solve(tmp_path)["trains"])
    assert two[0]["wait"] > 0 and two[1]["enter"] == one[0]["release"]


def test_single_slip_of_unknown_side_allows_only_straight_on(tmp_path):
    done = import_osm(FAULTS / "osm-single-slip" / "map.osm", tmp_path)
    assert through_routes(graphops.load(tmp_path)) == {"n1-n3", "n4-n5"}
    assert any("single slips" in warning and "n2" in warning for warning in done.warnings)
    assert [row["node"] for row in table(tmp_path, "guessed_junctions.csv")] == ["n2"]


@pytest.mark.parametrize("form", ["json", "xml"])
def test_turn_restriction_tells_the_side_of_a_single_slip(imported, tmp_path, form):
    found = tagged(
        elements(CROSS, {1: [1, 2], 3: [2, 3], 4: [4, 2], 5: [2, 5]}), 2, {"railway:switch": "single_slip"}
    )
    members = [{"role": "from", "ref": 4}, {"role": "via", "ref": 2}, {"role": "to", "ref": 3}]
    relation = {"type": "relation", "id": 1, "members": members, "tags": {"restriction": "no_right_turn"}}
    inner = "".join(f'<member role="{each["role"]}" ref="{each["ref"]}"/>' for each in members)
    in_xml = f'<relation id="1">{inner}<tag k="restriction" v="no_right_turn"/></relation>'
    instance = imported(as_json([*found, relation]) if form == "json" else as_xml(found, in_xml))
    assert through_routes(instance) == {"n1-n3", "n4-n5", "n1-n5"}
    assert not table(tmp_path / "out", "guessed_junctions.csv")


@pytest.mark.parametrize(
    ("tags", "guess"),
    [
        ({}, "taken for double slips"),
        ({"railway": "switch", "railway:switch": "double_slip"}, None),
        ({"railway:switch": "double_slip", "railway:maxspeed:diverging": "40"}, "speed is not applied"),
        ({"railway": "railway_crossing"}, None),
    ],
)
def test_each_guess_is_listed(imported, tmp_path, tags, guess):
    imported(as_json(tagged(elements(CROSS, {1: [1, 2, 3], 2: [4, 2, 5]}), 2, tags)))
    rows = table(tmp_path / "out", "guessed_junctions.csv")
    assert [(row["node"], guess in row["guess"]) for row in rows] == ([("n2", True)] if guess else [])


def test_oneway_is_kept_and_disused_left_out(tmp_path):
    done = import_osm(FAULTS / "osm-oneway-disused" / "map.osm", tmp_path)
    assert [(t.id, t.from_, t.oneway) for t in graphops.load(tmp_path).tracks] == [("w10", "n1", True)]
    assert [(row["side"], row["direction"]) for row in table(tmp_path, "boundaries.csv")] == [
        ("east", "out"),
        ("west", "in"),
    ]
    assert (
        "disused, and left out: 11" in done.warnings[0] and "1 of 1 tracks have no speed" in done.warnings[1]
    )
    assert graphops.solve(tmp_path)["status"] == "optimal"


def test_oneway_against_the_drawing(imported):
    (track,) = imported(as_json(elements(SWITCH, {1: ([1, 2], RAIL | {"oneway": "-1"})}))).tracks
    assert (track.from_, track.to, track.oneway) == ("n2", "n1", True)


def test_diverging_speed_holds_on_the_diverging_branch_alone(tmp_path):
    import_osm(FAULTS / "osm-diverging-speed" / "map.osm", tmp_path)
    limits = {track.id: track.max_speed for track in graphops.load(tmp_path).tracks}
    assert limits == {"w10-1": 160, "w10-2": 160, "w11": 40}


@pytest.mark.parametrize(
    ("tags", "limits"),
    [
        ({"railway:turnout_side": "left"}, (60, 30)),
        ({"railway:turnout_side": "right"}, (30, None)),
        ({"railway:switch": "wye"}, (30, 30)),
        ({"railway:maxspeed:straight": "50"}, (50, 30)),
    ],
)
def test_tags_say_which_branch_diverges(imported, tags, limits):
    found = tagged(elements(SWITCH, SWITCH_WAYS), 2, {"railway:maxspeed:diverging": "30"} | tags)
    assert [track.max_speed for track in imported(as_json(found)).tracks] == [60, *limits]


def test_boundaries_name_their_lines_sides_and_exits(imported, tmp_path):
    main = RAIL | {"name": "Main line", "usage": "main", "railway:track_ref": "1"}
    points = SWITCH | {5: (200, 90), 6: (230, -12)}
    found = elements(points, {10: ([1, 2, 3, 4], main), 11: [2, 5], 12: [3, 6]})
    imported(as_json(tagged(found, 6, {"railway": "buffer_stop"})))
    columns = ("track", "node", "ref", "line", "side", "exits")
    assert [[row[name] for name in columns] for row in table(tmp_path / "out", "boundaries.csv")] == [
        ["w11", "n5", "", "", "north-east", "w10-1"],
        ["w10-3", "n4", "1", "Main line", "south-east", "w10-1"],
        ["w10-1", "n1", "1", "Main line", "west", "w10-3|w11"],
    ]


def test_other_kinds_of_railway(tmp_path):
    narrow = {"railway": "narrow_gauge", "gauge": "760"}
    ways = {10: ([1, 2, 4], RAIL | {"gauge": "1435"}), 11: ([2, 5], narrow)}
    (tmp_path / "map").write_bytes(as_json(elements(SWITCH, ways)))
    assert import_osm(tmp_path / "map", tmp_path / "narrow", railways=["narrow_gauge"]).tracks == 1
    import_osm(tmp_path / "map", tmp_path / "both", railways=["rail", "narrow_gauge"])
    assert through_routes(graphops.load(tmp_path / "both")) == {"n1-n4"}
    with pytest.raises(graphops.InputError, match="it has rail, narrow_gauge, which --railway chooses"):
        import_osm(tmp_path / "map", tmp_path / "none", railways=["tram"])


def test_number_of_a_line_is_no_number_of_a_track(imported):
    tags = [{"ref": "130", "railway:track_ref": "1"}, {"ref": "130"}, {"ref": "2"}]
    ways = {k: ([k, k + 1], RAIL | each) for k, each in enumerate(tags, 1)}
    instance = imported(as_json(elements({k: (100 * k, 0) for k in range(1, 5)}, ways)))
    assert [track.ref for track in instance.tracks] == ["1", None, "2"]


def test_node_with_thousands_of_ways_is_refused(imported):
    points = {0: (0, 0)} | {k: (100, k) for k in range(1, 5001)}
    with pytest.raises(graphops.InputError, match="5,000 tracks meet at node 0; the limit is 64"):
        imported(as_json(elements(points, {k: [0, k] for k in range(1, 5001)})))


def test_sankt_poelten_by_its_track_numbers(public_data, imported, tmp_path):
    data = (public_data / "osm-sankt-poelten" / "Sankt_Poelten.json").read_bytes()
    instance, folder = imported(data, Box(48.198, 15.6, 48.218, 15.645)), tmp_path / "out"
    pieces = [track.id for track in instance.tracks if track.ref == "201"]
    rows = {row["track"]: row for row in table(folder, "boundaries.csv")}
    ways_in = [row for row in rows.values() if row["use"] == "main"][:3]
    trains = [
        f"T{k},{row['ref']},{rows[row['exits'].split('|')[0]]['ref']},08:{k}0,80,201,2min"
        for k, row in enumerate(ways_in)
    ]
    header = "id,entry,exit,arrival,max_speed,stop_tracks,stop_duration"
    (folder / "trains.csv").write_text("\n".join([header, *trains]))
    (folder / "occupancy.csv").write_text("track,start,end\n201,07:00,09:00\n")
    plans = graphops.solve(folder)["trains"]
    on_201 = [step["enter"] for plan in plans for step in plan["route"] if step["track"] in pieces]
    assert len(pieces) > 1 and min(on_201) == 9 * 3600
    assert [plan["platform"] for plan in plans] == ["201"] * 3


def restriction(rule, from_, via, to, via_type="node", key="restriction", **tags):
    parts = (("way", from_, "from"), (via_type, via, "via"), ("way", to, "to"))
    members = [{"type": kind, "ref": ref, "role": role} for kind, ref, role in parts]
    return {"type": "relation", "id": f"{from_}{to}", "members": members, "tags": {key: rule, **tags}}


def import_of(tmp_path, found):
    """The routes through a map, and the warnings of its import as one text."""
    (tmp_path / "map").write_bytes(as_json(found))
    done = import_osm(tmp_path / "map", tmp_path / "out")
    assert graphops.solve(tmp_path / "out")["status"] == "optimal"
    return through_routes(graphops.load(tmp_path / "out")), " ".join(done.warnings)


@pytest.mark.parametrize(
    ("name", "routes"),
    [
        ("osm-buffer-stop", set()),
        ("osm-restriction-ignored", {"n1-n3", "n2-n3", "n2-n4"}),
        ("osm-only-restriction", {"n1-n3", "n2-n3", "n2-n4"}),
        ("osm-history", {"n1-n3"}),
    ],
)
def test_trains_run_as_the_tags_say(imported, name, routes):
    assert through_routes(imported((FAULTS / name / "map.osm").read_bytes())) == routes


def test_buffer_stop_in_the_middle_of_a_way(tmp_path):
    found = tagged(elements(SWITCH, SWITCH_WAYS), 3, {"railway": "buffer_stop"})
    routes, warnings = import_of(tmp_path, found)
    assert routes == {"n1-n5"}
    assert "buffer stops with track on both sides, which no train passes: n3" in warnings


FORK = {10: [1, 2], 12: [2, 3, 4], 11: [2, 5]}
BOTH = {"n1-n4", "n1-n5"}


@pytest.mark.parametrize(
    ("ways", "relation", "routes", "warning"),
    [
        (FORK, restriction("no_left_turn", 10, 2, 11), {"n1-n4"}, "bans in one direction"),
        (FORK, restriction("only_left_turn", 10, 2, 11), {"n1-n5"}, "bans in one direction"),
        (FORK, restriction("no_left_turn", 10, 2, 11, key="restriction:train"), {"n1-n4"}, "one direction"),
        (SWITCH_WAYS, restriction("only_left_turn", 10, 2, 11), {"n1-n5"}, "bans in one direction"),
        (SWITCH_WAYS, restriction("no_u_turn", 10, 2, 10), BOTH, None),
        (FORK | {11: ([5, 2], RAIL | {"oneway": "yes"})}, restriction("no_left_turn", 10, 2, 11), BOTH, None),
        (FORK, restriction("no_left_turn", 10, 2, 11, **{"except": "psv; train"}), BOTH, None),
        (FORK, restriction("no_left_turn", 98, 2, 99), BOTH, None),
        (FORK, restriction("no_left_turn", 10, 2, 11, via_type="way"), BOTH, "not applied"),
        (FORK, restriction("no_left_turn", 10, 3, 11), BOTH, "relation 1011"),
        (
            FORK,
            restriction("no_left_turn @ (Su)", 10, 2, 11, key="restriction:conditional"),
            BOTH,
            "at times",
        ),
    ],
)
def test_turn_restrictions(tmp_path, ways, relation, routes, warning):
    found = [*elements(SWITCH, ways), relation]
    (tmp_path / "map").write_bytes(as_json(found))
    warnings = " ".join(import_osm(tmp_path / "map", tmp_path / "out").warnings)
    forbidden = {frozenset(row.values()) for row in table(tmp_path / "out", "forbidden_turns.csv")}
    ends = {row["node"]: row["track"] for row in table(tmp_path / "out", "boundaries.csv")}
    assert {f"n1-{end}" for end in ("n4", "n5") if {ends["n1"], ends[end]} not in forbidden} == routes
    assert warning in warnings if warning else "turn" not in warnings


@pytest.mark.parametrize(
    ("tags", "limit"),
    [
        ({"oneway": "yes", "maxspeed": "", "maxspeed:forward": "160", "maxspeed:backward": "40"}, 160),
        ({"oneway": "-1", "maxspeed:forward": "40", "maxspeed:backward": "160"}, 160),
        ({"oneway": "yes", "maxspeed": "100", "maxspeed:forward": "160"}, 160),
        ({"oneway": "yes", "maxspeed": "100", "maxspeed:backward": "40"}, 100),
        ({"maxspeed:forward": "160", "maxspeed:backward": "40"}, 40),
    ],
)
def test_one_way_track_has_the_speed_of_its_direction(imported, tags, limit):
    assert imported(as_json(elements(SWITCH, {10: ([1, 2], RAIL | tags)}))).tracks[0].max_speed == limit


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("later", "routes"),
    [
        ({"type": "way", "id": 11, "visible": False}, {"n1-n4"}),
        ({"type": "way", "id": 11, "nodes": [2, 5], "tags": {"highway": "cycleway"}}, {"n1-n4"}),
        ({"type": "node", "id": 5, "visible": False}, {"n1-n4"}),
        (elements(SWITCH, {})[2], BOTH),
    ],
)
def test_only_the_last_version_counts(tmp_path, later, routes, order):
    first = elements(SWITCH, FORK)
    if routes == BOTH:
        first = tagged(first, 3, {"railway": "buffer_stop"})
    found = [*(each | {"version": 9} for each in first), later | {"version": 10}]
    assert import_of(tmp_path, found[::order])[0] == routes
