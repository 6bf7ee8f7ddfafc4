"""The checker behind `verify`. It is written from the rules, and shares only the schema with the solvers."""

from graphops.kinds.network.check.guarantee import remarks
from graphops.kinds.network.check.verdict import verify
from graphops.kinds.network.check.window import verify_window

__all__ = ["remarks", "verify", "verify_window"]
