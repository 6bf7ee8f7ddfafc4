"""Planning and safety on railways. These names are the whole public API."""

from graphops.api import load, solve, verify
from graphops.core.version import __version__
from graphops.errors import GraphopsError, InputError, SolverError

__all__ = ["GraphopsError", "InputError", "SolverError", "__version__", "load", "solve", "verify"]
