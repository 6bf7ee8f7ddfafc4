"""The numbers of a table, read with the decimal mark that the table itself shows."""

from collections.abc import Iterable
from contextlib import suppress

from graphops.schema.notation import Reading, parse_number

_NOT_GIVEN = {"", "-", "–", "—", "n/a", "na", "nan", "null", "unknown"}


def is_given(cell: str) -> bool:
    """Whether a cell holds a value, and not a mark for none."""
    return cell.casefold() not in _NOT_GIVEN


class TableNumbers:
    """Reads `1,234` as the table's other numbers are written."""

    def __init__(self, cells: Iterable[str]) -> None:
        trial = Reading()
        for cell in set(cells):
            with suppress(ValueError):
                parse_number(cell.removesuffix("%").strip(), trial)
        mark = min(trial.shown) if len(trial.shown) == 1 else None
        self._reading = Reading(decimal=mark, trust_point=mark != "comma")

    def read(self, cell: str) -> float | None:
        """None for a cell that is not given. Raises ValueError, with the cause."""
        if not is_given(cell):
            return None
        try:
            number = parse_number(cell.removesuffix("%").strip(), self._reading)
        except ValueError as error:
            doubt = "is ambiguous; write it with no thousands separator, or with more decimals"
            raise ValueError(doubt if "ambiguous" in str(error) else "is not a number") from None
        return float(f"{number / 100:.15g}") if cell.endswith("%") else number
