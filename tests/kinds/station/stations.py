"""Stations small enough to work out by hand. At 36 km/h a train runs 100 m in 10 s."""


def tracks(text):
    """`A:u-v:100 B:v-w:50` is two tracks, with their nodes and lengths."""
    rows = (word.replace("-", ":").split(":") for word in text.split())
    return [{"id": name, "from": a, "to": b, "length": float(length)} for name, a, b, length in rows]


def held(track, start, end, train="P"):
    return {"track": track, "start": start, "end": end, "train": train}


def station(layout="W:a-b:100 P1:b-c:100 P2:b-c:200 E:c-d:100", turns="P1/P2", occupancy=(), **train):
    return {
        "kind": "station-route",
        "time_unit": "s",
        "horizon": 1000,
        "tracks": tracks(layout),
        "forbidden_turns": [dict(zip("ab", pair.split("/"), strict=True)) for pair in turns.split()],
        "occupancy": list(occupancy),
        "trains": [{"id": "F", "entry": "W", "exit": "E", "arrival": 0, "max_speed": 36} | train],
    }


def works(occupancy, **window):
    return {
        "kind": "station-window",
        "horizon": 100,
        "occupancy": list(occupancy),
        "window": {"close": ["A"]} | window,
    }


def route_of(result, train=0):
    return [step["track"] for step in result["trains"][train]["route"]]
