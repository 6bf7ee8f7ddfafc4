"""Made-up railways whose true lines are known, written as GTFS feeds."""

import math
import random
from dataclasses import dataclass, field
from itertools import combinations, pairwise

import networkx as nx

from graphops.io.files.csv_writer import csv_text


@dataclass
class Railway:
    rng: random.Random
    places: dict = field(default_factory=dict)
    track: nx.Graph = field(default_factory=nx.Graph)
    trips: list = field(default_factory=list)

    def line(self, a, b, spacing, bend, speed):
        """Lay a winding line with halts about `spacing` km apart, or none, and return its stations."""
        (ax, ay), (bx, by), rng = self.places[a], self.places[b], self.rng
        count = max(round(math.dist((ax, ay), (bx, by)) / spacing), 1)
        marks = [0, *((k + rng.uniform(-0.3, 0.3)) / count for k in range(1, count)), 1]
        waves, swing = rng.choice((2, 3, 5)), rng.uniform(0.005, 0.025)

        def point(t):
            aside = bend * math.sin(math.pi * t) + swing * math.sin(waves * math.pi * t)
            return ax + t * (bx - ax) - aside * (by - ay), ay + t * (by - ay) + aside * (bx - ax)

        stations = [a, *(f"h{len(self.places) + k}" for k in range(count - 1)), b]
        self.places |= {station: point(t) for station, t in zip(stations[1:-1], marks[1:-1], strict=True)}
        for (u, v), (s, t) in zip(pairwise(stations), pairwise(marks), strict=True):
            steps = 4 if count > 1 else 40
            course = [point(s + (t - s) * k / steps) for k in range(steps + 1)]
            km = sum(map(math.dist, course, course[1:]))
            self.track.add_edge(
                u, v, km=km, speed=speed, hours=km / speed, course={u: course, v: course[::-1]}
            )
        return stations

    def service(self, route, path, calls, speed):
        """One train each way over the path, calling at its ends and at `calls`."""
        for way in (path, path[::-1]):
            self.trips.append((route, way, {way[0], way[-1], *calls}, speed))

    def write(self, folder, shapes):
        """Write the feed, and return the true `via` of each leg."""
        stop_times, points, truth = [], [], {}
        for trip, (_, way, calls, speed) in enumerate(self.trips):
            minutes, passed, sequence = self.rng.randrange(60, 300), [], 1
            stop_times.append((trip, 1, way[0], _clock(minutes), _clock(minutes)))
            for u, v in pairwise(way):
                section = self.track[u][v]
                minutes += 60 * section["km"] / min(speed, section["speed"]) * self.rng.uniform(1.03, 1.15)
                points += [(trip, len(points) + k, *_degrees(p)) for k, p in enumerate(section["course"][u])]
                if v not in calls:
                    passed.append(v)
                    continue
                truth[f"{trip}_{sequence}"], passed, sequence = tuple(passed), [], sequence + 1
                minutes += 0.4 + min(speed, section["speed"]) / 120
                stop_times.append((trip, sequence, v, _clock(minutes), _clock(minutes := minutes + 0.6)))
        scatter = lambda point: [axis + self.rng.gauss(0, 0.03) for axis in point]  # noqa: E731
        tables = {
            "routes": ("route_id route_type", [(route, 2) for route in {trip[0]: 0 for trip in self.trips}]),
            "trips": (
                "route_id service_id trip_id shape_id",
                [(t[0], "S", k, k) for k, t in enumerate(self.trips)],
            ),
            "calendar_dates": ("service_id date exception_type", [("S", 20260311, 1)]),
            "stops": (
                "stop_id stop_lat stop_lon",
                [(s, *_degrees(scatter(p))) for s, p in self.places.items()],
            ),
            "stop_times": ("trip_id stop_sequence stop_id arrival_time departure_time", stop_times),
            "shapes": ("shape_id shape_pt_sequence shape_pt_lat shape_pt_lon", points if shapes else []),
        }
        folder.mkdir()
        for name, (header, rows) in tables.items():
            (folder / f"{name}.txt").write_text(csv_text(header.split(), rows))
        return truth


