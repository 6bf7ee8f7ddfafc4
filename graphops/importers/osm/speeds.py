"""Speed limits as a map writes them."""

import re
from collections.abc import Mapping, Sequence

WAY_KEYS = ("maxspeed", "maxspeed:forward", "maxspeed:backward")
DIVERGING, STRAIGHT = "railway:maxspeed:diverging", "railway:maxspeed:straight"
_SPEED = re.compile(r"(\d{1,4}(?:[.,]\d+)?) *(mph|km/?h|kph)?", re.IGNORECASE)
_KM_PER_MILE = 1.609344


def speed_values(tags: Mapping[str, str], keys: Sequence[str] = WAY_KEYS) -> list[str]:
    """Every value of these tags, as written."""
    values = (value.strip() for key in keys for value in re.split("[;|]", tags.get(key, "")))
    return [value for value in values if value]


def speed(value: str) -> float | None:
    """In km/h; None for a word such as `signals`."""
    if not (match := _SPEED.fullmatch(value)):
        return None
    factor = _KM_PER_MILE if (match[2] or "").lower() == "mph" else 1.0
    return round(float(match[1].replace(",", ".")) * factor, 2) or None


def speed_limit(tags: Mapping[str, str], keys: Sequence[str] = WAY_KEYS) -> float | None:
    """The lowest that is given, since a track has one limit for all trains and both ways."""
    return min(filter(None, map(speed, speed_values(tags, keys))), default=None)
