"""Both methods against trying every window."""

import pytest

import graphops
from tests.kinds.station import brute


@pytest.mark.parametrize(("method", "seeds"), [("auto", 600), ("milp", 60)])
def test_window_and_alternatives(method, seeds):
    impossible = 0
    for seed in range(seeds):
        works = brute.random_works(seed)
        expected = brute.ranked_windows(works)
        result = graphops.solve(works, method=method, alternatives=40)
        assert result["status"] == ("optimal" if expected else "infeasible"), seed
        found = [{"objective": result["objective"], **result["window"]}] if expected else []
        found += result["alternatives"]
        assert [(each["objective"], each["start"], each["end"]) for each in found] == expected, seed
        assert result["warnings"] == [], seed
        impossible += not expected
    assert 0 < impossible < seeds / 3


@pytest.mark.parametrize("method", ["auto", "milp"])
def test_no_false_proof_with_times_far_apart(method):
    for seed in range(81, 108, 2):
        works, late = brute.random_works(seed), 10**12
        window, buffer = works["window"], works["buffer"]
        occupancy = [
            row | {"start": row["start"] + late, "end": row["end"] + late} for row in works["occupancy"]
        ]
        # Many trains hold the tracks until the window may start, so nothing is gained before it.
        before = {"start": 0, "end": late + window["earliest"] - buffer}
        walled = occupancy + [before | {"track": "A"}] * 20
        far = works | {
            "horizon": late + 40,
            "window": window | {"earliest": 0, "latest": late + window["latest"]},
        }
        if window["objective"] != "fewest-occupations":
            expected = [each[0] for each in brute.ranked_windows(works)[:1]] or [None]
            result = graphops.solve(far | {"occupancy": walled}, method=method)
            assert [result["objective"]] == expected, seed