def _clock(minutes):
    return f"{round(minutes) // 60}:{round(minutes) % 60:02}:00"


def _degrees(point):
    lat = 48 + point[1] / 111.2
    return round(lat, 6), round(10 + point[0] / 111.2 / math.cos(math.radians(lat)), 6)


def long_distance(seed, cities=8):
    """A mesh of main and rural lines, intercity trains over the quickest ways, and two high-speed lines."""
    railway, rng = Railway(rng := random.Random(seed)), rng
    places, side = railway.places, 110 * math.sqrt(cities)
    while len(places) < cities:
        point = rng.uniform(0, side), rng.uniform(0, side)
        if all(math.dist(point, other) > 55 for other in places.values()):
            places[f"City{len(places)}"] = point
    names, links = list(places), []
    for a, b in combinations(names, 2):
        across = math.dist(places[a], places[b]) ** 2
        others = (places[c] for c in names if c not in (a, b))
        if all(math.dist(places[a], c) ** 2 + math.dist(places[b], c) ** 2 > across for c in others):
            links.append((a, b))
            line = railway.line(a, b, rng.uniform(6, 14), rng.uniform(-0.1, 0.1), rng.choice((80, 120, 160)))
            railway.service(f"RB{a}{b}", line, line, 120)
            railway.service(f"RE{a}{b}", line, rng.sample(line, len(line) // 3), 140)
    for number in range(cities):
        path = nx.dijkstra_path(railway.track, *rng.sample(names, 2), "hours")
        railway.service(f"IC{number}", path, [city for city in names if rng.random() < 0.7], 160)
    for a, b in rng.sample(links, 2):
        railway.service(f"HS{a}{b}", railway.line(a, b, 1000, rng.choice((-0.16, 0.16)), 300), (), 300)
        beyond = nx.dijkstra_path(
            railway.track, a, rng.choice([c for c in names if c not in (a, b)]), "hours"
        )
        railway.service(f"Through{a}{b}", beyond, (), 300)
    return railway


def suburban(seed, arms=5):
    """Radial lines with express and skip-stop trains, a ring, and a second line beside one of them."""
    railway, rng = Railway(rng := random.Random(seed)), rng
    places = railway.places
    places["Centre"], lines = (0.0, 0.0), []
    for arm in range(arms):
        angle, ring = 2 * math.pi * (arm + rng.uniform(-0.15, 0.15)) / arms, rng.uniform(8, 11)
        for name, km in ((f"Ring{arm}", ring), (f"End{arm}", ring + rng.uniform(15, 30))):
            places[name] = km * math.cos(angle), km * math.sin(angle)
        inner = railway.line("Centre", f"Ring{arm}", 1.5, rng.uniform(-0.05, 0.05), 80)
        lines.append(
            line := inner + railway.line(f"Ring{arm}", f"End{arm}", 3, rng.uniform(-0.05, 0.05), 120)[1:]
        )
        railway.service(f"S{arm}", line, line, 100)
        railway.service(f"S{arm}", line, [*line[::2], inner[-1]], 100)
        railway.service(f"X{arm}", line, [inner[-1], line[-3]], 120)
    circle = ["Ring0"]
    for arm in range(arms):
        circle += railway.line(f"Ring{arm}", f"Ring{(arm + 1) % arms}", 2, -0.15, 80)[1:]
    railway.service("Circle", circle, circle, 80)
    beside = railway.line("Ring0", "End0", 3, rng.choice((-0.2, 0.2)), 100)
    railway.service("P", beside, beside, 100)
    railway.service("P", beside, [beside[len(beside) // 2]], 100)
    railway.service("Cross", lines[1][::-1] + lines[3][1:], ["Centre"], 120)
    return railway
