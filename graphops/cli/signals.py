"""Ctrl-C and SIGTERM: the first asks a search to stop and hand back its best, the second aborts."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

# `timeout` and other wrappers signal both the process and its group: that is one request, not two.
_ECHO_SECONDS = 0.25


class Aborted(BaseException):
    """Not an Exception, so that no solver's handler swallows it."""

    def __init__(self, number: int) -> None:
        self.number = number


@dataclass
class Caught:
    number: int | None = None
    at: float = 0.0


@contextmanager
def aborting() -> Iterator[None]:
    """While there is nothing to save, a signal unwinds at once, which removes any scratch file."""

    def handle(number: int, _: object) -> None:
        raise Aborted(number)

    with _handling(handle):
        yield


@contextmanager
def interruptible(interrupt: threading.Event) -> Iterator[Caught]:
    caught = Caught()

    def handle(number: int, _: object) -> None:
        if caught.number is None:
            caught.number, caught.at = number, time.monotonic()
            interrupt.set()
        elif time.monotonic() - caught.at > _ECHO_SECONDS:
            raise Aborted(number)

    with _handling(handle):
        yield caught


@contextmanager
def _handling(handler: Callable[[int, object], None]) -> Iterator[None]:
    on_main_thread = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if on_main_thread else ()
    before = [signal.signal(number, handler) for number in numbers]
    try:
        yield
    finally:
        for number, old in zip(numbers, before, strict=True):
            signal.signal(number, old)
