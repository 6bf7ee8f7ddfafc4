"""The worker process's side: take jobs one at a time, and reply."""

import os
import pickle
import queue
import signal
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import IO, Any

from graphops.core.control import Control
from graphops.errors import GraphopsError, SolverError
from graphops.solvers.workers.protocol import STOP, JobOrder, Reply, encode, read_frames, write_frame


def serve() -> None:
    """Run jobs until the parent ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    orders, replies = _take_over(0, "rb"), _take_over(1, "wb")
    waiting: queue.SimpleQueue[tuple[bytes, threading.Event]] = queue.SimpleQueue()
    lock = threading.Lock()

    def listen() -> None:
        # The pipe closes when the parent ends, however it ends; so no worker outlives it.
        interrupt = threading.Event()
        try:
            for frame in read_frames(orders):
                if frame == STOP:
                    interrupt.set()
                else:
                    interrupt = threading.Event()
                    waiting.put((frame, interrupt))
        finally:
            os._exit(0)

    def reply(tag: Reply, *values: Any) -> None:
        with lock, suppress(BrokenPipeError):
            write_frame(replies, encode((tag, values)))

    threading.Thread(target=listen, daemon=True).start()
    while True:
        _perform(*waiting.get(), reply)


def _take_over(descriptor: int, mode: str) -> IO[bytes]:
    """Move a pipe off a standard stream, where no library can touch it.

    Solvers print to standard output. And on Windows, importing numpy deadlocks while another thread
    is blocked reading standard input (numpy issue 24290).
    """
    private = os.fdopen(os.dup(descriptor), mode)
    with open(os.devnull, mode) as nowhere:
        os.dup2(nowhere.fileno(), descriptor)
    return private


def _perform(frame: bytes, interrupt: threading.Event, reply: Callable[..., None]) -> None:
    reply("began")
    try:
        order: JobOrder = pickle.loads(frame)
        if order.folder:
            os.chdir(order.folder)
        control = Control(
            order.time_limit,
            order.started,
            interrupt,
            on_progress=partial(reply, "on_progress"),
            on_notice=partial(reply, "on_notice"),
            on_warning=partial(reply, "on_warning"),
            on_milp=partial(reply, "on_milp"),
            threads=order.threads,
        )
        reply("returned", order.job(partial(reply, "sent"), control, *order.args))
    except GraphopsError as error:
        reply("raised", error)
    except Exception:
        reply("raised", SolverError(traceback.format_exc()))
