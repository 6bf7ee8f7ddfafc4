"""Which of a table's first rows is its header."""

from collections.abc import Iterable, Set

from graphops.io.files.cells import column_key
from graphops.io.files.limits import TABLE_COLUMNS

HEADER_SEARCH_ROWS = 50


def find_header(rows: Iterable[list[str]], known: Set[str]) -> tuple[tuple[int, int], int]:
    """The row that names most of the `known` column keys, else the first that is about as full as any.

    Returns how good a header it makes, to compare between separators, and its index.
    """
    named, filled = [], []
    for row in rows:
        cells = [cell for cell in row[:TABLE_COLUMNS] if cell.strip()]
        named.append(len(known & {column_key(cell[:200]) for cell in cells}))
        filled.append(len(cells))
    if not any(filled):
        return (0, 0), 0
    if most := max(named):
        # A title such as "Cargo" can name as many columns as a misspelt header, but fills fewer cells.
        rivals = [index for index, count in enumerate(named) if count == most]
        index = next((index for index in rivals if filled[index] > 1), rivals[0])
        # One name below several rows just as full is a value that happens to be a column's name.
        if most > 1 or sum(count >= filled[index] > 1 for count in filled[:index]) < 3:
            return (most, filled[index]), index
    index = next(index for index, count in enumerate(filled) if 2 * count > max(filled))
    return (0, filled[index]), index
