"""What a kind says about its result. Everything is plain text; each renderer does its own escaping."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from graphops.core.wording import some_ids
from graphops.report.plain import Cell, percent_text
from graphops.schema.result import Optimisation, Result

_MOST_IGNORED = 200

Fact = tuple[str, Cell]
"""A label and its value."""


@dataclass(frozen=True)
class Sheet:
    """A table. Under `--csv` it is written as `<name>.csv`; in a summary `name` is its title."""

    name: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]


@dataclass(frozen=True)
class Summary:
    """The top of a report, and all that a terminal shows."""

    headline: str
    """The answer, in one sentence."""
    facts: Sequence[Fact] = ()
    sheets: Sequence[Sheet] = ()
    """Most telling rows first: a terminal shows only the top of each."""


def proof_facts(result: Result) -> list[Fact]:
    """A plan's objective and, if it is not proven best, the bound and gap."""
    if not (isinstance(result, Optimisation) and result.has_plan):
        return []
    figures: list[Fact] = [("Objective", result.objective)]
    if result.status == "feasible":
        gap = None if result.gap is None else percent_text(result.gap)
        figures += [("Bound", result.bound), ("Gap", gap)]
    return [(label, value) for label, value in figures if value is not None]


def ignored_text(columns: Mapping[str, Sequence[str]]) -> str:
    """The ignored `columns` of each table, on one line."""
    return "; ".join(f"{some_ids(names, _MOST_IGNORED)} in {table}" for table, names in columns.items())


def with_shared_facts(result: Result, summary: Summary) -> Summary:
    """The summary, led by the `proof_facts` that it does not state itself, and closed by what was ignored."""
    stated = {label for label, _ in summary.facts}
    facts = [*(fact for fact in proof_facts(result) if fact[0] not in stated), *summary.facts]
    if result.run and result.run.ignored_columns:
        facts.append(("Ignored columns", ignored_text(result.run.ignored_columns)))
    return replace(summary, facts=facts)
