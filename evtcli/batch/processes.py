"""Worker processes on this machine."""

import logging
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

Submit: TypeAlias = Callable[..., Any]
"""Starts a call, and returns something whose `result()` waits for it."""


@contextmanager
def pool(jobs: int) -> Iterator[Submit]:
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    # Forking would copy the threads of a download or a progress bar in mid-step.
    context = multiprocessing.get_context("spawn")
    callers = set(multiprocessing.active_children())
    workers = ProcessPoolExecutor(jobs, context, initializer=_start_worker)
    try:
        yield workers.submit
    except BaseException:
        for worker in set(multiprocessing.active_children()) - callers:
            worker.kill()
        raise
    finally:
        workers.shutdown(cancel_futures=True)


def hush_matplotlib() -> None:
    """Without a home folder, or on first use, importing it writes to standard error.

    This lasts, so it is only for a process that is evtcli's own.
    """
    logging.getLogger("matplotlib").setLevel(logging.ERROR)


def _start_worker() -> None:
    """Ctrl-C is the parent's to handle, and a worker must not outlive it."""
    import multiprocessing
    import signal
    import threading

    def leave_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    hush_matplotlib()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=leave_with_parent, daemon=True).start()
