"""Phrases that messages and summaries share."""

from collections.abc import Iterable, Sequence


def some_of(items: Iterable[str], most: int = 5, separator: str = ", ") -> str:
    """A list short enough for a message: the first `most` items, then `and 7 more`."""
    listed = list(items)
    return separator.join(listed[:most]) + (f" and {len(listed) - most:,} more" if len(listed) > most else "")


def some_ids(ids: Iterable[str], most: int = 5) -> str:
    """Like `some_of`, with each item in quotes, as messages show ids."""
    return some_of((f'"{each}"' for each in ids), most)


def some_lines(lines: Sequence[str], most: int, where_else: str) -> list[str]:
    """The first `most` lines, and one that counts the rest and ends with `where_else` they can be seen."""
    rest = [f"and {len(lines) - most:,} more{where_else}"] if len(lines) > most else []
    return [*lines[:most], *rest]


def tidy(total: float) -> float:
    """A sum without its last digits, which are only the noise of adding in binary."""
    return float(f"{total:.13g}")
