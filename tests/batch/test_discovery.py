from pathlib import Path

import pytest

from graphops.batch.discovery import discover
from graphops.errors import InputError


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def names(instances, *roots):
    for folder in map(Path, instances):
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "instance.yaml").touch()
    return [entry.name for entry in discover([Path(root) for root in roots])]


@pytest.mark.parametrize(
    ("instances", "roots", "expected"),
    [
        (["a/y", "a/x", "a/x/deep"], ["a"], ["x", "x/deep", "y"]),
        (["a"], ["a"], ["."]),
        (["a"], ["a/instance.yaml"], ["."]),
        (["a/x", "b/y"], ["a", "b"], ["x", "y"]),
        (["a/x", "b/x"], ["a", "b"], ["a/x", "b/x"]),
        (["a", "b"], ["a", "b"], ["a", "b"]),
        (["a/x", "b"], ["a", "b"], ["x", "b"]),
        (["a/b", "b"], ["a", "b"], ["a/b", "b"]),
        (["mon/in/x", "tue/in/x"], ["mon/in", "tue/in"], ["mon/in/x", "tue/in/x"]),
        (["a/x"], ["a", "a/x", "a/../a"], ["x"]),
        (["a/x", "a/.git/y"], ["a"], ["x"]),
    ],
)
def test_each_instance_gets_one_name_of_its_own(instances, roots, expected):
    assert names(instances, *roots) == expected


def test_links_are_followed_once_and_never_round_a_loop():
    names(["a/real", "elsewhere"], "a")
    Path("a/alias").symlink_to("real")
    Path("a/real/loop").symlink_to("..")
    Path("a/out").symlink_to("../elsewhere")
    assert names([], "a") == ["out", "real"]


def test_virtual_environments_are_left_out():
    names(["x", "venv/lib/graphops/instances/starter"], ".")
    Path("venv/pyvenv.cfg").touch()
    assert names([], ".") == ["x"]


@pytest.mark.parametrize(("root", "complaint"), [(".", "has no instance.yaml"), ("typo", "is not a folder")])
def test_finding_nothing_is_an_error(root, complaint):
    with pytest.raises(InputError, match=complaint):
        names([], root)
