"""Telling a factor from a column of numbers with a slip in it."""

import math
from collections.abc import Iterator, Sequence

from graphops.schema.instance import Instance
from graphops.schema.terms import Term, column_name
from graphops.stats.columns import Columns, as_number, is_text, missing


def check_factors(instance: Instance, table: str, terms: Sequence[Term], columns: Columns) -> Iterator[str]:
    """One slip turns a column of numbers into a factor. That is refused where sure, else warned of."""
    for part in (part for term in terms for part in term.parts if part.function != "factor"):
        values = columns[part.column]
        if not is_text(values):
            continue
        distinct = set(values[~missing(values)])
        words = {cell for cell in distinct if math.isnan(as_number(cell))}
        numbers = len(distinct) - len(words)
        if part.needs_numbers or (numbers > 12 and numbers > 2 * len(words)):
            row = next((index for index, cell in enumerate(values) if cell in words), 0)
            extra = getattr(instance, table)[row].model_extra or {}
            header = next((name for name in extra if column_name(name) == part.column), part.column)
            hint = "" if part.needs_numbers else f"; leave the cell empty, or use factor({part.text})"
            message = f'"{values[row]}" is not a number, which the term {part.text} needs{hint}'
            raise instance.error((table, row, header), message)
        if numbers and words:
            yield f'{part.text} is fitted as a factor, since "{min(words)}" stands among its numbers'
        spellings: dict[str, str] = {}
        for word in sorted(words):
            if (other := spellings.setdefault(word.casefold().rstrip("."), word)) != word:
                yield f'{part.text} has both "{other}" and "{word}", which are fitted as different levels'
