"""Run a job that builds and solves Pyomo models, and keep to the time limit whatever its size."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from graphops.control import Control
from graphops.isolation import Send, Worker
from graphops.milp import Settings
from graphops.schema.instance import Options

SMALL_MODEL = 3_000
"""Up to this many binaries a model is built in a moment, and a process of its own would cost more."""


def exact_settings(options: Options) -> Settings:
    """No gap, since ties are broken by rule. A binary off by the usual 1e-6 would be worth 0.1 s in a day."""
    tight = {"mip_feasibility_tolerance": 1e-9}
    return Settings(options.solver, gap=0.0, seed=options.seed, highs_options=tight)


def last_word(job: Callable[..., None], args: tuple[Any, ...], binaries: int, control: Control) -> Any:
    """Run `job(send, control, *args)`, and return the last thing that it sent in time, or None."""
    sent: list[Any] = [None]
    if binaries <= SMALL_MODEL:
        job(sent.append, control, *args)
    else:
        with Worker() as worker:
            worker.start(_run, job, control.remaining(), args)
            sent += [word for word in worker.follow(control) if word is not None]
    return sent[-1]


def _run(send: Send, job: Callable[..., None], seconds: float, args: tuple[Any, ...]) -> None:
    job(send, Control(seconds), *args)


def export(
    build: Callable[..., Any], args: tuple[Any, ...], binaries: int, path: Path, control: Control
) -> list[str]:
    """Write the model that `build(*args)` makes, in at most half the time left. Returns warnings."""
    if last_word(_export, (build, args, path), binaries, control.within(control.remaining() / 2)):
        return []
    return [f"time ran out before the model was written to {path}"]


def _export(send: Send, _: Control, build: Callable[..., Any], args: tuple[Any, ...], path: Path) -> None:
    from graphops.milp.export import write_model

    write_model(build(*args), path)
    send(True)
