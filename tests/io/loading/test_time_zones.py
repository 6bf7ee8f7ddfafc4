"""The clocks of Berlin went back at 03:00 on 2026-10-25, and forward at 02:00 on 2026-03-29."""

import pytest

from graphops import InputError, load


def ready_at(ready, start="2026-10-24", timezone="Europe/Berlin"):
    lot = {"id": "x", "origin": "A", "destination": "B", "ready": ready, "weight": 1}
    keys = {"start": start, "timezone": timezone, "nodes": [{"id": "A"}, {"id": "B"}], "cargo": [lot]}
    return load({"kind": "schedule", "horizon": "3d", "legs": [], **keys})


@pytest.mark.parametrize(
    ("ready", "hours"),
    [
        ("2026-10-24 08:30", 8.5),
        ("2026-10-25 08:30", 33.5),
        ("2026-10-25 02:30+02:00", 26.5),
        ("2026-10-25 02:30+01:00", 27.5),
    ],
)
def test_times_are_elapsed_and_shown_as_the_clocks_were(ready, hours):
    instance = ready_at(ready)
    assert instance.cargo[0].ready == 60 * hours
    assert instance.clock(60 * hours) == ready


@pytest.mark.parametrize(
    ("keys", "error"),
    [
        ({"ready": "2026-10-25 02:30"}, r"comes twice.*02:30\+02:00 or 2026-10-25 02:30\+01:00"),
        ({"ready": 0, "start": "2026-03-29 02:30"}, "start: .* is skipped"),
        ({"ready": 0, "timezone": "../Berlin"}, "not a known time zone"),
    ],
)
def test_what_the_clocks_do_not_settle_is_an_error(keys, error):
    with pytest.raises(InputError, match=error):
        ready_at(**keys)
