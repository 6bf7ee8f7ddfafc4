"""A small line with a through train, a connection and two later trains, and a plan on it."""

LEGS = [
    # id, from, to, depart, arrive, trip
    ("1a", "A", "B", 10, 20, "1"),
    ("1b", "B", "C", 25, 40, "1"),
    ("2a", "C", "D", 50, 60, "2"),
    ("3a", "A", "B", 45, 55, "3"),
    ("3b", "B", "C", 60, 75, "3"),
    ("4a", "C", "D", 90, 100, "4"),
]
OLD = {"X": ["1a", "1b", "2a"], "Y": ["3a", "3b"]}


def line(x=None, y=None, legs=None, **keys):
    """`x`, `y` and `legs` (by id) change the columns of single rows."""
    columns = ("id", "from", "to", "depart", "arrive", "trip")
    rows = [dict(zip(columns, leg, strict=True)) | {"capacity": 10} for leg in LEGS]
    return {
        "kind": "schedule",
        "version": 2,
        "horizon": 200,
        "min_dwell": 5,
        "legs": [row | (legs or {}).get(row["id"], {}) for row in rows],
        "cargo": [
            {"id": "X", "origin": "A", "destination": "D", "ready": 0, "weight": 6, **(x or {})},
            {"id": "Y", "origin": "A", "destination": "C", "ready": 30, "weight": 4, **(y or {})},
        ],
        **keys,
    }


def plan(**itineraries):
    """The old plan, with other legs for the lots named."""
    return {"cargo": [{"id": lot, "legs": legs} for lot, legs in (OLD | itineraries).items()]}


def replan(now, *events, x=None, y=None, legs=None, **settings):
    return line(x, y, legs, replan={"plan": plan(), "now": now, "events": list(events), **settings})


def lot(result, name):
    return next(each for each in result["cargo"] if each["id"] == name)
