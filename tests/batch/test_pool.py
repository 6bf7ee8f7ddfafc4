import os
import signal
import threading

from graphops.batch.pool import Pool


def own_pid(send):
    return os.getpid()


def test_a_worker_that_died_while_idle_costs_no_instance():
    pool = Pool()
    try:
        first = pool.call(threading.Event(), print, own_pid)
        os.kill(first, signal.SIGKILL)
        second = pool.call(threading.Event(), print, own_pid)
    finally:
        pool.close()
    assert isinstance(second, int)
    assert second != first
