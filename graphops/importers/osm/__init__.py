"""`import osm`: a `station-route` instance from OpenStreetMap data."""

from dataclasses import dataclass
from pathlib import Path

from graphops.files.csv_writer import csv_text
from graphops.files.limits import refuse
from graphops.importers.folder import write_folder, yaml_text
from graphops.importers.osm import sample
from graphops.importers.osm.reading import MapData, read_map
from graphops.importers.osm.tracks import Box, Piece, Railway, speed, speed_limit, speed_values
from graphops.schema.station_tracks import Track
from graphops.station.layout import TrackGraph

__all__ = ["Box", "ImportedLayout", "import_osm"]


@dataclass(frozen=True)
class ImportedLayout:
    tracks: int
    forbidden_turns: int
    warnings: list[str]


def import_osm(path: Path, folder: Path, box: Box | None = None, force: bool = False) -> ImportedLayout:
    data = read_map(path)
    railway = Railway(data, box)
    if not railway.pieces:
        raise refuse(_why_empty(data, box), path)
    tracks = [_track(piece) for piece in railway.pieces]
    turns = list(railway.forbidden_turns())
    layout = TrackGraph(tracks, turns)
    sidings = {piece.id for piece in railway.pieces if "service" in piece.way.tags}
    entry, entry_node, exit_ = sample.sample_ends(layout, sidings)
    files = {
        "instance.yaml": _instance_text(path),
        "tracks.csv": csv_text(
            ("id", "from", "to", "length", "max_speed", "ref"),
            ((t.id, t.from_, t.to, t.length, t.max_speed, t.ref) for t in tracks),
        ),
        "forbidden_turns.csv": csv_text(("a", "b"), turns),
        "nodes.csv": csv_text(("id", "lat", "lon"), ((f"n{n}", *data.points[n]) for n in railway.ends())),
        "occupancy.csv": csv_text(("track", "start", "end", "train"), ()),
        "trains.csv": csv_text(
            ("id", "entry", "entry_node", "exit", "arrival", "max_speed", "length", "max_entry_delay"),
            [("sample", entry, entry_node, exit_, "00:00", sample.SPEED, sample.LENGTH, "30min")],
        ),
    }
    notes = write_folder(folder, files, force, templates=("occupancy.csv", "trains.csv"))
    return ImportedLayout(len(tracks), len(turns), [*_warnings(data, railway), *notes])


def _track(piece: Piece) -> Track:
    tags = piece.way.tags
    ref = tags.get("railway:track_ref") or tags.get("ref", "")
    return Track.model_construct(
        id=piece.id,
        from_=f"n{piece.nodes[0]}",
        to=f"n{piece.nodes[-1]}",
        length=piece.length,
        max_speed=speed_limit(tags),
        ref=" ".join("".join(sign if sign.isprintable() else " " for sign in ref).split()) or None,
    )


def _instance_text(path: Path) -> str:
    heading = (
        f"Layout imported from {path.name}.\n"
        "Map data (c) OpenStreetMap contributors, under the Open Database License.\n"
        "Check the forbidden turns against the signalling plan: they come from angles on the map."
    )
    return yaml_text(
        heading,
        [
            ("kind", "station-route", ""),
            ("name", path.name.partition(".")[0] or "ImportedLayout layout", ""),
            ("time_unit", "s", ""),
            ("horizon", "24:00", ""),
            ("tracks", "tracks.csv", "Ids are those of the OSM ways and nodes."),
            ("forbidden_turns", "forbidden_turns.csv", ""),
            ("nodes", "nodes.csv", ""),
            ("occupancy", "occupancy.csv", "Empty: list here who holds which track when."),
            ("buffer", 0, ""),
            ("trains", "trains.csv", "One synthetic train between two boundaries: replace it with yours."),
        ],
    )


def _why_empty(data: MapData, box: Box | None) -> str:
    if not data.ways:
        remark = f'; the server said "{data.remarks[0]}"' if data.remarks else ""
        return f"has no way tagged railway=rail{remark}"
    points = [data.points[node] for way in data.ways.values() for node in way.nodes if node in data.points]
    if box is None or not points:
        return 'has railway ways but not their nodes; end the Overpass query with "(._;>;); out;"'
    lats, lons = zip(*points, strict=True)
    extent = ",".join(f"{edge:.4f}" for edge in (min(lats), min(lons), max(lats), max(lons)))
    return f"has no track inside --bbox, which is SOUTH,WEST,NORTH,EAST; its railway spans {extent}"


def _warnings(data: MapData, railway: Railway) -> list[str]:
    warnings = [f'the data may be incomplete; the server said "{remark}"' for remark in data.remarks]
    if cut := [way.id for way in data.ways.values() if not all(node in data.points for node in way.nodes)]:
        warnings.append(f"ways are cut where their nodes are not in the file: {len(cut)}, such as {cut[0]}")
    values = (value for piece in railway.pieces for value in speed_values(piece.way.tags))
    if unread := sorted({value for value in values if speed(value) is None} - {"none"}):
        warnings.append(f"these values of maxspeed are not speeds, and set no limit: {', '.join(unread[:5])}")
    if slips := railway.possible_slips():
        warnings.append(
            f"junctions of four tracks that are taken for double slips: {slips}; "
            "for a plain crossing, tag the node railway=railway_crossing or add its forbidden turns"
        )
    return warnings
