"""Both methods against trying every window."""

import pytest

import graphops
from tests.station import brute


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
