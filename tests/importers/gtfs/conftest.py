import zipfile
from pathlib import Path

import pytest

from graphops import load
from graphops.importers.gtfs import Request, import_gtfs
from tests.importers.gtfs.small_feed import FEED, SIMPLE, WEDNESDAY

FEEDS = Path(__file__).parent / "feeds"


@pytest.fixture
def run(tmp_path):
    """Imports the small feed, with any of its files replaced."""

    def imported(stop_times=SIMPLE, day=WEDNESDAY, files=None, loads=True, **options):
        with zipfile.ZipFile(tmp_path / "feed.zip", "w") as archive:
            archive.writestr("__MACOSX/gtfs/._stop_times.txt", "junk")
            for name, text in (FEED | {"stop_times": stop_times} | (files or {})).items():
                if text is not None:
                    archive.writestr(f"gtfs/{name}.txt", text)
        done = import_gtfs(Request(tmp_path / "feed.zip", day, tmp_path / "out", 30, **options))
        return load(tmp_path / "out") if loads else None, done.warnings

    return imported


@pytest.fixture
def stored(tmp_path):
    def imported(name, day=WEDNESDAY, **options):
        lots = [str(path) for path in (FEEDS / name).glob("lots.*")]
        done = import_gtfs(Request(FEEDS / name / "feed", day, tmp_path, 30, **{"cargo": lots} | options))
        return load(tmp_path), "\n".join(done.warnings)

    return imported
