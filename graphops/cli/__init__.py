"""The command line: the process's set-up, and the one place where an error becomes an exit code."""

import gc
import io
import os
import sys
import time
import traceback
import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn

import click

from graphops.cli.groups import root
from graphops.cli.signals import Aborted, aborting
from graphops.cli.streams import Invocation, complain, complain_of, to_stderr
from graphops.core import exits
from graphops.errors import InputError

# The arrays are small and the kernels have threads of their own; BLAS threads only spin against them.
_BLAS_THREADS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_LONGEST_START_UP = 0.5


def main() -> NoReturn:
    """Run the `graphops` program, and exit."""
    # The process's own start time would mislead: it is kept when a long-running shell execs graphops.
    how = Invocation(started=time.monotonic() - min(time.process_time(), _LONGEST_START_UP))
    _prepare_process()
    try:
        with aborting():
            code = dispatch(sys.argv[1:], how)
    except Aborted as signal:
        to_stderr("aborted")
        code = exits.for_signal(signal.number)
    if code > exits.for_signal(0):
        with suppress(OSError, AttributeError):
            sys.stdout.flush()
        os._exit(code)  # a normal exit would wait for the threads of a solver or the compiler
    gc.freeze()  # spares a last collection over a large instance
    sys.exit(code)


def dispatch(arguments: Sequence[str], how: Invocation) -> int:
    """Run one command line, and return its exit code."""
    try:
        return int(root.main(list(arguments), "graphops", standalone_mode=False, obj=how) or exits.OK)
    except click.ClickException as error:
        error.show()
        return exits.BAD_INPUT
    except Exception as error:
        if how.debug:
            to_stderr(traceback.format_exc().rstrip())
        if isinstance(error, InputError):
            complain_of(error)
            return exits.BAD_INPUT
        complain(exits.describe_fault(error) + ("" if how.debug else " (--debug shows where)"))
        return exits.FAULT


def _prepare_process() -> None:
    for name in _BLAS_THREADS:
        os.environ.setdefault(name, "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # Libraries' warnings are for programmers, and would make cron send mail.
    if "--debug" not in sys.argv and not sys.warnoptions:
        warnings.simplefilter("ignore")
        os.environ["PYTHONWARNINGS"] = "ignore"
    # Instances are many small objects that all stay alive, so frequent collections find nothing.
    gc.set_threshold(50_000, 20, 20)
