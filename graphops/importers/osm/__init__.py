"""`import osm`: a `station-route` instance from OpenStreetMap data."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from graphops.core.wording import some_of
from graphops.importers.folder import write_folder, yaml_text
from graphops.importers.osm.boundaries import SAMPLE_LENGTH, SAMPLE_SPEED, Boundaries, Boundary
from graphops.importers.osm.elements import DIVERGING, STRAIGHT, MapData, speed, speed_values
from graphops.importers.osm.reading import read_map
from graphops.importers.osm.tracks import Box, MapLayout
from graphops.io.files.csv_writer import csv_text
from graphops.io.files.limits import refuse
from graphops.kinds.station.layout import TrackGraph
from graphops.schema.station.tracks import Track

_GUESSES = "guessed_junctions.csv"
_NAMED_JUNCTIONS = 30
_KINDS_OF_TRACK = ("rail", "narrow_gauge", "light_rail", "subway", "tram", "funicular", "preserved")


@dataclass(frozen=True)
class ImportedLayout:
    """What an import wrote."""

    tracks: int
    forbidden_turns: int
    boundaries: int
    warnings: list[str]


def import_osm(
    path: Path,
    folder: Path,
    box: Box | None = None,
    force: bool = False,
    railways: Collection[str] = ("rail",),
) -> ImportedLayout:
    """Write an instance `folder` from the map at `path`: its ways in `box` that are among the `railways`."""
    data = read_map(path, railways)
    layout = MapLayout(data, box)
    if not layout.pieces:
        raise refuse(_why_empty(data, box), path)
    tracks, turns = layout.tracks(), list(layout.forbidden_turns())
    boundaries = Boundaries(layout, TrackGraph(tracks, turns))
    entry, entry_node, exit_ = boundaries.sample_run()
    guesses = [
        (f"n{node}", *data.points[node], "|".join(track for track, _ in layout.ends[node]), junction.guess)
        for node, junction in layout.junctions.items()
        if junction.guess and len(layout.ends[node]) > 1
    ]
    track_rows = ((t.id, t.from_, t.to, t.length, t.max_speed, t.ref, t.oneway or None) for t in tracks)
    files = {
        "instance.yaml": _instance_text(path),
        "tracks.csv": csv_text(("id", "from", "to", "length", "max_speed", "ref", "oneway"), track_rows),
        "forbidden_turns.csv": csv_text(("a", "b"), turns),
        "nodes.csv": csv_text(("id", "lat", "lon"), ((f"n{n}", *data.points[n]) for n in layout.ends)),
        "boundaries.csv": csv_text(Boundary._fields, rows := boundaries.rows()),
        _GUESSES: csv_text(("node", "lat", "lon", "tracks", "guess"), guesses),
        "occupancy.csv": csv_text(("track", "start", "end", "train"), ()),
        "trains.csv": csv_text(
            ("id", "entry", "entry_node", "exit", "arrival", "max_speed", "length", "max_entry_delay"),
            [("sample", entry, entry_node, exit_, "00:00", SAMPLE_SPEED, SAMPLE_LENGTH, "30min")],
        ),
    }
    notes = write_folder(folder, files, force, templates=("occupancy.csv", "trains.csv"), inputs=[path])
    warnings = [
        *_left_out(data),
        *_unapplied(layout),
        *_speed_warnings(layout, tracks),
        *_guessed(guesses),
        *notes,
    ]
    return ImportedLayout(len(tracks), len(turns), len(rows), warnings)


def _instance_text(path: Path) -> str:
    heading = (
        f"Layout imported from {path.name}.\n"
        "Map data (c) OpenStreetMap contributors, under the Open Database License.\n"
        "Check the forbidden turns against the signalling plan: they come from angles on the map."
    )
    sample = "One synthetic train: replace it with yours. boundaries.csv lists the ways in."
    entries = [
        ("kind", "station-route", ""),
        ("name", path.name.partition(".")[0] or "Imported layout", ""),
        ("time_unit", "s", ""),
        ("horizon", "24:00", ""),
        ("tracks", "tracks.csv", "Ids are those of the OSM ways and nodes."),
        ("forbidden_turns", "forbidden_turns.csv", ""),
        ("nodes", "nodes.csv", ""),
        ("occupancy", "occupancy.csv", "Empty: list here who holds which track when."),
        ("buffer", 0, ""),
        ("trains", "trains.csv", sample),
    ]
    return yaml_text(heading, entries)


def _why_empty(data: MapData, box: Box | None) -> str:
    if not data.ways:
        remark = f'; the server said "{data.remarks[0]}"' if data.remarks else ""
        others = [kind for kind in _KINDS_OF_TRACK if kind in data.other_railways]
        hint = f"; it has {', '.join(others)}, which --railway chooses" if others else ""
        return f"has no way tagged railway={' or '.join(data.railways)}{remark}{hint}"
    if all(way.is_disused for way in data.ways.values()):
        return "has only tracks that are tagged as disused"
    points = [data.points[node] for way in data.ways.values() for node in way.nodes if node in data.points]
    if box is None or not points:
        return 'has railway ways but not their nodes; end the Overpass query with "(._;>;); out;"'
    lats, lons = zip(*points, strict=True)
    extent = ",".join(f"{edge:.4f}" for edge in (min(lats), min(lons), max(lats), max(lons)))
    return f"has no track inside --bbox, which is SOUTH,WEST,NORTH,EAST; its railway spans {extent}"


def _left_out(data: MapData) -> Iterator[str]:
    yield from (f'the data may be incomplete; the server said "{remark}"' for remark in data.remarks)
    if cut := [way.id for way in data.ways.values() if not all(node in data.points for node in way.nodes)]:
        yield f"ways are cut where their nodes are not in the file: {len(cut)}, such as {cut[0]}"
    if disused := [way.id for way in data.ways.values() if way.is_disused]:
        yield f"ways that are tagged as disused, and left out: {some_of(disused, 10)}"


def _unapplied(layout: MapLayout) -> Iterator[str]:
    if layout.unapplied:
        yield (
            "turn restrictions that are not applied, since they hold only at times or their ways do not meet "
            f"at one via node: relation {some_of(layout.unapplied, 10)}; add them to forbidden_turns.csv"
        )


def _speed_warnings(layout: MapLayout, tracks: Sequence[Track]) -> Iterator[str]:
    values = {value for piece in layout.pieces for value in speed_values(piece.way.tags)}
    for node in layout.ends:
        values.update(speed_values(layout.node_tags.get(node, {}), (DIVERGING, STRAIGHT)))
    if unread := sorted(value for value in values - {"none"} if speed(value) is None):
        yield f"these values of maxspeed are not speeds, and set no limit: {', '.join(unread[:5])}"
    if unlimited := sum(track.max_speed is None for track in tracks):
        share = f"{unlimited:,} of {len(tracks):,} tracks"
        yield f"{share} have no speed limit, so trains run them at their own max_speed"


def _guessed(guesses: Sequence[Sequence[object]]) -> Iterator[str]:
    nodes: dict[object, list[str]] = {}
    for node, *_, guess in guesses:
        nodes.setdefault(guess, []).append(str(node))
    for guess, at in nodes.items():
        yield f"{guess}: {some_of(at, _NAMED_JUNCTIONS)}; check {_GUESSES} against the signalling plan"
