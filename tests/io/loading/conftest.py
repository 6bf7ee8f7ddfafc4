import pytest

from graphops import InputError, load

INSTANCE = "kind: schedule\nhorizon: 48:00\nlegs: legs.csv\ncargo: cargo.csv\n"
LEGS = "id,from,to,depart,arrive,capacity\nL1,Moscow,Kazan,8:00,20:00,10\n"
CARGO = "id,origin,destination,ready,weight\n"


@pytest.fixture
def folder(tmp_path):
    """Write a small `schedule` instance, with any of its files replaced or more keys added."""

    def write(more="", instance=INSTANCE, legs=LEGS, cargo=CARGO):
        for name, text in (("instance.yaml", instance + more), ("legs.csv", legs), ("cargo.csv", cargo)):
            (tmp_path / name).write_bytes(text.encode() if isinstance(text, str) else text)
        return tmp_path

    return write


@pytest.fixture
def errors(folder, monkeypatch):
    """The lines of the error that such an instance gives."""

    def collect(*arguments, **files):
        monkeypatch.chdir(folder(*arguments, **files))
        with pytest.raises(InputError) as raised:
            load(".")
        return str(raised.value).splitlines()

    return collect
