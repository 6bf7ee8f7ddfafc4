import json


def test_a_national_timetable_is_planned_within_a_proven_gap(public_data, graphops_cli, tmp_path):
    feed = public_data / "gtfs-romania"
    cargo = ("--capacity", 30, "--cargo", feed / "synthetic-cargo.csv")
    assert (
        graphops_cli(
            "import", "gtfs", feed, "--date", "2026-03-11", *cargo, "-o", "ro", cwd=tmp_path
        ).returncode
        == 0
    )
    # The gap ends this run, not the clock.
    planned = graphops_cli(
        "schedule", "ro", "--gap", 0.05, "--time-limit", 280, "-o", "ro.json", cwd=tmp_path
    )
    assert planned.returncode == 0, planned.stderr
    result = json.loads((tmp_path / "ro.json").read_text(encoding="utf-8"))
    assert result["refused"] == 0
    assert result["gap"] <= 0.05
    assert sum(cargo["status"] == "delivered" for cargo in result["cargo"]) > 1000
    assert graphops_cli("verify", "ro", "ro.json", "--strict", cwd=tmp_path).returncode == 0
