import errno
import os
import stat
import threading

import pytest

from graphops.errors import InputError
from graphops.io.files.atomic import check_writable, replacing, write_text


def test_a_full_disk_leaves_the_old_file_and_no_scratch(tmp_path):
    (path := tmp_path / "plan.json").write_text("old")
    with (
        pytest.raises(InputError, match=r"plan\.json: cannot be written: No space"),
        replacing(path) as scratch,
    ):
        scratch.write_text("ne")
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    assert {each.name: each.read_text() for each in tmp_path.iterdir()} == {"plan.json": "old"}


def test_a_link_is_followed_and_permissions_are_kept(tmp_path):
    (real := tmp_path / "real.json").write_text("old")
    real.chmod(0o640)
    (link := tmp_path / "latest.json").symlink_to(real.name)
    write_text(link, "new")
    assert (link.is_symlink(), real.read_text(), stat.S_IMODE(real.stat().st_mode)) == (True, "new", 0o640)


def test_a_new_file_has_the_usual_permissions_and_may_have_a_long_name(tmp_path):
    (tmp_path / "usual").touch()
    write_text(path := tmp_path / ("x" * 250), "new")
    assert path.stat().st_mode == (tmp_path / "usual").stat().st_mode


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    check_writable(pipe)
    writer = threading.Thread(target=write_text, args=(pipe, "through"))
    writer.start()
    assert pipe.read_text() == "through"
    writer.join()
    assert pipe.is_fifo()


def test_a_loop_of_links_is_refused(tmp_path):
    (tmp_path / "loop").symlink_to("loop")
    with pytest.raises(InputError, match="symbolic links"):
        check_writable(tmp_path / "loop")


@pytest.mark.skipif(os.geteuid() == 0, reason="root may write anywhere")
@pytest.mark.parametrize("locked", ["out", "out/plan.json"])
def test_what_is_read_only_is_refused(tmp_path, locked):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/plan.json").touch()
    (tmp_path / locked).chmod(0o555)
    with pytest.raises(InputError, match="cannot be written"):
        check_writable(tmp_path / "out/plan.json")
