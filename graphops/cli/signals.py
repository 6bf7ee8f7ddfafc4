"""Ctrl-C, SIGTERM and SIGHUP: the first asks a search to stop and hand back its best, the second aborts."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from graphops.cli.streams import forget_lost_terminal

# `timeout` and other wrappers signal both the process and its group: that is one request, not two.
ECHO_SECONDS = 0.25
_HANG_UP = getattr(signal, "SIGHUP", None)


class Aborted(BaseException):
    """A signal ends the command at once. This is no Exception, so that no solver's handler swallows it."""

    def __init__(self, number: int) -> None:
        self.number = number


@dataclass
class Caught:
    """The first signal that came, if any, and when."""

    number: int | None = None
    at: float = 0.0


@contextmanager
def aborting() -> Iterator[None]:
    """Within the block a signal raises Aborted. Unwinding the stack removes any scratch file."""

    def handle(number: int, _: object) -> None:
        raise Aborted(number)

    with _handling(handle):
        yield


@contextmanager
def interruptible(interrupt: threading.Event) -> Iterator[Caught]:
    """Within the block the first signal sets `interrupt`, and a later one aborts."""
    caught = Caught()

    def handle(number: int, _: object) -> None:
        if number == _HANG_UP:
            forget_lost_terminal()
        if caught.number is None:
            caught.number, caught.at = number, time.monotonic()
            interrupt.set()
        elif number != _HANG_UP and time.monotonic() - caught.at > ECHO_SECONDS:
            raise Aborted(number)

    with _handling(handle):
        yield caught


@contextmanager
def _handling(handler: Callable[[int, object], None]) -> Iterator[None]:
    numbers = [signal.SIGINT, signal.SIGTERM]
    if _HANG_UP and signal.getsignal(_HANG_UP) != signal.SIG_IGN:  # as `nohup` sets it
        numbers.append(_HANG_UP)
    if threading.current_thread() is not threading.main_thread():
        numbers = []
    before = [signal.signal(number, handler) for number in numbers]
    try:
        yield
    finally:
        for number, old in zip(numbers, before, strict=True):
            signal.signal(number, old)
