import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _state_outside_home(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GRAPHOPS_STATE_DIR", str(tmp_path_factory.mktemp("state")))
        yield


@pytest.fixture(scope="session")
def public_data():
    """The folder of public data sets, which are not part of the project."""
    folder = os.environ.get("GRAPHOPS_PUBLIC_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("GRAPHOPS_PUBLIC_DATA does not name a folder of public data")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def graphops_cli():
    """Run the command in a fresh process, as a user would."""

    def run(*arguments, **keywords):
        command = [sys.executable, "-m", "graphops", *map(str, arguments)]
        return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=300, **keywords)

    return run
