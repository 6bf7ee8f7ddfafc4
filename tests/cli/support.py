"""A tiny instance, and ways to run the command on it."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pytest

from graphops.cli import dispatch
from graphops.cli.streams import Invocation

GRAPHOPS = [sys.executable, "-m", "graphops"]
EXIT_TIME = 30.0
"""Three tracks of 100 m at 36 km/h take 10 s each."""


def station(folder, name="yard", trains=("F1",), **keys):
    """A single line. All trains arrive at 0 and cannot wait, so all but the first are blocked."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "tracks.csv").write_text("id,from,to,length\nA,n0,n1,100\nB,n1,n2,100\nC,n2,n3,100\n")
    rows = [{"id": train, "entry": "A", "exit": "C", "arrival": 0, "max_speed": 36} for train in trains]
    instance = {"kind": "station-route", "name": name, "time_unit": "s", "horizon": 600}
    instance |= {"tracks": "tracks.csv", "occupancy": [], "trains": rows, **keys}
    (folder / "instance.yaml").write_text(json.dumps(instance, ensure_ascii=False), encoding="utf-8")
    return folder


def closed_station(folder):
    return station(folder, occupancy=[{"track": "B", "start": 0, "end": 600}])


@dataclass
class Ran:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capfd):
    """Run a command line in this process."""

    def run(*arguments):
        capfd.readouterr()
        code = dispatch([str(argument) for argument in arguments], Invocation())
        return Ran(code, *capfd.readouterr())

    return run


@dataclass
class Solve:
    pid: int
    parent: int
    threads: str
    time_limit: float
    name: str


class Rig:
    """Processes whose solver misbehaves to order: see rigged/sitecustomize.py."""

    def __init__(self, marks):
        marks.mkdir()
        self.marks = marks
        self.path = str(Path(__file__).parent / "rigged")
        self.env = {**os.environ, "PYTHONPATH": self.path, "RIG_MARKS": str(marks)}
        self.started = []

    def start(self, *arguments, command=GRAPHOPS, **keywords):
        settings = {
            "stdout": subprocess.PIPE,
            "stderr": subprocess.PIPE,
            "env": self.env,
            "encoding": "utf-8",
        }
        self.started.append(subprocess.Popen([*command, *map(str, arguments)], **settings | keywords))
        return self.started[-1]

    def run(self, *arguments, **keywords):
        return finish(self.start(*arguments, **keywords))

    def solves(self):
        log = self.marks / "log"
        lines = (line.split(" ", 4) for line in (log.read_text().splitlines() if log.exists() else ()))
        return [
            Solve(int(pid), int(parent), threads, float(t), name) for pid, parent, threads, t, name in lines
        ]

    def solving(self, name, times=1):
        """Wait until the instance of this name is being solved."""
        until(lambda: sum(solve.name == name for solve in self.solves()) >= times)
        return [solve for solve in self.solves() if solve.name == name][times - 1]

    def release(self):
        (self.marks / "release").touch()


@pytest.fixture
def rig(tmp_path, monkeypatch):
    rig = Rig(tmp_path / "marks")
    # For the workers of a command that runs in this process.
    monkeypatch.syspath_prepend(rig.path)
    monkeypatch.setenv("RIG_MARKS", str(rig.marks))
    yield rig
    for process in rig.started:
        process.kill()
        process.wait()


def finish(process):
    out, err = process.communicate()
    return Ran(process.returncode, out, err)


def until(condition):
    """Wait for something that another process does. The test's own time-out ends a wait in vain."""
    while not condition():
        time.sleep(0.02)


class Terminal:
    """The command with a pseudo-terminal as its standard output and error."""

    def __init__(self, rig, *arguments, **env):
        self._master, slave = os.openpty()
        settings = rig.env | {"TERM": "xterm", "COLUMNS": "100", "LC_ALL": "C.UTF-8"} | env
        self.process = rig.start(*arguments, stdout=slave, stderr=slave, env=settings)
        os.close(slave)
        self.seen = b""

    def hang_up(self):
        os.close(self._master)
        self.process.send_signal(signal.SIGHUP)

    def read(self, up_to=None):
        with suppress(OSError):  # how Linux says that the other end has closed
            while not (up_to and up_to.encode() in self.seen) and (chunk := os.read(self._master, 65536)):
                self.seen += chunk
        if up_to is None:
            os.close(self._master)
            self.process.wait()
        return self.seen.decode()
