"""The cargo table that goes with an imported timetable."""

from collections.abc import Mapping

from graphops.errors import InputError, Problem
from graphops.files.csv_writer import csv_text
from graphops.files.limits import read_bytes
from graphops.files.tables import TableFile, read_table, split_sheet
from graphops.importers.gtfs.stations import Stations
from graphops.loading import load_instance

_COLUMNS = ("id", "origin", "destination", "ready", "weight", "max_wait", "max_transit")
EMPTY_CARGO: Mapping[str, str | bytes] = {"cargo.csv": csv_text(_COLUMNS, ())}


def prepare_cargo(
    path: str, stations: Stations, settings: Mapping[str, str]
) -> tuple[str, Mapping[str, str | bytes]]:
    """Check the user's table. Returns what the instance calls it, and the file to write.

    The file is copied as it is, unless it names stops that became part of another node.
    """
    table = read_table(
        path, _COLUMNS, settings.get("encoding"), "--encoding windows-1250 (or whichever it is)"
    )
    places = [{"id": stop} for stop in dict.fromkeys([*stations.nodes, *stations.node_of])]
    try:
        load_instance({"kind": "schedule", "legs": [], "nodes": places, "cargo": path, **settings})
    except InputError as error:
        raise InputError(map(_for_import, error.problems)) from None
    if (renamed := _with_node_ids(table, stations.node_of)) is not None:
        return "cargo.csv", {"cargo.csv": renamed}
    file, sheet = split_sheet(path)
    name = "cargo.csv" if table.separator else "cargo.xlsx"
    return f"{name}#{sheet}" if sheet else name, {name: read_bytes(file)}


def _for_import(problem: Problem) -> Problem:
    """The same problem in the terms of the command line, since there is no instance to edit yet."""
    message = problem.message.replace("is on no leg", "is not a stop_id of the feed")
    for instance_words, option_words in (
        ("in the instance, set", "give"),
        ("`decimal: ", "`--decimal "),
        ("`date_order: ", "`--date-order "),
    ):
        message = message.replace(instance_words, option_words)
    return Problem(message, problem.file, problem.line, problem.column)


def _with_node_ids(table: TableFile, node_of: Mapping[str, str]) -> str | None:
    """The table with each platform or merged station replaced by its node; None if it names none."""
    origin, destination, route = (table.find(name) for name in ("origin", "destination", "route"))
    if origin is None or destination is None:
        return None
    rows, problems, changed = [], [], False
    for line, cells in table.rows():
        row = list(cells)
        for at in (origin, destination):
            row[at] = node_of.get(row[at], row[at])
        if route is not None:
            stops = [stop.strip() for stop in row[route].split(">")]
            if (nodes := [node_of.get(stop, stop) for stop in stops]) != stops:
                row[route] = ">".join(dict.fromkeys(nodes))
        if row[origin] == row[destination]:
            message = (
                f'"{cells[destination]}" and its origin, "{cells[origin]}", are one node, "{row[origin]}"'
            )
            problems.append(Problem(message, table.file, line, "destination"))
        changed |= row != cells
        rows.append(row)
    if problems:
        raise InputError(problems)
    return csv_text(table.header, rows, table.separator or ",") if changed else None
