"""Planning and safety on railways. These names are the whole public API."""

from graphops.api import load, solve, verify
from graphops.errors import GraphopsError, InputError, SolverError
from graphops.version import __version__

__all__ = ["GraphopsError", "InputError", "SolverError", "__version__", "load", "solve", "verify"]
