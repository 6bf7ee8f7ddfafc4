"""What passes between a worker process and its parent: pickles, each after its length."""

import pickle
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import IO, Any, Literal

Send = Callable[[Any], None]
"""How a job hands an answer to its caller while it goes on working."""

Reply = Literal["began", "sent", "returned", "raised", "on_progress", "on_notice", "on_warning", "on_milp"]
"""What a worker can say. Those named `on_` call the function of that name on the parent's control."""

STOP = b""
"""In place of a job: hand back the best answer now."""

_LENGTH_BYTES = 8


@dataclass(frozen=True)
class JobOrder:
    """A job, and the parts of its control that can be pickled. All processes share the monotonic clock."""

    job: Callable[..., Any]
    args: tuple[Any, ...]
    time_limit: float
    started: float
    threads: int | None
    folder: str | None
    """The parent's working directory, which relative paths start from."""


def encode(message: object) -> bytes:
    """A message as the bytes of one frame."""
    return pickle.dumps(message, pickle.HIGHEST_PROTOCOL)


def write_frame(pipe: IO[bytes], frame: bytes) -> None:
    """Send one frame at once."""
    pipe.write(len(frame).to_bytes(_LENGTH_BYTES))
    pipe.write(frame)
    pipe.flush()


def read_frames(pipe: IO[bytes]) -> Iterator[bytes]:
    """Each whole frame, until the other end closes."""
    while len(head := pipe.read(_LENGTH_BYTES)) == _LENGTH_BYTES:
        length = int.from_bytes(head)
        if len(frame := pipe.read(length)) < length:
            return
        yield frame
