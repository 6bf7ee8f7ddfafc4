"""Reads a table of upgrades, in the instance's form or in that of the US Federal Highway Administration."""

import re
from collections.abc import Iterator, Sequence
from os import PathLike
from typing import NamedTuple

from graphops.errors import InputError, Problem, did_you_mean
from graphops.importers.crossings.inventory import GATES, LIGHTS, PASSIVE, TableNumbers, system_name
from graphops.io.files.cells import column_key
from graphops.io.files.encoding import Guess
from graphops.io.files.limits import refuse
from graphops.io.files.tables import TableFile, read_table

_KNOWN = ("from", "to", "improvement", "cost", "effectiveness")


class UpgradeOffer(NamedTuple):
    """A row of upgrades.csv."""

    installed: str
    to: str
    cost: float | None = None
    effectiveness: float | None = None


def blank_offers(systems: Sequence[str]) -> list[UpgradeOffer]:
    """The steps between the inventory's systems, for the user to price."""
    steps = (PASSIVE, LIGHTS), (PASSIVE, GATES), (LIGHTS, GATES)
    return [UpgradeOffer(*step) for step in steps if step[0] in systems]


def read_offers(
    path: str | PathLike[str], systems: Sequence[str], warnings: list[str], encoding: str | None = None
) -> list[UpgradeOffer]:
    """Read the upgrades that are open to one of the `systems`. Each other row adds to `warnings`."""
    guesses: list[Guess] = []
    table = read_table(path, _KNOWN, encoding, "--encoding", guesses=guesses)
    names, costs, effect = _find_columns(table)
    problems: list[Problem] = []
    rows = list(table.rows(problems))
    warnings += [str(guess.note) for guess in guesses]
    numbers = TableNumbers(cells[index] for _, cells in rows for index in (*costs, effect))

    def read(line: int, cells: Sequence[str], indices: Sequence[int], most: float) -> Iterator[float]:
        for index in indices:
            try:
                number = numbers.read(cells[index])
                if number is None and index == indices[0]:
                    raise ValueError("is not a number")
                if not 0 <= (number or 0) <= most:
                    raise ValueError(f"must be from 0 to {most:g}")
            except ValueError as cause:
                problems.append(Problem(f'"{cells[index]}" {cause}', table.file, line, table.header[index]))
            else:
                if number is not None:
                    yield number

    offers = []
    for line, cells in rows:
        change = [cells[index] for index in names]
        old, *new = change if len(change) > 1 else re.split(r"(?i)\s+to\s+", change[0], maxsplit=1)
        installed = next((s for s in systems if column_key(s) == column_key(system_name(old))), None)
        if installed is None or not any(new):
            why = f'no crossing has "{old}"{did_you_mean(old, systems)}'
            if not any(new):
                why = f'"{old}" is not a change from one system to another, so it may not suit every crossing'
            warnings.append(str(Problem(f"left out: {why}", table.file, line)))
            continue
        ends, shares = list(read(line, cells, costs, 1e30)), list(read(line, cells, [effect], 1))
        if ends and shares:
            offers.append(UpgradeOffer(installed, system_name(new[0]), sum(ends) / len(ends), shares[0]))
    if not (offers or problems):
        listed = ", ".join(f'"{system}"' for system in systems[:10])
        raise refuse(f"no upgrade is open to any crossing; their systems are {listed}", table.file)
    if problems:
        raise InputError(problems)
    if len(costs) > 1:
        warnings.append(f"{table.file}: each cost is taken as the middle of its range")
    return offers


def _find_columns(table: TableFile) -> tuple[list[int], list[int], int]:
    """Find the columns that name the change; the cost, or the ends of its range; and the effectiveness."""
    keys = [column_key(name) for name in table.header]

    def starting(*prefixes: str) -> list[int]:
        places = [[i for i, key in enumerate(keys) if key.startswith(prefix)] for prefix in prefixes]
        return [place[0] for place in places] if all(len(place) == 1 for place in places) else []

    ends = [index for name in ("from", "to") if (index := table.find(name)) is not None]
    names = ends if len(ends) == 2 else starting("improvement")
    costs = [keys.index("cost")] if "cost" in keys else starting("costlow", "costhigh") or starting("cost")
    if not (names and costs and (effect := starting("effectiveness"))):
        message = (
            "expected the columns from, to, cost and effectiveness; "
            "or improvement (as in `A to B`), cost_low, cost_high and effectiveness"
        )
        raise refuse(message, table.file, table.header_line)
    return names, costs, effect[0]
