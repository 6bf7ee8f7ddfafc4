"""The parts that a kind supplies, each as a protocol. `Kind` says where they are.

A kind's own functions take its own subclasses of Instance and Result; the table of kinds pairs them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    from pyomo.core import ConcreteModel

    from graphops.core.control import Control
    from graphops.report.content import Sheet, Summary
    from graphops.report.html.blocks import PageSection
    from graphops.schema.instance import Instance
    from graphops.schema.result import Result, Verdict


class SolveRole(Protocol):
    """Solves with the options in `instance.solve`."""

    def __call__(self, instance: Instance, control: Control, /) -> Result: ...


class DeclinesRole(Protocol):
    """Raises an InputError for all that solving with `instance.solve` would refuse. It must be quick."""

    def __call__(self, instance: Instance, /) -> None: ...


class VerifyRole(Protocol):
    """Checks a result, as JSON, against every rule. It shares only the schema with the methods."""

    def __call__(self, instance: Instance, result: Mapping[str, Any], /) -> Verdict: ...


class RecastRole(Protocol):
    """Gives the instance that a result of this kind answers, where flags added to the one on disk."""

    def __call__(self, instance: Instance, result: Mapping[str, Any], /) -> Instance: ...


class ModelRole(Protocol):
    """Builds the MILP that `bench` gives to solvers."""

    def __call__(self, instance: Instance, /) -> ConcreteModel: ...


class RemarksRole(Protocol):
    """Gives sentences for `validate` to add."""

    def __call__(self, instance: Instance, /) -> Iterable[str]: ...


class RelocateRole(Protocol):
    """Points an instance that reads files while it is solved at their copies on another machine."""

    def __call__(self, instance: Instance, moved: Callable[[str | Path], str], /) -> Instance: ...


class PresenterRole(Protocol):
    """A module that puts a result into words and tables."""

    def summary(self, instance: Instance, result: Result, /) -> Summary:
        """What the terminal shows."""

    def tables(self, instance: Instance, result: Result, /) -> list[Sheet]:
        """What `--csv` writes."""


class PicturesRole(Protocol):
    """A module that draws a kind's part of the HTML report."""

    def sections(self, instance: Instance, result: Result, summary: Summary, /) -> list[PageSection]:
        """What follows the summary on the page."""
