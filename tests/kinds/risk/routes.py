"""Small random routes, and their risk in exact fractions."""

import random
from fractions import Fraction

SPEEDS = (30, 45, 60, 90)


def tiny_route(seed, scale, sections=5):
    """Risk need not rise with speed, and some sections have limits or no hazard."""
    draw = random.Random(seed)
    rows, hazards = [], []
    for number in range(sections):
        limits = draw.choice([{}, {}, {"max_speed": 60}, {"min_speed": 45}])
        rows.append({"id": f"S{number}", "length": 500 * draw.randint(1, 12), "speed": 60, **limits})
        for event in draw.sample("ab", draw.choice([1, 2, 2, 0] if number else [2])):
            for speed in SPEEDS:
                figures = {
                    "probability": scale * draw.uniform(0.3, 1) * speed / 90,
                    "damage": draw.randint(1, 999),
                }
                hazards.append({"event": event, "section": f"S{number}", "speed": speed, **figures})
    return {"kind": "route-risk", "sections": rows, "hazards": hazards}


def exact_profiles(route):
    """(minutes, R1, R2) of every allowed profile, by Theorem 4.1."""
    profiles = {(): (Fraction(0), Fraction(1), Fraction(0))}
    for section in route["sections"]:
        longer = {}
        for speed in SPEEDS:
            if section.get("min_speed", 0) <= speed <= section.get("max_speed", 999):
                here = [h for h in route["hazards"] if (h["section"], h["speed"]) == (section["id"], speed)]
                total = sum(Fraction(h["probability"]) for h in here)
                loss = sum(Fraction(h["probability"]) * Fraction(h["damage"]) for h in here)
                minutes = Fraction(60 * section["length"], 1000 * speed)
                for speeds, (time, alive, damage) in profiles.items():
                    longer[*speeds, speed] = (time + minutes, alive * (1 - total), damage + alive * loss)
        profiles = longer
    return {speeds: (time, 1 - alive, damage) for speeds, (time, alive, damage) in profiles.items()}
