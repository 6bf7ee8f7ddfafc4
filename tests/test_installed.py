"""A wheel, run outside the checkout by someone who cannot write to the package."""

import json
import os
import subprocess
import sys
import zipfile

from hatchling.builders.wheel import WheelBuilder

from tests.paths import ROOT


def test_the_first_run_from_a_read_only_wheel_says_that_it_compiles_and_the_second_does_not(tmp_path):
    [wheel] = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    site = tmp_path / "site"
    zipfile.ZipFile(wheel).extractall(site)
    # Permissions do not bind root, but nobody can make a folder where a file stands.
    for folder in {source.parent for source in site.rglob("*.py")}:
        (folder / "__pycache__").touch()
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment |= {"PYTHONPATH": str(site), "XDG_CACHE_HOME": str(tmp_path / "cache")}

    def graphops(*arguments):
        command = [sys.executable, "-m", "graphops", *arguments]
        return subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=True
        )

    graphops("example", "schedule", "x")
    first, second = graphops("schedule", "x", "--time-limit", "1"), graphops("schedule", "x")
    assert "compiling" in first.stderr
    assert any(cargo["status"] == "delivered" for cargo in json.loads(first.stdout)["cargo"])
    assert second.stderr == ""
    assert json.loads(second.stdout)["status"] == "optimal"
    assert any((tmp_path / "cache").rglob("*.nbi"))
