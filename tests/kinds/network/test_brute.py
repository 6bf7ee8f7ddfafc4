"""The exhaustive search that other tests lean on must itself give the known answers."""

import json

import pytest

from tests.kinds.network.brute import best
from tests.paths import CASES

FOLDERS = sorted(
    path for kind in ("schedule", "network-window", "orders", "replan") for path in CASES.glob(f"{kind}/*")
)


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: f"{folder.parent.name}/{folder.name}")
def test_exhaustive_search_gives_the_expected_answer(folder):
    expected = json.loads((folder / "expected.json").read_text())
    assert best(folder) == (
        expected.get("shortfall", expected.get("refused")),
        pytest.approx(expected["objective"]),
    )
