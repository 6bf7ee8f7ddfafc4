"""The checker behind `verify`. It is written from the rules, and shares only the schema with the solvers."""

from graphops.network.rules.guarantee import remarks
from graphops.network.rules.verdict import verify
from graphops.network.rules.window import verify_window

__all__ = ["remarks", "verify", "verify_window"]
