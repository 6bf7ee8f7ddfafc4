import os
import signal
import threading

from graphops.batch.supervision import supervise
from graphops.solvers.workers.pool import WorkerPool


def own_pid(send, control):
    return os.getpid()


def test_a_worker_that_died_while_idle_costs_no_instance():
    pool = WorkerPool()
    try:
        first = supervise(pool, threading.Event(), print, own_pid)
        os.kill(first, signal.SIGKILL)
        second = supervise(pool, threading.Event(), print, own_pid)
    finally:
        pool.close()
    assert isinstance(second, int)
    assert second != first
