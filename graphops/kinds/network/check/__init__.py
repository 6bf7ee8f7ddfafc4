"""The checker behind `verify`. It is written from the rules, and shares only the schema with the methods.

`plan` reads a result, and `audit` holds it against `rules` (one lot), `loads` (all lots on a leg) and `past`
(a re-plan), on the `timetable` as the events leave it. `figures` and `reasons` judge what else it states.
"""

from graphops.kinds.network.check.verdict import remarks, verify

__all__ = ["remarks", "verify"]
